"""Hands each frame of a correction stream to the reader of the station that sent it."""

from ..common.compat import TYPE_CHECKING, const
from ..common.kernels import bits
from .framer import UBX_SYNC
from .rtcm3.header import observed_system
from .stream import Stream

if TYPE_CHECKING:
    from collections.abc import Callable

    from .sink import BaseSink

_SHORTEST_FRAME = const(14)


def station_of(buffer: bytearray, start: int, end: int) -> int | None:
    """The id in an RTCM 3 frame of observations or of a position."""
    if buffer[start] == UBX_SYNC or end - start < _SHORTEST_FRAME:
        return None
    number = bits(buffer, 8 * start + 24, 12)
    return bits(buffer, 8 * start + 36, 12) if number in (1005, 1006) or observed_system(number) is not None else None


class StationRouter:
    def __init__(
        self, common: Stream, open_sink: "Callable[[int], BaseSink | None]", on_epoch: "Callable[[int], None]"
    ) -> None:
        """`common` takes the ephemerides. `open_sink` gives a new station's sink, or None if there is no room."""
        self.streams: dict[int, Stream] = {}
        self.latest: int | None = None  # RAWX names no station, so it is that of the frame before.
        self._common, self._open_sink, self._on_epoch = common, open_sink, on_epoch

    def read(self, buffer: bytearray, start: int, end: int) -> bool:
        """False if the frame is no station's own."""
        station = station_of(buffer, start, end)
        if station is not None:
            self.latest = station
        elif buffer[start] == UBX_SYNC and buffer[start + 2 : start + 4] == b"\x02\x15":
            station = self.latest
        if station is None:
            return False
        if station not in self.streams:
            sink = self._open_sink(station)
            if not sink:
                return True
            self.streams[station] = Stream(sink, self._common.framer)
        stream, is_read = self.streams[station], False
        stream.sink.bands = self._common.sink.bands
        while not is_read:
            is_read = stream.read_frame(buffer, start, end)
            if stream.sink.is_complete:
                stream.sink.is_complete = False
                self._common.sink.epochs += 1
                self._on_epoch(station)
        return True
