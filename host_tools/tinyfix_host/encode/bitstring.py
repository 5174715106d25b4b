"""Builds messages that are not aligned to bytes."""

from collections.abc import Iterable, Sequence

from tinyfix.wire.rtcm3.ephemeris_writer import packed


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
        return self.add(*packed(layout, fields))

    def pad_to(self, length: int) -> "Bits":
        return self.add(0, length - self.length)

    def split(self, width: int) -> list[int]:
        return [self.value >> shift & (1 << width) - 1 for shift in range(self.length - width, -1, -width)]

    def to_bytes(self) -> bytes:
        return (self.value << (-self.length % 8)).to_bytes((self.length + 7) // 8, "big")
