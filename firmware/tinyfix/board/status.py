"""Tells the user how the board is doing: the status sentence, and words on what is wrong."""

from ..common.compat import TYPE_CHECKING, const
from ..fix import is_differential
from ..wire.nmea import sentence

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from ..engine import Engine
    from ..fix import Fix
    from ..track.receiver import Receiver

_PROBLEMS_EVERY_MS = const(10000)
_COUNTS_WRAP_AT = const(100000)  # This keeps the sentence within its length.
_FEWEST_SIGNALS_TO_JUDGE = const(1000)
_LOW_SMOOTHED_DIVISOR = const(2)


class Status:
    def __init__(self, say: "Callable[[str], None]", problems: "Sequence[str]", has_smoothing: bool) -> None:
        self.restarts = self.free_kb = self.worst_ms = 0
        self._say, self._problems = say, problems
        self._problems_at_ms: int | None = None
        self._shed = 0, 0
        self._unjudged_ends = ["rover", "correction"] if has_smoothing else []

    def repeat_problems(self, now_ms: int) -> None:
        if self._problems and (self._problems_at_ms is None or now_ms - self._problems_at_ms >= _PROBLEMS_EVERY_MS):
            self._problems_at_ms = now_ms
            for problem in self._problems:
                self._say(problem)

    def report(self, fix: "Fix", engine: "Engine", lost_epochs: int, overruns: int) -> bytes:
        self._say_what_is_shed(engine.budget.most_bands, *engine.count_shed())
        self._judge_smoothing("rover", engine.rover)
        self._judge_smoothing("correction", engine.sources.station.receiver)
        rover, corrections = engine.rover_stream, engine.correction_stream
        counts = rover.sink.epochs, lost_epochs, rover.count_damaged(), corrections.count_damaged(), overruns
        body = b"PTFXS"
        for count in counts + (self.restarts, engine.left_out):
            body += b",%d" % (count % _COUNTS_WRAP_AT)
        age = b"%d" % int(fix.correction_age_s) if is_differential(fix.quality) else b""
        body += b",%s,%d,%d,%s" % (
            age,
            self.free_kb % _COUNTS_WRAP_AT,
            self.worst_ms % _COUNTS_WRAP_AT,
            fix.reason.encode(),
        )
        self.worst_ms = 0
        return sentence(body)

    def _say_what_is_shed(self, bands_kept: int, bands: int, satellites: int) -> None:
        most_bands, most_satellites = self._shed
        if bands > most_bands or satellites > most_satellites:
            self._shed = max(bands, most_bands), max(satellites, most_satellites)
            what = ["all but %d of each satellite's bands" % bands_kept] * bool(bands)
            self._say("short of heap: shed " + " and ".join(what + ["%d satellites" % satellites] * bool(satellites)))

    def _judge_smoothing(self, end: str, receiver: "Receiver") -> None:
        signals, smoothed = receiver.signals, receiver.smoothed_signals
        is_low = signals >= _FEWEST_SIGNALS_TO_JUDGE and _LOW_SMOOTHED_DIVISOR * smoothed < signals
        if is_low and end in self._unjudged_ends:
            self._unjudged_ends.remove(end)
            self._say("the carrier smooths only %d %% of the %s signals" % (100 * smoothed // signals, end))
