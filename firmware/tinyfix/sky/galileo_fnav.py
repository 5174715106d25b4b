"""Galileo F/NAV pages (OS SIS ICD, 4.2.4). Only a module that tracks E5a sends them."""

from ..common.compat import TYPE_CHECKING, const
from ..common.kernels import bits, crc24q
from . import fields as f
from .fields import SIGNED as S
from .galileo_nav import publish, read_ionosphere
from .pages import collect

if TYPE_CHECKING:
    from .ephemeris import EphemerisStore

# Pages 1 to 4, of 216 bits with two leading zeros.
# fmt: off
_FNAV_LAYOUT = bytes((
    f.SKIP, 8, f.PRN, 6, f.ISSUE, 10, f.TOC, 14, f.AF0, S+31, f.AF1, S+21, f.AF2, S+6,
    f.ACCURACY, 8, f.SKIP, 41, f.TGD, S+10, f.HEALTH, 2, f.WEEK, 12, f.SKIP, 20, f.HEALTH, 1,
    f.SKIP, 26,
    f.SKIP, 18, f.M0, S+32, f.NODE_DOT, S+24, f.ECC, 32, f.SQRT_A, 32, f.NODE, S+32,
    f.IDOT, S+14, f.SKIP, 32,
    f.SKIP, 18, f.I0, S+32, f.PERIGEE, S+32, f.DELTA_N, S+16, f.CUC, S+16, f.CUS, S+16,
    f.CRC, S+16, f.CRS, S+16, f.TOE, 14, f.SKIP, 40,
    f.SKIP, 18, f.CIC, S+16, f.CIS, S+16,
))
# fmt: on
_FNAV_IONOSPHERE_AT = const(104)


def read_fnav(store: "EphemerisStore", pages: dict[int, bytes], satellite: int, words: bytes) -> None:
    number = words[0] >> 2
    page = (int.from_bytes(words[:30], "big") >> 2).to_bytes(30, "big")
    if not 1 <= number <= 4 or crc24q(page, 0, 30):
        return
    if number == 1:
        read_ionosphere(store, page, _FNAV_IONOSPHERE_AT)
    data = collect(pages, -satellite, page[:27], number, 4)
    if data and all(bits(data, at, 10) == bits(data, 14, 10) for at in (224, 440, 656)):
        publish(store, satellite, _FNAV_LAYOUT, data)
