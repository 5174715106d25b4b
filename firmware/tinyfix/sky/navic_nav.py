"""NavIC's L5 subframes (IRNSS SPS ICD 1.1, 5.9 and 6.1)."""

from ..common.compat import TYPE_CHECKING, const
from ..common.kernels import bits, crc24q, unpack_fields
from . import fields as f
from .ephemeris import Ephemeris
from .fields import SIGNED as S

if TYPE_CHECKING:
    from .ephemeris import EphemerisStore

# The data of subframes 1 and 2. RTCM 3 carries them as they are.
# fmt: off
FIRST_LAYOUT = bytes((
    f.WEEK, 10, f.AF0, S+22, f.AF1, S+16, f.AF2, S+8, f.ACCURACY, 4, f.TOC, 16, f.TGD, S+8,
    f.DELTA_N, S+22, f.ISSUE, 8, f.SKIP, 10, f.HEALTH, 2, f.CUC, S+15, f.CUS, S+15, f.CIC, S+15,
    f.CIS, S+15, f.CRC, S+15, f.CRS, S+15, f.IDOT, S+14,
))
SECOND_LAYOUT = bytes((
    f.M0, S+32, f.TOE, 16, f.ECC, 32, f.SQRT_A, 32, f.NODE, S+32, f.PERIGEE, S+32, f.NODE_DOT, S+22,
    f.I0, S+32,
))
# fmt: on
_CHECKED_BYTES = const(36)  # These hold the 286 bits before the tail, once two zeros lead them.
_COUNT_AT = const(10)
_ALERT_AT = const(27)
_NUMBER_AT = const(29)
_DATA_AT = const(32)
_HEALTH_AT = const(156)


def read_navic(store: "EphemerisStore", pages: dict[int, bytes], satellite: int, words: bytes) -> None:
    """Take the 292 bits that follow the sync code."""
    page = (int.from_bytes(words[:_CHECKED_BYTES], "big") >> 2).to_bytes(_CHECKED_BYTES, "big")
    if crc24q(page, 0, _CHECKED_BYTES):
        return
    store.tell_alert(satellite, bits(page, _ALERT_AT, 1))
    number, first = bits(page, _NUMBER_AT, 2), pages.pop(satellite, None)
    if number == 0:
        pages[satellite] = page
        if bits(page, _HEALTH_AT, 2):
            store.withdraw(satellite)
    elif number == 1 and first and bits(page, _COUNT_AT, 17) == bits(first, _COUNT_AT, 17) + 1:
        # The second has no issue of data, so it must follow the first at once.
        fields = f.unpacked(FIRST_LAYOUT, first, _DATA_AT, 8 * _CHECKED_BYTES)
        if fields and unpack_fields(SECOND_LAYOUT, page, _DATA_AT, 8 * _CHECKED_BYTES, fields):
            store.add(Ephemeris(satellite, fields))
