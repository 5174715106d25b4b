"""Joins a correction stream that carries several stations to the network that interpolates them."""

from .common.compat import TYPE_CHECKING, const
from .common.gnss import satellite_of
from .correct.network.member import Station
from .correct.network.source import Network
from .wire.sink import BaseSink
from .wire.station_router import StationRouter

if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Iterator

    from .correct.base.station import Corrections
    from .settings import Settings
    from .sky.range_fit import RangeFit
    from .track.signal import Track
    from .track.sky_view import SkyView
    from .wire.correction_stream import CorrectionStream

MOST_STATIONS = const(6)


class Stations:
    def __init__(
        self, settings: "Settings", corrections: "Corrections", stream: "CorrectionStream", view: "SkyView"
    ) -> None:
        """The station that has been followed until now keeps its smoothing."""
        self.network, corrections.is_interpolated = Network(), True
        self._settings, self._corrections, self._common = settings, corrections, stream.sink
        self._view, view.network = view, self
        self._sinks: dict[int, BaseSink] = {}
        self._open_ms: dict[int, int | None] = {}
        self._router = StationRouter(stream, self._open_sink, self._note_epoch)
        self._router.latest, stream.route = stream.sink.last_placed, self._router.read
        first = stream.sink.rawx_station if stream.sink.station is None else stream.sink.station
        if first is not None:
            station = self.network.nearest = self.network.stations[first] = Station(settings, first)
            station.base = corrections.base
            station.note_epoch()

    def follow_nearest(self) -> tuple[int, list[int] | None]:
        """Once in each of the rover's epochs. Gives the nearest sound station's id and position."""
        for number, station in self.network.stations.items():
            sink = self._sinks.get(number, self._common)
            station.stated_e4 = sink.positions.get(number) or self._common.positions.get(number)
        for number, stream in self._router.streams.items():
            # An epoch that is still open a whole rover epoch later has lost its last message.
            if stream.sink.time_ms == self._open_ms.get(number) and stream.close_epoch():
                self._note_epoch(number)
            self._open_ms[number] = stream.sink.time_ms
        nearest = self.network.nearest
        if not nearest:
            return 0, None
        self._corrections.base = nearest.base
        return nearest.number, nearest.stated_e4

    def follow_positions(self) -> bool:
        """True if a station has stated a new one. The fits from there are then void."""
        has_moved = False
        for station in self.network.stations.values():
            if station.place_base(station.stated_e4, self._view.rover):
                station.fits, has_moved = {}, True
        return has_moved

    def refit(self, track: "Track", old: "RangeFit | None", new: "RangeFit", orbit: list[int]) -> None:
        """The rover has a new fit for a satellite. Each station gets one on the same orbit point."""
        satellite = satellite_of(track.key)
        for station in self.network.stations.values():
            if station.anchor:
                station.has_news = station.has_news or satellite not in station.fits
                station.keep_fit(track, self._view.fit_from_base(station.anchor, new, orbit))
                station.carry_over(track, old, new)

    def work_in(self, work_in_one: "Callable[[Corrections], Iterator[None]]") -> "Generator[None, None, bool]":
        """Each station's news becomes corrections, and then all are interpolated. True if one is newly blamed."""
        view, corrections, network = self._view, self._corrections, self.network
        has_news, corrections.has_news = corrections.has_news, False
        for station in list(network.stations.values()):
            station.has_further_bands = corrections.has_further_bands
            if station.has_news:
                has_news = True
                yield from work_in_one(station)
        blamed = len(network.cross_check.left_out)
        if view.anchor and (has_news or network.is_due(view.rover.time_ms)):
            network.interpolate(corrections, view.visible(), view.anchor, view.rover.time_ms)
            yield
        return len(network.cross_check.left_out) > blamed

    def _open_sink(self, number: int) -> BaseSink | None:
        """A station beyond the limit must wait for another to fall silent."""
        stations, now_ms = self.network.stations, self._common.store.calendar.now_ms or 0
        if number not in stations:
            for old in [old for old in self._sinks if not stations[old].base_is_recent(now_ms)]:
                if len(stations) >= MOST_STATIONS:
                    del stations[old], self._sinks[old], self._router.streams[old]
            if len(stations) >= MOST_STATIONS:
                return None
            stations[number] = Station(self._settings, number)
        sink = self._sinks[number] = BaseSink(self._common.store, stations[number].base, self._common.bands)
        sink.station = number
        return sink

    def _note_epoch(self, number: int) -> None:
        station = self.network.stations[number]
        station.interval_ms = self._sinks[number].interval_ms or station.interval_ms
        station.note_epoch()
        self._corrections.time_ms, self._corrections.has_news = station.time_ms, True
