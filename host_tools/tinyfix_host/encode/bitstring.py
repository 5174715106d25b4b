"""Builds messages that are not aligned to bytes."""

from collections import Counter
from collections.abc import Iterable, Sequence

from tinyfix.sky import fields as f
from tinyfix.sky.ephemeris import Ephemeris


def message_fields(record: Ephemeris) -> list[int]:
    """What a layout can name: the fields that an ephemeris keeps, and its PRN."""
    return [*record.fields, *[0] * (f.PRN - len(record.fields)), record.satellite & 63]


class Bits:
    def __init__(self) -> None:
        self.value = 0
        self.length = 0

    def add(self, value: int, width: int) -> "Bits":
        self.value = self.value << width | value & (1 << width) - 1
        self.length += width
        return self

    def add_each(self, values: Iterable[int], width: int) -> "Bits":
        for value in values:
            self.add(value, width)
        return self

    def add_layout(self, layout: bytes, fields: Sequence[int]) -> "Bits":
        """The reverse of `fields.unpack`. Skipped bits are zeros."""
        pairs = list(zip(layout[::2], layout[1::2], strict=True))
        left: Counter[int] = Counter()
        for field, kind in pairs:
            left[field] += kind & 63
        for field, kind in pairs:
            width = kind & 63
            value = 0 if field == f.SKIP else fields[field]
            if field in (f.HEALTH, f.HEALTH2) and value >> left[field]:  # any trouble must survive a narrow field
                value = -1
            left[field] -= width
            if kind & f.MAGNITUDE and value < 0:
                value = 1 << width - 1 | -value
            self.add(value >> left[field], width)
        return self

    def pad_to(self, length: int) -> "Bits":
        return self.add(0, length - self.length)

    def split(self, width: int) -> list[int]:
        return [self.value >> shift & (1 << width) - 1 for shift in range(self.length - width, -1, -width)]

    def to_bytes(self) -> bytes:
        return (self.value << (-self.length % 8)).to_bytes((self.length + 7) // 8, "big")
