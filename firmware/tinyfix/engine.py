"""Bytes in, fixes out. The engine does no I/O and has no clock of its own."""

from .common.compat import TYPE_CHECKING, const
from .common.gnss import MOST_BANDS, parse_position, wanted_bands
from .common.gpstime import DAY_MS, WEEK_MS, Calendar
from .common.unload import unload
from .correct.base.station import Corrections
from .fix import MOVING_BASE, SPP
from .navigate.epoch import Navigator
from .navigate.ranging import FROM_SBAS
from .navigate.timeline import Timeline
from .pace.budget import Budget
from .settings import Settings
from .sky.ephemeris import EphemerisStore
from .track.receiver import Receiver
from .wire.correction_stream import CorrectionStream
from .wire.framer import Framer
from .wire.sink import BaseSink, Sink
from .wire.stream import Stream

if TYPE_CHECKING:
    from collections.abc import Callable

    from .fix import Fix
    from .pace.shedding import Shedding
    from .stations import Stations
    from .track.signal import Track
    from .wire.framer import Data

_TIDY_EVERY_MS = const(1 << 18)
_TIDYINGS_PER_PAGE_LIFE = const(8)


class Engine:
    """Feed it a rover's bytes, and a base's if there are any, in chunks of any size."""

    def __init__(self, settings: Settings | None = None) -> None:
        settings = settings or Settings()
        bands = wanted_bands(settings.systems, MOST_BANDS if settings.second_band else 1)
        self._calendar = Calendar(settings.date)
        self.store = store = EphemerisStore(self._calendar, bands)
        self.rover = Receiver(settings)
        self.corrections = corrections = Corrections(settings)
        if settings.sbas and settings.mode == "rover":
            from .correct.sbas.source import WideArea

            corrections.wide_area = WideArea(store)
        self.navigator = Navigator(settings, store, self.rover, corrections)
        self.rover_stream = Stream(Sink(store, self.rover, bands), Framer())
        self.correction_stream = CorrectionStream(BaseSink(store, corrections.base, bands), corrections.take_ready_made)
        self.stations: Stations | None = None
        # A stated base position, or a second antenna, can only be one station's.
        if not (settings.base_position or settings.moving_base):
            self.correction_stream.on_several = lambda: self._follow_several(settings)
        self.satellite_limit = settings.max_satellites
        self.base_position = parse_position(settings.base_position)
        # A board sets this, and is handed the fixes before the slow work that follows them.
        self.deliver: Callable[[list[Fix]], None] | None = None
        self.budget = Budget()
        self.budget.open()
        self._shedding: Shedding | None = None
        self.left_out = 0  # satellites, in the last epoch
        self._period: int | None = None
        self._open_base_ms: int | None = None
        self._timeline = Timeline()

    def feed_rover(self, data: "Data") -> "list[Fix]":
        """Gives a fix, or a reason for none, for each epoch that these bytes complete."""
        for _ in () if self.rover_stream.framer.absorbs(data) else self.rover_stream.epochs(data):
            self._solve()
            self._after_fix()
        return self._timeline.take()

    def feed_corrections(self, data: "Data") -> None:
        for _ in () if self.correction_stream.framer.absorbs(data) else self.correction_stream.epochs(data):
            self.corrections.note_epoch()
            if self.navigator.heading:
                self.navigator.heading.note_base_epoch()

    def flush(self) -> "list[Fix]":
        """The rover's stream has ended or paused: gives the epochs that were still waiting."""
        for _ in self.rover_stream.epochs(b"", True):
            self._solve()
            self._after_fix()
        self._timeline.stop_waiting()
        return self._timeline.take()

    def counters(self) -> dict[str, int]:
        from .wire.counters import count_input

        counts = count_input(self.rover_stream, self.correction_stream, self.rover, self.corrections.base)
        counts["backward_epochs"], counts["satellites_left_out"] = self._timeline.dropped, self.left_out
        counts["bands_shed"], counts["satellites_shed"] = self.count_shed()
        return counts

    def count_shed(self) -> tuple[int, int]:
        """The bands and the satellites for which the heap has no room."""
        return MOST_BANDS - self.budget.most_bands, self._shedding.satellites_shed if self._shedding else 0

    def misplaced_stations_m(self) -> dict[int, float]:
        """Of several stations: by id, how far those are off that are not where they say."""
        return self.stations.network.misplaced_m() if self.stations else {}

    def _solve(self) -> None:
        rover, base = self.rover, self.correction_stream
        self._tidy(rover.time_ms // _TIDY_EVERY_MS)
        # A base epoch that is still open a whole rover epoch later has lost its last message.
        if base.sink.time_ms == self._open_base_ms and base.close_epoch():
            self.corrections.note_epoch()
        self._open_base_ms = base.sink.time_ms
        position = None if self.navigator.heading else self.base_position or base.sink.station_position()
        station = base.sink.station or 0
        if self.stations:
            station, position = self.stations.follow_nearest()
        if self.navigator.view.follow_base(position):
            self.navigator.schedule.restart_round()
        fix = self.navigator.solve(self._choose_tracks())
        if fix.quality == SPP:
            fix.reason = MOVING_BASE if self.navigator.heading else base.explain(fix.reason)
            fix.reason = (self.stations and self.stations.network.objection()) or fix.reason
        if self._shedding and fix.in_view:
            self._shedding.add_muted(fix.in_view)
        fix.station = station
        if self.store.sbas and self.navigator.estimate.source == FROM_SBAS:
            fix.station = self.store.sbas.prn
        self._stamp(fix)
        self._timeline.enter(fix)

    def _follow_several(self, settings: Settings) -> None:
        from .stations import Stations

        self.correction_stream.close_epoch()
        self.stations = Stations(settings, self.corrections, self.correction_stream, self.navigator.view)

    def _after_fix(self) -> None:
        if self.deliver:
            self.deliver(self._timeline.take())
        if self.rover_stream.ubx:
            self.rover_stream.ubx.decode_some_pages()
        self.navigator.schedule.after_fix()
        if self._shedding:
            self._shedding.after_fix(self.navigator.view, self.satellite_limit)

    def _choose_tracks(self) -> "list[Track]":
        rover, budget = self.rover, self.budget
        tracks, budget.needs_two_bands = rover.seen, bool(self.navigator.schedule.searcher)
        count, known = len(tracks), len(self.store.by_satellite)
        is_all_affordable = budget.affords(count, max(known, count), count, len(rover.further))
        if not self._shedding and (budget.is_tight or count > self.satellite_limit or not is_all_affordable):
            from .pace.shedding import Shedding

            sinks = self.rover_stream.sink, self.correction_stream.sink
            self._shedding = Shedding(budget, rover, self.corrections, *sinks)
        if self._shedding:
            tracks = self._shedding.choose(self.satellite_limit)
            self.left_out = count + len(self._shedding.muted) - len(tracks)
        budget.spend(count, len(self.store.by_satellite), len(tracks), len(rover.further))
        return tracks

    def _tidy(self, period: int) -> None:
        """Every four minutes or so, let go of what satellites that have set left behind, and of spare code."""
        if self._period not in (None, period):
            self.store.drop_expired()
            if self.store.klobuchar:
                unload("tinyfix.sky.ntcm")
            if self.rover_stream.ubx and not period % _TIDYINGS_PER_PAGE_LIFE:
                self.rover_stream.ubx.pages.clear()
        self._period = period

    def _stamp(self, fix: "Fix") -> None:
        calendar = self._calendar
        time_ms = self.rover.time_ms - (self.navigator.summary.clock_us + 500) // 1000
        fix.week_ms = time_ms % WEEK_MS
        days, fix.utc_ms = divmod(time_ms - calendar.leap_ms(), DAY_MS)
        today = calendar.day()
        if today is not None:
            fix.week = today // 7 + time_ms // WEEK_MS
            fix.utc_day = today // 7 * 7 + days
