"""Hands each frame of a correction stream to the reader of the station that sent it."""

from ..common.compat import TYPE_CHECKING, const
from ..common.kernels import bits
from .framer import UBX_SYNC
from .rtcm3.header import observed_system
from .sink import BaseSink
from .stream import Stream

if TYPE_CHECKING:
    from collections.abc import Callable, Mapping
    from typing import Protocol

    from .framer import Framer
    from .sink import Observer

    class Network(Protocol):
        def admit(self, number: int) -> Mapping[int, Observer]: ...
        def note_station_epoch(self, number: int, interval_ms: int) -> None: ...

    StartNetwork = Callable[[int | None], Network]  # It takes the id of the station that was followed until then.

_SHORTEST_FRAME = const(14)


def station_of(buffer: bytearray, start: int, end: int) -> int | None:
    """The id in an RTCM 3 frame of observations or of a position."""
    if buffer[start] == UBX_SYNC or end - start < _SHORTEST_FRAME:
        return None
    number = bits(buffer, 8 * start + 24, 12)
    return bits(buffer, 8 * start + 36, 12) if number in (1005, 1006) or observed_system(number) is not None else None


class StationRouter:
    def __init__(self, common: BaseSink, framer: "Framer", start_network: "StartNetwork") -> None:
        """`common` goes on taking the ephemerides."""
        self._common, self._framer = common, framer
        self._network = start_network(common.rawx_station if common.station is None else common.station)
        self._streams: dict[int, tuple[Stream, BaseSink]] = {}
        self._latest = common.last_placed  # RAWX names no station, so it is that of the frame before.

    def read(self, buffer: bytearray, start: int, end: int) -> bool:
        """False if the frame is no station's own."""
        station = station_of(buffer, start, end)
        if station is not None:
            self._latest = station
        elif buffer[start] == UBX_SYNC and buffer[start + 2 : start + 4] == b"\x02\x15":
            station = self._latest
        if station is None:
            return False
        if station in self._streams or self._open(station):
            (stream, sink), is_read = self._streams[station], False
            sink.bands = self._common.bands
            while not is_read:
                is_read = stream.read_frame(buffer, start, end)
                if sink.is_complete:
                    sink.is_complete = False
                    self._common.epochs += 1
                    self._network.note_station_epoch(station, sink.interval_ms)
        return True

    def close_stale_epochs(self) -> None:
        for station, (stream, sink) in self._streams.items():
            if stream.close_stale_epoch():
                self._network.note_station_epoch(station, sink.interval_ms)

    def own_position(self, station: int | None) -> list[int] | None:
        """What a station has stated since it got a reader of its own."""
        if station is None or station not in self._streams:
            return None
        _, sink = self._streams[station]
        return sink.position_of(station)

    def _open(self, station: int) -> bool:
        """False if the network has no room for it."""
        receivers = self._network.admit(station)
        self._streams = {number: each for number, each in self._streams.items() if number in receivers}
        if station in receivers:
            sink = BaseSink(self._common.store, receivers[station], self._common.bands)
            sink.station, sink.heard_bands = station, self._common.heard_bands
            self._streams[station] = Stream(sink, self._framer), sink
        return station in receivers
