"""Antennas' calibrations, free of the ionosphere. Only a host has them, from an ANTEX file."""

from array import array
from math import asin, degrees
from struct import unpack_from

from ...common.compat import TYPE_CHECKING, const
from ...common.space import inner

if TYPE_CHECKING:
    from ...common.numeric import Vector

# A UBX frame of our own carries each. Its payload is little-endian 16-bit numbers: the satellite, or PRN 0 for the
# receiver; the pattern's step in 0.1 degrees; the offset east, north and up; and the pattern. Lengths are in 0.1 mm.
ANTENNA_CLASS = const(0x7F)
ANTENNA_ID = const(0x01)
_PATTERN_AT = const(5)
_MOST_ANTENNAS = const(128)


class Antennas:
    def __init__(self) -> None:
        self._by_owner: dict[int, array[int]] = {}

    def take_antenna(self, buffer: bytearray, at: int, end: int) -> None:
        numbers = array("h", unpack_from(b"<%dh" % ((end - at) // 2), buffer, at))
        if len(numbers) > _PATTERN_AT + 1 and numbers[1] > 0 and len(self._by_owner) < _MOST_ANTENNAS:
            self._by_owner[numbers[0]] = numbers

    def delay_m(self, owner: int, direction: "Vector", off_axis_sine: float) -> float:
        """What it adds to a range in this direction, which lies at an angle to the antenna's axis."""
        numbers = self._by_owner.get(owner)
        if not numbers:
            return 0.0
        place = min(10 * degrees(asin(min(off_axis_sine, 1.0))) / numbers[1], len(numbers) - _PATTERN_AT - 1.001)
        below, above = numbers[_PATTERN_AT + int(place) : _PATTERN_AT + int(place) + 2]
        return 1e-4 * (below + (above - below) * (place % 1) - inner(numbers[2:_PATTERN_AT], direction))
