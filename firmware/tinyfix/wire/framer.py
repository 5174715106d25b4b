"""Finds UBX and RTCM 3 frames in a stream that also holds text, noise and damage."""

from ..compat import TYPE_CHECKING, const
from ..kernels import crc24q, find_sync, fletcher

if TYPE_CHECKING:
    from collections.abc import Callable

    Handler = Callable[[bytearray, int, int], None]

UBX_SYNC = const(0xB5)
_SMALLEST_BUFFER = const(1280)  # holds any RTCM 3 frame
_LONGEST_FRAME = const(8184)  # RAWX with 255 signals


class Framer:
    """Calls `on_frame(buffer, start, end)` for each sound frame, and `on_other` for what is between.

    The buffer is lent for the call only. It grows to the longest RAWX frame that comes, no further.
    """

    def __init__(self, on_frame: "Handler", on_other: "Handler | None" = None, size: int = _SMALLEST_BUFFER) -> None:
        self.frames = 0
        self.damaged = 0
        self.discarded_bytes = 0  # how far into the stream the buffer starts
        self._on_frame = on_frame
        self._on_other = on_other
        self._buffer = bytearray(size)
        self._filled = 0

    def feed(self, data: "bytes | bytearray | memoryview") -> None:
        view, taken = memoryview(data), 0
        while taken < len(view):
            count = min(len(view) - taken, len(self._buffer) - self._filled)
            self._buffer[self._filled : self._filled + count] = view[taken : taken + count]
            self._filled += count
            taken += count
            self._scan(False)

    def flush(self) -> None:
        """The stream has ended: what waits behind a truncated frame comes out."""
        self._scan(True)

    def _scan(self, ended: bool) -> None:
        buffer, filled, at, length = self._buffer, self._filled, 0, 0
        while at < filled:
            start = find_sync(buffer, at, filled)
            if start > at and self._on_other:
                self._on_other(buffer, at, start)
            at = start
            if filled - at < 6:
                if ended:
                    at = filled
                break
            length = _frame_length(buffer, at)
            end = at + length
            if end > filled and not ended:
                break
            if length and end <= filled and _is_sound(buffer, at, end):
                self.frames += 1
                self._on_frame(buffer, at, end)
                at = end
            else:  # a false length must not swallow good frames: search on from the next byte
                self.damaged += length > 0
                at += 1
        if at:
            buffer[: filled - at] = memoryview(buffer)[at:filled]
            self._filled -= at
            self.discarded_bytes += at
        elif length > len(buffer):
            self._buffer = bytearray(min(length + 256, _LONGEST_FRAME))
            self._buffer[:filled] = memoryview(buffer)[:filled]


def _frame_length(buffer: bytearray, at: int) -> int:
    """What the header promises, or 0 if it is no header."""
    if buffer[at] != UBX_SYNC:
        return 0 if buffer[at + 1] > 3 else 6 + (buffer[at + 1] << 8 | buffer[at + 2])
    length = 8 + (buffer[at + 4] | buffer[at + 5] << 8)
    is_rawx = buffer[at + 2] == 0x02 and buffer[at + 3] == 0x15 and length & 31 == 24
    longest = _LONGEST_FRAME if is_rawx else _SMALLEST_BUFFER
    return length if buffer[at + 1] == 0x62 and length <= longest else 0


def _is_sound(buffer: bytearray, start: int, end: int) -> bool:
    if buffer[start] == UBX_SYNC:
        return fletcher(buffer, start + 2, end - 2) == buffer[end - 2] | buffer[end - 1] << 8
    return crc24q(buffer, start, end) == 0
