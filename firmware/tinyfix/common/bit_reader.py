"""Reads a message's fields one after another, and never past its end."""

from .kernels import bits


class BitReader:
    def __init__(self, data: "bytes | bytearray", start_bit: int, end_bit: int) -> None:
        self._data, self._at, self._end = data, start_bit, end_bit

    def field(self, width: int) -> int:
        """Up to 30 bits. A negative width reads two's complement. Raises ValueError if the message has ended."""
        start = self._at
        self.skip(abs(width))
        return bits(self._data, start, width)

    def skip(self, width: int) -> None:
        self._at += width
        if self._at > self._end:
            raise ValueError("cut short")

    def set_bits(self, width: int) -> list[int]:
        """Of a mask, counted from 0."""
        return [place for place in range(width) if self.field(1)]
