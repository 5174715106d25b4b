"""The main loop. It is handed its ports and its clock, so the same loop runs on a laptop."""

from ..common.compat import TYPE_CHECKING, const
from ..engine import Engine
from ..fix import NO_DATA, NO_TIME, TOO_LATE, Fix, is_valid
from ..navigate.no_fix import no_fix
from ..pace.budget import SEARCH_BYTES
from ..pace.collector import Collector
from ..pace.load import Load
from .intake import Intake
from .output import Output
from .status import Status

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from ..settings import Settings
    from .hal.ports import ModulePort, Port

_NO_FIX_EVERY_MS = const(200)
_STATUS_EVERY_MS = const(2000)
_GRACE_MS = const(100)  # beyond two periods, before silence is told
_LONGEST_SILENCE_MS = const(10000)  # however seldom the epochs come
_TIMELESS_MS = const(1500)
# A fix must have left this long after its epoch's last byte came. An autopilot dates it by its arrival.
_FRESH_MS = const(250)
_SLOW_FRESH_MS = const(600)
_NEARLY_LATE_PERCENT = const(85)  # Such epochs make the board use fewer satellites, before any is lost.
_LATE_AT_THE_START = const(15)
_SLOW_PERIOD_MS = const(1000)
_MOST_CORRECTION_READS = const(8)  # in one step. A flood of corrections must not keep the module waiting.
_CLOCK_DOUBT_DIVISOR = const(4096)
_LONGEST_EPOCH_MS = const(700)  # Any longer, and the next base epoch would overflow its buffer.
_COLD_START_BYTES = const(20000)  # of heap, at the fullest of one that is made at once
_SENDING_MS = const(35)  # to write an epoch's sentences, and for them to pass the line


