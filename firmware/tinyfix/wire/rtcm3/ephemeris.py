"""RTCM 3 ephemerides (RTCM 10403.3, 3.5.7, 3.5.8 and 3.5.18 to 3.5.20)."""

from ...common.compat import TYPE_CHECKING
from ...common.gnss import BEIDOU, GALILEO, GLONASS, GPS, NAVIC, QZSS, satellite_id
from ...sky import fields as f
from ...sky.ephemeris import Ephemeris
from ...sky.fields import MAGNITUDE as M
from ...sky.fields import SIGNED as S
from ...sky.navic_nav import FIRST_LAYOUT, SECOND_LAYOUT

if TYPE_CHECKING:
    from ..sink import Sink


# fmt: off
def _orbit(harmonic: int, toe: int) -> bytes:
    return bytes((
        f.CRS, harmonic, f.DELTA_N, S+16, f.M0, S+32, f.CUC, harmonic, f.ECC, 32, f.CUS, harmonic,
        f.SQRT_A, 32, f.TOE, toe, f.CIC, harmonic, f.NODE, S+32, f.CIS, harmonic, f.I0, S+32,
        f.CRC, harmonic, f.PERIGEE, S+32, f.NODE_DOT, S+24,
    ))


_GALILEO = bytes((
    f.PRN, 6, f.WEEK, 12, f.ISSUE, 10, f.ACCURACY, 8, f.IDOT, S+14, f.TOC, 14, f.AF2, S+6,
    f.AF1, S+21, f.AF0, S+31,
)) + _orbit(S+16, 14) + bytes((f.TGD, S+10))

# By message number: the system, and the layout of what follows the number.
MESSAGES = {
    1019: (GPS, bytes((
        f.PRN, 6, f.WEEK, 10, f.ACCURACY, 4, f.SKIP, 2, f.IDOT, S+14, f.ISSUE, 8, f.TOC, 16,
        f.AF2, S+8, f.AF1, S+16, f.AF0, S+22, f.SKIP, 10,
    )) + _orbit(S+16, 16) + bytes((f.TGD, S+8, f.HEALTH, 6, f.SKIP, 2))),
    1020: (GLONASS, bytes((
        f.PRN, 6, f.CHANNEL, 5, f.SKIP, 16, f.HEALTH, 1, f.SKIP, 1, f.TOE, 7,
        f.VELOCITY, M+24, f.POSITION, M+27, f.PULL, M+5,
        f.VELOCITY+1, M+24, f.POSITION+1, M+27, f.PULL+1, M+5,
        f.VELOCITY+2, M+24, f.POSITION+2, M+27, f.PULL+2, M+5,
        f.SKIP, 1, f.AF1, M+11, f.SKIP, 2, f.HEALTH, 1, f.AF0, M+22, f.SKIP, 11, f.ACCURACY, 4,
        f.WEEK, 11, f.SKIP, 41, f.SKIP, 40,
    ))),
    1041: (NAVIC, bytes((f.PRN, 6)) + FIRST_LAYOUT + SECOND_LAYOUT + bytes((f.SKIP, 4))),
    1042: (BEIDOU, bytes((
        f.PRN, 6, f.WEEK, 13, f.ACCURACY, 4, f.IDOT, S+14, f.ISSUE, 5, f.TOC, 17, f.AF2, S+11,
        f.AF1, S+22, f.AF0, S+24, f.SKIP, 5,
    )) + _orbit(S+18, 17) + bytes((f.TGD, S+10, f.TGD2, S+10, f.HEALTH, 1))),
    1044: (QZSS, bytes((
        f.PRN, 4, f.TOC, 16, f.AF2, S+8, f.AF1, S+16, f.AF0, S+22, f.ISSUE, 8,
    )) + _orbit(S+16, 16) + bytes((
        f.IDOT, S+14, f.SKIP, 2, f.WEEK, 10, f.ACCURACY, 4, f.HEALTH, 6, f.TGD, S+8, f.SKIP, 11,
    ))),
    1045: (GALILEO, _GALILEO + bytes((f.HEALTH, 3, f.SKIP, 7))),
    1046: (GALILEO, _GALILEO + bytes((f.TGD2, S+10, f.HEALTH2, 3, f.HEALTH, 3, f.SKIP, 2))),
}
# fmt: on


def read_ephemeris(sink: "Sink", buffer: bytearray, at: int, end: int, number: int) -> bool:
    """`at` and `end` bound the payload, in bits. False if it is too short."""
    system, layout = MESSAGES[number]
    fields = f.unpacked(layout, buffer, at + 12, end)
    if fields and fields[f.PRN]:
        if system == GLONASS:
            fields[f.ISSUE] = fields[f.TOE]
        sink.store.add(Ephemeris(satellite_id(system, fields[f.PRN]), fields, number == 1045), sink.is_relayed)
    return bool(fields)
