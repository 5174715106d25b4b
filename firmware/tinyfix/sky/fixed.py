"""Exact arithmetic on big ints, for the rare steps that float32 cannot do.

Ratios have 40 fraction bits, and angles are ratios of a half turn. Lengths and speeds have 20.
"""

from array import array
from math import sqrt

from ..common.compat import const

ONE = 1 << 40
PI = 3454217652358
METRE = 1 << 20

# An orbit is a list: ECEF position, then velocity, then the clock's offset and drift as light travel.
VELOCITY = const(3)
CLOCK = const(6)
DRIFT = const(7)

_cell = array("i", [0])


def small(value: int) -> int:
    """MicroPython keeps the result of big-int arithmetic on the heap, however small. Undo that."""
    _cell[0] = value
    return _cell[0]


def root(square: int) -> int:
    """The square root, to 14 digits: one Newton step from float32's answer."""
    guess = int(sqrt(square))
    return guess + square // guess >> 1


def sin_cos(angle: int) -> tuple[int, int]:
    quarters = angle + (ONE >> 2) >> 39
    radians = (angle - (quarters << 39)) * PI >> 40
    square = radians * radians >> 40
    series = ONE
    for divisor in (156, 110, 72, 42, 20, 6):
        series = ONE - (series * square >> 40) // divisor
    sin = series * radians >> 40
    cos = root((ONE << 40) - sin * sin)
    if quarters & 1:
        sin, cos = cos, -sin
    return (-sin, -cos) if quarters & 2 else (sin, cos)


def rotate(x: int, y: int, sin: int, cos: int) -> tuple[int, int]:
    return x * cos - y * sin >> 40, x * sin + y * cos >> 40