class Loop:
    def __init__(
        self,
        settings: "Settings",
        module: "ModulePort | None",
        corrections: "Callable[[int, bytes], bytes]",
        outputs: "Sequence[Port]",
        clock_ms: "Callable[[], int]",
        problems: "Sequence[str]" = (),
        autopilot: "ModulePort | None" = None,
        second_antenna: "ModulePort | None" = None,
    ) -> None:
        self.engine = engine = Engine(settings)
        engine.deliver = self._deliver
        engine.navigator.rounds.is_overrun = self._is_overrun
        self.fix = Fix()
        self.output = Output(settings, outputs, engine, autopilot)
        self.status = Status(self.output.say, problems, bool(settings.smoothing_s))
        self._receivers, self._corrections, self._clock_ms = (module, second_antenna), corrections, clock_ms
        self._sent_at_ms = self._status_at_ms = now_ms = clock_ms()
        self._intake = Intake(
            module, engine.rover_stream.sink, 1000 // settings.rate_hz, settings.module_buffer_bytes, now_ms
        )
        self._watch = None
        if module and settings.module_setup:
            from .module.watch import ModuleWatch

            self._watch = ModuleWatch(settings, module, engine, self._intake, clock_ms, self.output.say)
        self.keep_alive = None
        if settings.protocol == "ubx" and settings.mode == "rover":
            from .keep_alive import KeepAlive

            self.keep_alive = KeepAlive(self.output.send_fix, clock_ms)
        self._accessories: Sequence[Callable[[], bool]] = ()
        if second_antenna or settings.imu != "none":
            from .accessories import start_accessories

            self._accessories = start_accessories(
                settings, engine, self._receivers, self._intake, clock_ms, self.output.say
            )
        self._load = Load(engine.satellite_limit)
        self._collector = Collector(0 if settings.slices_per_s else _COLD_START_BYTES)
        self._spent_ms = self._late_epochs = 0
        self._has_solved = self._has_overrun = False
        self._timed, self._timed_at_ms = self.fix, now_ms  # the last epoch, and when it left
        self._is_rover = settings.mode == "rover"

    def step(self) -> bool:
        """Do one slice of work. False if the board may rest for some milliseconds."""
        now_ms, engine, intake = self._clock_ms(), self.engine, self._intake
        corrections = self._read_corrections(now_ms)
        for read in self._accessories:
            corrections = read() or corrections
        data = intake.read(self._clock_ms())
        if data:
            engine.feed_rover(data)
            intake.note_epochs(now_ms)
        # Read as they trickle in, the module's bytes would make so much garbage that a collection delayed the fix.
        has_more = bool(self.output.listen() or corrections or intake.has_backlog or self._has_solved)
        if has_more or data:
            self._spent_ms += self._clock_ms() - now_ms
        if self._has_solved:
            self._close_accounts()
        elif now_ms - self._sent_at_ms >= _NO_FIX_EVERY_MS:
            self._mind_silence(now_ms)
        if self.keep_alive:
            self.keep_alive.tick()
        if self._watch:
            self._watch.step(now_ms, data)
        return has_more

    def _read_corrections(self, now_ms: int) -> bool:
        """Those that wait go in before the module's bytes, as in a replay. True if there were any."""
        for reads in range(_MOST_CORRECTION_READS):
            corrections = self._corrections(now_ms, self.output.nmea.gga)
            if not corrections:
                return bool(reads)
            self.engine.feed_corrections(self.output.unwrap(corrections))
        return True

    def _deliver(self, fixes: list[Fix]) -> None:
        self._has_solved = True
        if not fixes:
            return
        fix = fixes[-1]
        age_ms = self._clock_ms() - self._intake.came_after_ms + self.output.backlog_ms() + _SENDING_MS
        fresh_ms = _SLOW_FRESH_MS if self._intake.period_ms >= _SLOW_PERIOD_MS else _FRESH_MS
        if fix.quality and age_ms > fresh_ms and self._is_rover:
            fix = no_fix(fix, 0, TOO_LATE)
        self._late_epochs += 100 * age_ms > _NEARLY_LATE_PERCENT * fresh_ms
        self._timed, self._timed_at_ms = fix, self._clock_ms()
        if fix.quality or self._late_epochs > _LATE_AT_THE_START:
            self._intake.tolerated_bytes = 0
        self._send(fix)
        self._intake.glance(self._sent_at_ms)

    def _is_overrun(self) -> bool:
        is_overrun = self._clock_ms() - self._intake.came_after_ms > _LONGEST_EPOCH_MS
        if is_overrun and not self._has_overrun:
            self._has_overrun = True
            self.output.say("short of time: RTK's search is slowed")
        return is_overrun

    def _mind_silence(self, now_ms: int) -> None:
        """An autopilot must hear "no fix": left alone, it would keep the last position."""
        intake, sink = self._intake, self.engine.rover_stream.sink
        if (
            now_ms - self._sent_at_ms <= min(2 * intake.period_ms + _GRACE_MS, _LONGEST_SILENCE_MS)
            and self.fix is self._timed
            and self.fix.utc_ms is not None
        ):
            return
        if sink.is_open and now_ms - intake.epoch_at_ms > intake.period_ms:
            sink.is_open = False  # Its end is too late to be of use.
        # The time lags a little, so that a module that comes back is still ahead of it.
        silent_ms = now_ms - self._timed_at_ms
        later_ms = max(silent_ms - silent_ms // _CLOCK_DOUBT_DIVISOR - _FRESH_MS, silent_ms // 4)
        reason = NO_TIME if now_ms - intake.epoch_at_ms < _TIMELESS_MS and not sink.epochs else NO_DATA
        self._send(no_fix(self._timed, later_ms, reason))

    def _send(self, fix: Fix) -> None:
        if self.keep_alive:
            self.keep_alive.note_fix(fix, self._intake.period_ms)
        self.output.send_fix(fix)
        self.fix, self._sent_at_ms = fix, self._clock_ms()
        self.status.repeat_problems(self._sent_at_ms)
        status, window_ms = b"", self._sent_at_ms - self._status_at_ms
        if window_ms >= _STATUS_EVERY_MS:
            self._status_at_ms, skipped = self._sent_at_ms, self.engine.rover_stream.sink.skipped_epochs
            self._mind_load(skipped + self._late_epochs, window_ms)
            overruns = sum([port.overruns for port in self._receivers if port])
            status = self.status.report(fix, self.engine, skipped + self.output.unsent_epochs, overruns)
        self.output.send_rest(fix, status)

    def _mind_load(self, missed_epochs: int, window_ms: int) -> None:
        engine = self.engine
        has_position = engine.navigator.estimate.since_code_ms is not None
        limit = self._load.review(missed_epochs, window_ms, len(engine.rover.seen), has_position)
        if limit < engine.satellite_limit:
            self.output.say("short of time: using at most %d satellites" % limit)
        engine.satellite_limit = limit

    def _close_accounts(self) -> None:
        """An epoch has been solved, and its slow work is done."""
        spent_ms, self._spent_ms, self._has_solved = self._spent_ms, 0, False
        self.status.worst_ms = max(self.status.worst_ms, spent_ms)
        self._load.busy_ms += spent_ms
        self._intake.glance(self._clock_ms())
        if self._collector.after_epoch(spent_ms, self._intake.period_ms, self.engine.budget.peak_bytes):
            self.status.free_kb = self._collector.free_bytes // 1024
            # A search may borrow from the reserve, since shedding satellites would only make it last longer.
            searches = len([searcher for searcher in self.engine.navigator.rounds.searchers if searcher.work])
            free_bytes = self._collector.free_bytes + SEARCH_BYTES * searches
            self.engine.budget.note_free(free_bytes, is_valid(self.fix.quality))
        self._collector.fill_holes()
