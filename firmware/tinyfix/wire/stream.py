"""One input stream: it hands each frame to its protocol's reader, which is imported with the first one."""

from ..common.compat import TYPE_CHECKING, const
from .framer import UBX_SYNC

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator

    from .framer import Data, Framer
    from .rtcm3.reader import Rtcm3Reader
    from .sink import Sink
    from .ubx.reader import UbxReader

    UbxHandler = Callable[[bytearray, int, int], None]

RXM_CLASS = const(0x02)


class Stream:
    def __init__(self, sink: "Sink", framer: "Framer") -> None:
        self.sink, self.framer = sink, framer
        self.ubx: UbxReader | None = None
        self.rtcm3: Rtcm3Reader | None = None
        self._ubx_handlers: dict[int, tuple[UbxHandler, ...]] = {}
        self._stale_ms: int | None = None

    def on_ubx(self, message_class: int, message_id: int, handler: "UbxHandler") -> None:
        """Have each such message handed to `handler(buffer, start, end)`, which bound its payload."""
        key = message_class << 8 | message_id
        self._ubx_handlers[key] = self._ubx_handlers.get(key, ()) + (handler,)

    def feed(self, data: "Data") -> "Iterable[None]":
        """As `epochs`, but quicker for bytes that only lengthen a frame."""
        return () if self.framer.absorbs(data) else self.epochs(data)

    def epochs(self, data: "Data", is_last: bool = False) -> "Iterator[None]":
        """Pauses at the end of each epoch, while the receiver still holds it. The caller must go on to the end.

        A callback would solve the epoch deeper in the stack than a Pico's 8 KB allow.
        """
        sink, framer = self.sink, self.framer
        for start, end in framer.frames(data, is_last):
            while not self.read_frame(framer.buffer, start, end):
                sink.is_complete = False
                yield
            if sink.is_complete:
                sink.is_complete = False
                yield
        if is_last and self.close_epoch():
            yield

    def close_epoch(self) -> bool:
        """Stop waiting for the rest of an epoch. True if one was open."""
        was_open = self.sink.is_open
        self.sink.end_epoch()
        self.sink.is_complete = False
        return was_open

    def close_stale_epoch(self) -> bool:
        """Call it at each epoch of the rover. One of a base that has stayed open since has lost its last message."""
        time_ms, self._stale_ms = self._stale_ms, self.sink.time_ms
        return time_ms == self.sink.time_ms and self.close_epoch()

    def count_damaged(self) -> int:
        return self.framer.damaged + self.sink.malformed

    def read_frame(self, buffer: bytearray, start: int, end: int) -> bool:
        """False if the frame has only ended the epoch before its own, and must be read again."""
        if buffer[start] != UBX_SYNC:
            if not self.rtcm3:
                from .rtcm3.reader import Rtcm3Reader

                self.rtcm3 = Rtcm3Reader(self.sink)
            return self.rtcm3.read(buffer, start + 3, end - 3)
        self.sink.has_heard_ubx = True
        if buffer[start + 2] == RXM_CLASS:
            if not self.ubx:
                from .ubx.reader import UbxReader

                self.ubx = UbxReader(self.sink)
            self.ubx.read(buffer[start + 3], buffer, start + 6, end - 2)
        for handler in self._ubx_handlers.get(buffer[start + 2] << 8 | buffer[start + 3], ()):
            handler(buffer, start + 6, end - 2)
        return True
