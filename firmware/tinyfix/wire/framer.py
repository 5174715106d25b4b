"""Finds UBX and RTCM 3 frames in a stream that also holds text, noise and damage."""

from ..common.compat import TYPE_CHECKING, const
from ..common.kernels import crc24q, find_sync, fletcher

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    Data = bytes | bytearray | memoryview

UBX_SYNC = const(0xB5)
_SMALLEST_BUFFER = const(1040)  # It holds any RTCM 3 frame.
_LONGEST_OTHER_UBX = const(1280)
_LONGEST_RAWX = const(8184)  # It has 255 signals.
_SPARE_BYTES = const(256)
_SHORTEST_FRAME = const(6)


class Framer:
    """The buffer grows to the longest frame that comes, and no further."""

    def __init__(self, on_other: "Callable[[bytearray, int, int], None] | None" = None) -> None:
        """`on_other(buffer, start, end)` is told what lies between frames."""
        self.buffer = bytearray(_SMALLEST_BUFFER)
        self.sound = self.damaged = 0
        self.discarded_bytes = 0  # The buffer starts this far into the stream.
        self._on_other = on_other
        self._filled = self._awaited = 0

    def absorbs(self, data: "Data") -> bool:
        """Takes bytes that only lengthen an unfinished frame, which is quicker than looking for `frames`."""
        filled = self._filled + len(data)
        if filled >= self._awaited:
            return False
        self.buffer[self._filled : filled], self._filled = data, filled
        return True

    def frames(self, data: "Data", is_last: bool = False) -> "Iterator[tuple[int, int]]":
        """Where each sound frame starts and ends in `buffer`. The caller must take them all.

        With `is_last`, what waits behind a truncated frame comes out too.
        """
        rest = memoryview(data)
        while True:
            buffer, count = self.buffer, min(len(rest), len(self.buffer) - self._filled)
            filled, at, end = self._filled + count, 0, 0
            buffer[self._filled : filled], rest = rest[:count], rest[count:]
            has_ended = is_last and not rest
            while at < filled:
                start = find_sync(buffer, at, filled)
                if start > at and self._on_other:
                    self._on_other(buffer, at, start)
                at, end = start, start + _frame_length(buffer, start, filled)
                if end > filled and not has_ended:
                    break
                if start < end <= filled and is_sound(buffer, start, end):
                    self.sound += 1
                    yield start, end
                    at = end
                elif filled - start < _SHORTEST_FRAME:
                    at = filled
                else:  # A false length must not swallow good frames, so the search goes on from the next byte.
                    self.damaged += end > start
                    at += 1
            self._keep(at, filled, end - at)
            if not rest:
                return

    def _keep(self, start: int, filled: int, frame_length: int) -> None:
        """Move the unfinished frame to the front, of a longer buffer if need be."""
        buffer = self.buffer
        if frame_length > len(buffer):
            try:
                self.buffer = bytearray(min(frame_length + _SPARE_BYTES, _LONGEST_RAWX))
            except MemoryError:  # The heap has no room in one piece, so this frame is lost.
                start, frame_length = start + 1, 0
                self.damaged += 1
        if start < filled and (start or self.buffer is not buffer):
            self.buffer[: filled - start] = memoryview(buffer)[start:filled]
        self._filled, self._awaited = filled - start, frame_length if start < filled else 0
        self.discarded_bytes += start


def _frame_length(buffer: bytearray, at: int, filled: int) -> int:
    """What the header promises, or 0 if it is no header."""
    if filled - at < _SHORTEST_FRAME:
        return _SHORTEST_FRAME
    if buffer[at] != UBX_SYNC:
        return 0 if buffer[at + 1] > 3 else 6 + (buffer[at + 1] << 8 | buffer[at + 2])
    length = 8 + (buffer[at + 4] | buffer[at + 5] << 8)
    is_rawx = buffer[at + 2] == 0x02 and buffer[at + 3] == 0x15 and length % 32 == 24
    return length if buffer[at + 1] == 0x62 and length <= (_LONGEST_RAWX if is_rawx else _LONGEST_OTHER_UBX) else 0


def is_sound(buffer: bytes | bytearray, start: int, end: int) -> bool:
    if buffer[start] == UBX_SYNC:
        return fletcher(buffer, start + 2, end - 2) == buffer[end - 2] | buffer[end - 1] << 8
    return crc24q(buffer, start, end) == 0


def is_between_frames(framer: Framer) -> bool:
    return not framer._filled
