"""The fields of an ephemeris, kept as the integers that were broadcast, and how to unpack them.

A layout is bytes, in pairs: a field, and its width in bits plus SIGNED or MAGNITUDE. A field that
is named again gets further low bits.
"""

from array import array

from ..common.compat import const
from ..common.kernels import unpack_fields

SIGNED = const(64)
MAGNITUDE = const(128)  # sign and magnitude, as GLONASS has it

# Every constellation.
ISSUE = const(0)
TOE = const(1)
HEALTH = const(2)
ACCURACY = const(3)
WEEK = const(4)  # for GLONASS, the day of the four-year cycle
AF0 = const(5)
AF1 = const(6)
# Keplerian orbits.
AF2 = const(7)
TOC = const(8)
TGD = const(9)  # Galileo: E1 to E5a
TGD2 = const(10)  # Galileo: E1 to E5b. BeiDou: B2I
SQRT_A = const(11)
ECC = const(12)
M0 = const(13)
DELTA_N = const(14)
PERIGEE = const(15)
NODE = const(16)
NODE_DOT = const(17)
I0 = const(18)
IDOT = const(19)
CUC = const(20)
CUS = const(21)
CRC = const(22)
CRS = const(23)
CIC = const(24)
CIS = const(25)
HEALTH2 = const(26)  # Galileo's I/NAV: E5b's, beside E1's
# GLONASS: x, y and z follow each other.
POSITION = const(7)
VELOCITY = const(10)
PULL = const(13)
CHANNEL = const(16)  # plus 7
# Read, but not kept.
PRN = const(27)
SKIP = const(28)


def blank() -> "array[int]":
    return array("i", bytes(4 * (SKIP + 1)))


def unpacked(layout: bytes, data: "bytes | bytearray", start_bit: int, end_bit: int) -> "array[int] | None":
    """None if the message is too short. Unsigned 32-bit values wrap to signed."""
    fields = blank()
    return fields if unpack_fields(layout, data, start_bit, end_bit, fields) else None
