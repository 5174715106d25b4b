"""Galileo I/NAV words (OS SIS ICD, 4.3.5)."""

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import prn_of
from ..common.kernels import bits, crc24q
from . import fields as f
from .ephemeris import Ephemeris
from .fields import SIGNED as S
from .pages import collect

if TYPE_CHECKING:
    from .ephemeris import EphemerisStore

# Words 1 to 5, of 128 bits each.
# fmt: off
INAV_LAYOUT = bytes((
    f.SKIP, 6, f.ISSUE, 10, f.TOE, 14, f.M0, S+32, f.ECC, 32, f.SQRT_A, 32, f.SKIP, 2,
    f.SKIP, 16, f.NODE, S+32, f.I0, S+32, f.PERIGEE, S+32, f.IDOT, S+14, f.SKIP, 2,
    f.SKIP, 16, f.NODE_DOT, S+24, f.DELTA_N, S+16, f.CUC, S+16, f.CUS, S+16, f.CRC, S+16,
    f.CRS, S+16, f.ACCURACY, 8,
    f.SKIP, 16, f.PRN, 6, f.CIC, S+16, f.CIS, S+16, f.TOC, 14, f.AF0, S+31, f.AF1, S+21,
    f.AF2, S+6, f.SKIP, 2,
    f.SKIP, 47, f.TGD, S+10, f.TGD2, S+10, f.HEALTH2, 2, f.HEALTH, 2, f.HEALTH2, 1, f.HEALTH, 1,
    f.WEEK, 12,
))
# fmt: on
_INAV_IONOSPHERE_AT = const(6)


def read_inav(store: "EphemerisStore", pages: dict[int, bytes], satellite: int, words: bytes) -> None:
    """Take an even and an odd page part, in 16 bytes each."""
    number = words[0]  # the even flag and the alert flag lead the word type, and must be 0
    if not 1 <= number <= 5 or words[16] >> 6 != 2:
        return
    even = int.from_bytes(words[:15], "big") >> 6
    odd = int.from_bytes(words[16:30], "big") >> 6
    if crc24q((even << 106 | odd).to_bytes(28, "big"), 0, 28):
        return
    word = ((even & (1 << 112) - 1) << 16 | odd >> 88 & 0xFFFF).to_bytes(16, "big")
    if number == 5:
        read_ionosphere(store, word, _INAV_IONOSPHERE_AT)
    if number == 5 and bits(word, 69, 4) & 0b1101:  # E1's health and its data's validity
        store.withdraw(satellite)
    data = collect(pages, satellite, word, number, 5)
    if data and bits(data, 6, 10) == bits(data, 134, 10) == bits(data, 262, 10) == bits(data, 390, 10):  # IODnav
        publish(store, satellite, INAV_LAYOUT, data)


def read_ionosphere(store: "EphemerisStore", page: bytes, at: int) -> None:
    if bits(page, at, 11):
        store.galileo_ionosphere = bits(page, at, 11), bits(page, at + 11, -11), bits(page, at + 22, -14)


def publish(store: "EphemerisStore", satellite: int, layout: bytes, data: bytes) -> None:
    fields = f.unpacked(layout, data, 0, 8 * len(data))
    if fields and fields[f.PRN] == prn_of(satellite):
        store.add(Ephemeris(satellite, fields, layout is not INAV_LAYOUT))
