"""Bytes in, fixes out. The engine does no I/O and has no clock of its own."""

from .compat import TYPE_CHECKING
from .correct.corrections import Corrections
from .fix import SPP
from .gnss import parse_position
from .gpstime import DAY_MS, WEEK_MS, Calendar
from .navigate.epoch import Navigator
from .navigate.timeline import Timeline
from .settings import Settings
from .sky.ephemeris import EphemerisStore
from .track.receiver import Receiver
from .wire.correction_stream import CorrectionStream
from .wire.stream import Stream

if TYPE_CHECKING:
    from .fix import Fix
    from .track.selection import Selection

    Data = bytes | bytearray | memoryview


class Engine:
    """Feed it a rover's bytes, and a base's if there are any, in chunks of any size."""

    def __init__(self, settings: Settings | None = None) -> None:
        settings = settings or Settings()
        self.calendar = Calendar(settings.date)
        self.store = EphemerisStore(self.calendar)
        self.rover = Receiver(settings)
        self.corrections = corrections = Corrections(settings)
        self.navigator = Navigator(settings, self.store, self.rover, corrections)
        self.rover_stream = Stream(settings, self.store, self.rover, self._solve)
        self.correction_stream = CorrectionStream(
            settings, self.store, corrections.base, corrections.note_epoch, corrections.take_ready_made
        )
        self.satellite_limit = settings.max_satellites
        self.base_position = parse_position(settings.base_position)
        self._selection: Selection | None = None
        self._left_out = 0
        self._period: int | None = None
        self._open_base_ms: int | None = None
        self._timeline = Timeline()

    def feed_rover(self, data: "Data") -> "list[Fix]":
        """Gives a fix, or a reason for none, for each epoch that these bytes complete."""
        self.rover_stream.framer.feed(data)
        return self._timeline.take()

    def feed_corrections(self, data: "Data") -> None:
        self.correction_stream.framer.feed(data)

    def flush(self) -> "list[Fix]":
        """The rover's stream has ended or paused: gives the epochs that were still waiting."""
        self.rover_stream.flush()
        self._timeline.flush()
        return self._timeline.take()

    def counters(self) -> dict[str, int]:
        rover, base = self.rover_stream, self.correction_stream
        return {
            "epochs": rover.epochs,
            "dropped_epochs": rover.skipped_epochs,
            "timeless_epochs": rover.timeless_epochs,
            "backward_epochs": self._timeline.dropped,
            "rover_mistimed_epochs": rover.mistimed_epochs(),
            "correction_mistimed_epochs": base.mistimed_epochs(),
            "rover_frames": rover.framer.frames,
            "rover_damaged": rover.damaged(),
            "correction_epochs": base.epochs,
            "correction_frames": base.framer.frames,
            "correction_damaged": base.damaged(),
            "rover_signals": self.rover.signals,
            "rover_smoothed_signals": self.rover.smoothed_signals,
            "correction_signals": self.corrections.base.signals,
            "correction_smoothed_signals": self.corrections.base.smoothed_signals,
            "ephemerides": len(self.store.by_satellite),
            "satellites_left_out": self._left_out,
        }

    def _solve(self) -> None:
        rover, base = self.rover, self.correction_stream
        self._tidy(rover.time_ms >> 18)
        if base.epoch_is_open and base.time_ms == self._open_base_ms:  # its last message was lost
            base.end_epoch()
        self._open_base_ms = base.time_ms
        self.navigator.view.follow_base(self.base_position or base.station_position())

        tracks = rover.seen
        if len(tracks) > self.satellite_limit:
            from .track.selection import Selection

            self._selection = self._selection or Selection()
            tracks = self._selection.best(tracks, self.satellite_limit, self.store, rover.time_ms)
        self._left_out = len(rover.seen) - len(tracks)

        fix = self.navigator.solve(tracks)
        if fix.quality == SPP:
            fix.reason = base.explain(fix.reason)
        fix.station = base.station or 0
        self._stamp(fix)
        self._timeline.add(fix)

    def _tidy(self, period: int) -> None:
        """Every four minutes or so, let go of what satellites that have set left behind."""
        if self._period not in (None, period):
            self.store.drop_expired()
            if not period & 7:
                self.rover_stream.pages.clear()
        self._period = period

    def _stamp(self, fix: "Fix") -> None:
        calendar = self.calendar
        time_ms = self.rover.time_ms - (self.navigator.summary.clock_us + 500) // 1000
        fix.week_ms = time_ms % WEEK_MS
        days, fix.utc_ms = divmod(time_ms - calendar.leap_ms(), DAY_MS)
        today = calendar.day()
        if today is not None:
            fix.week = today // 7 + time_ms // WEEK_MS
            fix.utc_day = today // 7 * 7 + days
