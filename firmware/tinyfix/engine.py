"""Bytes in, fixes out. The engine does no I/O and has no clock of its own."""

from .common.compat import TYPE_CHECKING, const
from .common.errors import SettingError
from .common.gnss import MOST_BANDS, wanted_bands
from .common.gpstime import Calendar
from .correct.sources import Sources
from .navigate.epoch import Navigator
from .navigate.timeline import Timeline
from .pace.budget import Budget
from .settings import Settings
from .sky.ephemeris import EphemerisStore
from .track.receiver import Receiver
from .track.sky_view import SkyView
from .wire.correction_stream import CorrectionStream
from .wire.framer import Framer
from .wire.sink import BaseSink, Sink
from .wire.stream import Stream
from .wire.ubx.rf_status import listen_for_rf_status

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Sequence

    from .fix import Fix
    from .navigate.inertial.navigator import InertialNavigator
    from .pace.shedding import Shedding
    from .track.signal import Track
    from .wire.framer import Data

_TIDY_EVERY_MS = const(1 << 18)
_TIDYINGS_PER_PAGE_LIFE = const(8)


class Engine:
    """Feed it a rover's bytes, and a base's if there are any, in chunks of any size."""

    def __init__(self, settings: Settings | None = None) -> None:
        settings = settings or Settings()
        self.budget = Budget(settings)
        bands = wanted_bands(settings.systems, self.budget.most_bands)
        self.store = store = EphemerisStore(Calendar(settings.date), bands)
        self.rover = Receiver(settings)
        self.view = SkyView(settings, store, self.rover)
        self.sources = sources = Sources(settings, self.view)
        self.rover_stream = Stream(Sink(store, self.rover, bands), Framer())
        # A stated base position, or a second antenna, can only be one station's.
        start_network = None if settings.base_position or settings.moving_base else sources.start_network
        base_sink = BaseSink(store, sources.station.receiver, bands)
        self.correction_stream = CorrectionStream(base_sink, sources.take_rtcm2, start_network)
        self.navigator = Navigator(settings, self.view, sources, self.correction_stream.explain)
        listen_for_rf_status(self.rover_stream.on_ubx, self.navigator.alarms.take_module_warning)
        if settings.ppp or settings.sbas:
            from .navigate.wide_area import start_wide_area

            start_wide_area(settings, self.navigator, sources, self.rover_stream, self.correction_stream)
        self.second_antenna = None
        if self.navigator.heading and not settings.moving_base:
            from .navigate.second_antenna import SecondAntenna

            self.second_antenna = SecondAntenna(self.navigator.heading, base_sink)
        self.satellite_limit: int = settings.max_satellites
        if self.budget.needs_two_bands:
            self.satellite_limit = min(self.satellite_limit, settings.rtk_satellites)
        self.base_position: list[int] | None = None  # ECEF, in units of 0.1 mm
        if settings.base_position:
            from .sky.place import parse_place

            self.base_position = parse_place(settings.base_position)
        # A board sets this, and is handed the fixes before the slow work that follows them.
        self.deliver: Callable[[list[Fix]], None] | None = None
        self.budget.open()
        self._shedding: Shedding | None = None
        self.left_out = 0  # satellites, in the last epoch
        self._period: int | None = None
        self._timeline = Timeline()
        self._settings = settings
        self.inertial: InertialNavigator | None = None

    def feed_rover(self, data: "Data") -> "list[Fix]":
        """Gives a fix, or a reason for none, for each epoch that these bytes complete."""
        for _ in self.rover_stream.feed(data):
            self._solve()
            self._after_fix()
        return self._timeline.take()

    def feed_corrections(self, data: "Data") -> None:
        for _ in self.correction_stream.feed(data):
            self.sources.station.note_epoch()
            if self.navigator.heading:  # It may have been waiting for a moving base.
                self.navigator.heading.note_base_epoch()

    def feed_second_antenna(self, data: "Data") -> None:
        """With `second_antenna`. An epoch is best fed before the rover's of the same time."""
        if not self.second_antenna:
            raise SettingError("second_antenna is off")
        self.second_antenna.feed(data)

    def feed_imu(self, week_ms: int, force_m_s2: "Sequence[float]", rate_rad_s: "Sequence[float]") -> "list[Fix]":
        """One sample, at its GPS time of week. Gives the fixes that stand in for epochs which have not come."""
        fix = (self.inertial or start_inertial(self)).take_sample(week_ms, force_m_s2, rate_rad_s)
        if fix:
            self._timeline.enter(fix)
        return self._timeline.take()

    def flush(self) -> "list[Fix]":
        """The rover's stream has ended or paused: gives the epochs that were still waiting."""
        for _ in self.rover_stream.epochs(b"", True):
            self._solve()
            self._after_fix()
        self._timeline.stop_waiting()
        return self._timeline.take()

    def counters(self) -> dict[str, int]:
        from .wire.counters import count_input, count_left_out

        counts = count_input(self.rover_stream, self.correction_stream, self.rover, self.sources.station.receiver)
        counts.update(count_left_out(self._timeline.dropped, self.left_out, *self.count_shed()))
        return counts

    def count_shed(self) -> tuple[int, int]:
        """The bands and the satellites for which the heap has no room."""
        budget = self.budget
        return budget.wished_bands - budget.most_bands, self._shedding.satellites_shed if self._shedding else 0

    def _solve(self) -> None:
        self._tidy(self.rover.time_ms // _TIDY_EVERY_MS)
        if self.correction_stream.close_stale_epoch():
            self.sources.station.note_epoch()
        base = self.correction_stream.sink
        self.navigator.place_stations(base.station, self._position_of, base.is_virtual)
        tracks = self._choose_tracks()
        fix = self.navigator.solve(tracks, self._shedding.muted if self._shedding else ())
        self._timeline.enter(self.inertial.take_fix(fix) if self.inertial else fix)

    def _position_of(self, station: int | None) -> list[int] | None:
        """A moving base has no position to correct from."""
        if self.navigator.heading and self.navigator.heading.is_of_moving_base:
            return None
        return self.base_position or self.correction_stream.stated_position(station)

    def _after_fix(self) -> None:
        if self.deliver:
            self.deliver(self._timeline.take())
        if self.rover_stream.ubx:
            self.rover_stream.ubx.decode_some_pages()
        self.navigator.after_fix()
        if self._shedding:
            self._shedding.after_fix(self.satellite_limit)

    def _choose_tracks(self) -> "list[Track]":
        rover, budget = self.rover, self.budget
        tracks = rover.seen
        count, known = len(tracks), len(self.store.by_satellite)
        if not self._shedding and (
            budget.is_tight
            or count > self.satellite_limit
            or 1 < budget.most_bands < MOST_BANDS
            or (budget.most_bands == 1 and self.rover_stream.sink.lacks_a_first_band())
            or not budget.affords(count, max(known, count), count, len(rover.further))
        ):
            from .pace.shedding import Shedding

            sinks = self.rover_stream.sink, self.correction_stream.sink
            self._shedding = Shedding(budget, self.view, self.sources, *sinks)
        if self._shedding:
            tracks = self._shedding.choose(self.satellite_limit)
            self.left_out = count + len(self._shedding.muted) - len(tracks)
        budget.spend(count, len(self.store.by_satellite), len(tracks), len(rover.further))
        return tracks

    def _tidy(self, period: int) -> None:
        """Every four minutes or so, let go of what satellites that have set left behind."""
        if self._period not in (None, period):
            self.store.drop_expired()
            if self.rover_stream.ubx and not period % _TIDYINGS_PER_PAGE_LIFE:
                self.rover_stream.ubx.pages.clear()
        self._period = period


def start_inertial(engine: Engine) -> "InertialNavigator":
    if not engine.inertial:
        from .navigate.inertial.navigator import InertialNavigator

        engine.inertial = InertialNavigator(engine._settings, engine.navigator)
    return engine.inertial


def feed_in_steps(engine: Engine, data: "Data") -> "Iterator[Fix | None]":
    """`feed_rover`, with a pause after each of its steps."""
    engine.navigator.rounds.is_stepped = True
    for _ in engine.rover_stream.feed(data):
        yield None
        engine._solve()
        yield from engine._timeline.take() or (None,)
        engine._after_fix()
        yield None
        while engine.navigator.rounds.take_slice():
            yield None
    engine.navigator.rounds.is_stepped = False
