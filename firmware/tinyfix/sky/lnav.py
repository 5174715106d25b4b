"""GPS and QZSS LNAV subframes (IS-GPS-200, 20.3.3)."""

from ..common.compat import TYPE_CHECKING
from ..common.gnss import GPS, system_of_satellite
from . import fields as f
from .ephemeris import Ephemeris, says_unhealthy
from .fields import SIGNED as S
from .pages import collect

if TYPE_CHECKING:
    from .ephemeris import EphemerisStore

# Words 3 to 10 of subframes 1, 2 and 3, without parity.
# fmt: off
LAYOUT = bytes((
    f.WEEK, 10, f.SKIP, 2, f.ACCURACY, 4, f.HEALTH, 6, f.SKIP, 45, f.SKIP, 45, f.TGD, S+8,
    f.ISSUE, 8, f.TOC, 16, f.AF2, S+8, f.AF1, S+16, f.AF0, S+22, f.SKIP, 2,
    f.SKIP, 8, f.CRS, S+16, f.DELTA_N, S+16, f.M0, S+32, f.CUC, S+16, f.ECC, 32, f.CUS, S+16,
    f.SQRT_A, 32, f.TOE, 16, f.SKIP, 8,
    f.CIC, S+16, f.NODE, S+32, f.CIS, S+16, f.I0, S+32, f.CRC, S+16, f.PERIGEE, S+32,
    f.NODE_DOT, S+24, f.SKIP, 8, f.IDOT, S+14, f.SKIP, 2,
))
# fmt: on


def read_subframe(store: "EphemerisStore", pages: dict[int, bytes], satellite: int, words: bytes) -> None:
    """Take ten 30-bit words, each in four big-endian bytes. The receiver has checked parity."""
    if (words[0] << 2 | words[1] >> 6) & 255 != 0x8B:  # CNAV has ten words too
        return
    store.tell_alert(satellite, words[6] >> 4 & 1)
    subframe = words[6] & 7
    ionosphere = subframe == 4 and system_of_satellite(satellite) == GPS and (words[8] << 2 | words[9] >> 6) & 63 == 56
    if not (ionosphere or 1 <= subframe <= 3):
        return
    data = bytes([(words[at] << 2 | words[at + 1] >> 6) & 255 for at in range(8, 40) if at & 3 != 3])
    if ionosphere:  # subframe 4, page 18
        if any(data[1:9]):
            store.klobuchar = data[1:9]
        _read_leap_seconds(store, data)
        return
    if subframe == 1 and says_unhealthy(satellite, data[2] >> 2):
        store.withdraw(satellite)
    message = collect(pages, satellite, data, subframe, 3)
    if message and message[15] == message[24] == message[69]:  # IODC, and the IODE of both others
        fields = f.unpacked(LAYOUT, message, 0, 8 * len(message))
        if fields:
            store.add(Ephemeris(satellite, fields))


def _read_leap_seconds(store: "EphemerisStore", data: bytes) -> None:
    """20.3.3.5.2.4: the announced count holds once day DN of week WNLSF has ended."""
    leap_s, day = data[18], store.calendar.day()
    if day is not None and 0 <= (day - 7 * data[19] - data[20]) % 1792 < 896:
        leap_s = data[21]
    if 0 < leap_s < 64:
        store.calendar.broadcast_leap_s = leap_s
