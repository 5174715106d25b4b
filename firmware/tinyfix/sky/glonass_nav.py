"""GLONASS navigation strings (ICD 5.1, 4.4 and 4.7)."""

from ..common.compat import TYPE_CHECKING
from ..common.gnss import prn_of
from ..common.gpstime import elapsed_ms
from ..common.kernels import bits, ones
from . import fields as f
from .ephemeris import Ephemeris
from .fields import MAGNITUDE as M

if TYPE_CHECKING:
    from .ephemeris import EphemerisStore

# Strings 1 to 4, of 88 bits each with padding.
# fmt: off
LAYOUT = bytes((
    f.SKIP, 21, f.VELOCITY, M+24, f.PULL, M+5, f.POSITION, M+27, f.SKIP, 11,
    f.SKIP, 5, f.HEALTH, 1, f.SKIP, 3, f.TOE, 7, f.SKIP, 5,
    f.VELOCITY+1, M+24, f.PULL+1, M+5, f.POSITION+1, M+27, f.SKIP, 11,
    f.SKIP, 6, f.AF1, M+11, f.SKIP, 3, f.HEALTH, 1,
    f.VELOCITY+2, M+24, f.PULL+2, M+5, f.POSITION+2, M+27, f.SKIP, 11,
    f.SKIP, 5, f.AF0, M+22, f.SKIP, 25, f.ACCURACY, 4, f.SKIP, 3, f.WEEK, 11, f.PRN, 5,
))
# fmt: on

# The Hamming position of each of a string's first 85 bits: data bits take, in reverse, the numbers
# that are no power of two; check bits take the powers of two. Bit 7 sums the overall parity.
_POSITIONS = bytes([128 | n for n in range(84, 2, -1) if n & n - 1] + [128] + [128 | 64 >> n for n in range(7)])


def syndrome(string: bytes) -> int:
    """Zero for an undamaged string."""
    total = 0
    for place in ones(string, 0, len(_POSITIONS)):
        total ^= _POSITIONS[place - 1]
    return total


def read_string(store: "EphemerisStore", pages: dict[int, bytes], satellite: int, words: bytes, channel: int) -> None:
    """Take one string. Strings carry no issue of data, so all four must come from one frame."""
    number = words[0] >> 3
    if not 1 <= number <= 4 or syndrome(words):
        return
    if number in (2, 3) and bits(words, 5 if number == 2 else 20, 1):  # Bn and ln
        store.withdraw(satellite)
    second = (store.calendar.now_ms or 0) // 1000 & 255
    frame = words[12:16]  # the receiver's count of frames, or zeros
    held = bytes((second,)) + frame if number == 1 else pages.get(satellite, b"")
    if len(held) != 11 * number - 6 or held[1:5] != frame or abs(elapsed_ms(second, held[0], 256)) > 20:
        return
    pages[satellite] = held + words[:11]
    if number == 4:
        fields = f.unpacked(LAYOUT, pages.pop(satellite)[5:], 0, 352)
        if fields and fields[f.PRN] == prn_of(satellite):
            fields[f.ISSUE] = fields[f.TOE]
            fields[f.CHANNEL] = channel + 7
            store.add(Ephemeris(satellite, fields))
