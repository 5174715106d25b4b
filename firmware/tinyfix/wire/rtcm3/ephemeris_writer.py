"""Writes an ephemeris as its RTCM 3 message."""

from ...common.compat import TYPE_CHECKING
from ...common.gnss import system_of_satellite
from ...common.kernels import crc24q
from ...sky import fields as f
from .ephemeris import MESSAGES

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ...sky.ephemeris import Ephemeris

_NUMBERS = (1019, 1020, 1046, 1042, 1044, 1041)  # by system
_FNAV_NUMBER = 1045


def message_fields(ephemeris: "Ephemeris") -> list[int]:
    """What a layout can name: the fields that an ephemeris keeps, and its PRN."""
    return list(ephemeris.fields) + [0] * (f.PRN - len(ephemeris.fields)) + [ephemeris.satellite & 63]


def packed(layout: bytes, fields: "Sequence[int]") -> tuple[int, int]:
    """The reverse of `fields.unpacked`: the bits, and their count. Skipped bits are zeros."""
    left, bits, count = [0] * (f.SKIP + 1), 0, 0
    for at in range(0, len(layout), 2):
        left[layout[at]] += layout[at + 1] & 63
    for at in range(0, len(layout), 2):
        field, width = layout[at], layout[at + 1] & 63
        value = 0 if field == f.SKIP else fields[field]
        if field in (f.HEALTH, f.HEALTH2) and value >> left[field]:  # Any trouble must survive a narrow field.
            value = -1
        left[field] -= width
        if layout[at + 1] & f.MAGNITUDE and value < 0:
            value = 1 << width - 1 | -value
        bits, count = bits << width | value >> left[field] & (1 << width) - 1, count + width
    return bits, count


def ephemeris_frame(ephemeris: "Ephemeris") -> bytes:
    number = _FNAV_NUMBER if ephemeris.fnav else _NUMBERS[system_of_satellite(ephemeris.satellite)]
    bits, count = packed(MESSAGES[number][1], message_fields(ephemeris))
    size = (12 + count + 7) // 8
    body = b"\xd3" + size.to_bytes(2, "big") + ((number << count | bits) << 8 * size - 12 - count).to_bytes(size, "big")
    return body + crc24q(body, 0, len(body)).to_bytes(3, "big")
