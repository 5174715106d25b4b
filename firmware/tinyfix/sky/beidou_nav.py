"""BeiDou D1 subframes, and the D2 pages of geostationary satellites (B1I ICD 3.0, 5.2 and 5.3)."""

from ..common.compat import TYPE_CHECKING
from ..common.gnss import is_geostationary
from ..common.kernels import bits
from . import fields as f
from .ephemeris import Ephemeris
from .fields import SIGNED as S

if TYPE_CHECKING:
    from .ephemeris import EphemerisStore

# Without parity: D1 subframes 1 to 3 of 224 bits, and the first 112 bits of D2 pages 1 to 10.
# fmt: off
D1_LAYOUT = bytes((
    f.SKIP, 38, f.HEALTH, 1, f.SKIP, 5, f.ACCURACY, 4, f.WEEK, 13, f.TOC, 17, f.TGD, S+10,
    f.TGD2, S+10, f.SKIP, 32, f.SKIP, 32, f.AF2, S+11, f.AF0, S+24, f.AF1, S+22, f.ISSUE, 5,
    f.SKIP, 38, f.DELTA_N, S+16, f.CUC, S+18, f.M0, S+32, f.ECC, 32, f.CUS, S+18, f.CRC, S+18,
    f.CRS, S+18, f.SQRT_A, 32, f.TOE, 2,
    f.SKIP, 38, f.TOE, 15, f.I0, S+32, f.CIC, S+18, f.NODE_DOT, S+24, f.CIS, S+18, f.IDOT, S+14,
    f.NODE, S+32, f.PERIGEE, S+32,
))
D2_LAYOUT = bytes((
    f.SKIP, 42, f.HEALTH, 1, f.SKIP, 5, f.ACCURACY, 4, f.WEEK, 13, f.TOC, 17, f.TGD, S+10,
    f.TGD2, S+10, f.SKIP, 10,
    f.SKIP, 56, f.SKIP, 56,
    f.SKIP, 42, f.SKIP, 38, f.AF0, S+24, f.AF1, S+4, f.SKIP, 4,
    f.SKIP, 42, f.AF1, 18, f.AF2, S+11, f.ISSUE, 5, f.DELTA_N, S+16, f.CUC, S+14, f.SKIP, 6,
    f.SKIP, 42, f.CUC, 4, f.M0, S+32, f.CUS, S+18, f.ECC, 10, f.SKIP, 6,
    f.SKIP, 42, f.ECC, 22, f.SQRT_A, 32, f.CIC, S+10, f.SKIP, 6,
    f.SKIP, 42, f.CIC, 8, f.CIS, S+18, f.TOE, 17, f.I0, S+21, f.SKIP, 6,
    f.SKIP, 42, f.I0, 11, f.CRC, S+18, f.CRS, S+18, f.NODE_DOT, S+19, f.SKIP, 4,
    f.SKIP, 42, f.NODE_DOT, 5, f.NODE, S+32, f.PERIGEE, S+27, f.SKIP, 6,
    f.SKIP, 42, f.PERIGEE, 5, f.IDOT, S+14,
))
# fmt: on


def read_d1_or_d2(store: "EphemerisStore", pages: dict[int, bytes], satellite: int, words: bytes) -> None:
    """Take ten 30-bit words, each in four big-endian bytes. The receiver has checked parity."""
    geostationary = is_geostationary(satellite)
    number = bits(words, 17, 3)
    if bits(words, 2, 11) != 0x712 or not 1 <= number <= (1 if geostationary else 3):
        return
    message = bits(words, 2, 26)
    for position in range(34, 320, 32):
        message = message << 22 | bits(words, position, 22)
    page = message.to_bytes(28, "big")
    layout, count, period_s = D1_LAYOUT, 3, 6
    if geostationary:
        layout, count, period_s = D2_LAYOUT, 10, 3
        page, number = page[:14], bits(page, 38, 4)
    if number == 1 and bits(page, 42 if geostationary else 38, 1):
        store.withdraw(satellite)
    # Only the first page has an issue of data, so the pages must follow each other in time.
    held = b"" if number == 1 else pages.get(satellite, b"")
    if len(held) != len(page) * (number - 1):
        return
    if held and bits(page, 18, 20) - bits(held, 18, 20) != period_s * (number - 1):
        return
    pages[satellite] = held = held + page
    if number == count:
        del pages[satellite]
        fields = f.unpacked(layout, held, 0, 8 * len(held))
        if fields and fields[f.TOE] == fields[f.TOC]:
            store.add(Ephemeris(satellite, fields))
