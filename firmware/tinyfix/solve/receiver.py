"""One receiver's signals: their continuity, cycle slips, and carrier smoothing."""

from ..compat import TYPE_CHECKING, const
from ..gnss import BAND_COUNTS, NO_PHASE, NO_RATE, TICK_M, ionosphere_ratio, wrap_ticks
from ..gpstime import elapsed_ms
from . import tracking

if TYPE_CHECKING:
    from ..settings import Settings
    from ..sky.range_fit import RangeFit

_MOST_SIGNALS = const(220)
_KEPT_MS = const(65000)
LAG_M = TICK_M / (1 << tracking.LAG_BITS)
UNPROVEN = 1e-3  # a signal's weight until a solution has vouched for it

_DIVERGENCES = tuple(
    round((2 << tracking.LAG_BITS) / (ionosphere_ratio(system, band) - 1)) if 0 < band < count else 0
    for system, count in enumerate(BAND_COUNTS)
    for band in range(4)
)


class Track:
    """One band of one satellite. `key` is `satellite << 2 | band`; lengths are in ticks."""

    is_paired = False  # another band has followed the ionosphere for it, in this epoch

    def __init__(self, key: int) -> None:
        self.key = key
        self.state = -1  # signal and half-cycle flags: phase is continuous only while they stay
        self.time_ms = -1
        self.code_ms = self.code = self.cn0_dbhz = self.lock_ms = 0
        self.phase = NO_PHASE
        self.rate = NO_RATE  # per second, from Doppler
        self.step_ms = 0  # since the previous measurement; 0 if the phase did not hold over it
        self.phase_step = self.code_step = 0  # that of the code keeps its whole milliseconds
        self.lag = 0  # smoothed minus raw code, in LAG_M
        self.smoothed_ms = 0
        self.trust = UNPROVEN
        self.fit: RangeFit | None = None  # kept by the rover's first band

    def restart(self) -> None:
        self.step_ms = self.smoothed_ms = self.lag = 0
        self.trust = UNPROVEN


class Receiver:
    observe = tracking.observe

    def __init__(self, settings: "Settings") -> None:
        self.tracks: dict[int, Track] = {}
        self.seen: list[Track] = []  # the first band of each satellite in this epoch
        self.further: list[Track] = []  # and the other bands
        self.time_ms = 0
        self.generation = 0  # counts changes of station
        self.window_ms = int(1000 * settings.smoothing_s)
        self.doppler_gaps: list[tuple[Track, int]] = []
        self.code_jumps = 0
        self._paired_window_ms = max(int(1000 * settings.two_band_smoothing_s), self.window_ms)

    def forget(self) -> None:
        self.tracks, self.seen, self.further = {}, [], []
        self.generation += 1

    def begin(self, time_ms: int) -> None:
        if time_ms >> 13 != self.time_ms >> 13:
            kept_ms = _KEPT_MS if len(self.tracks) < _MOST_SIGNALS else 0
            for key, track in list(self.tracks.items()):
                if track.time_ms != self.time_ms and not 0 <= elapsed_ms(time_ms, track.time_ms) <= kept_ms:
                    del self.tracks[key]
        self.time_ms = time_ms
        self.seen, self.further, self.code_jumps = [], [], 0

    def start_track(self, key: int) -> Track | None:
        if len(self.tracks) < _MOST_SIGNALS:
            self.tracks[key] = Track(key)
        return self.tracks.get(key)

    def end(self) -> None:
        """Check the epoch's phases for slips, and smooth the code with those that held."""
        if self.doppler_gaps:
            self._check_doppler()
        if self.further:
            suspects: list[Track] = []
            tracking.pair(self.further, self.tracks, _DIVERGENCES, suspects)
            for first in suspects:
                if not first.is_paired:  # no third band vouches for it
                    first.restart()
        clock_step = self._code_clock_step() if self.code_jumps > 2 else 0
        for tracks in (self.seen, self.further):
            tracking.smooth(tracks, clock_step, self.window_ms, self._paired_window_ms)

    def other_bands(self, first: Track) -> list[Track]:
        """The satellite's further bands in this epoch."""
        if not self.further:
            return self.further
        others = (self.tracks.get(first.key + 1), self.tracks.get(first.key + 2), self.tracks.get(first.key + 3))
        return [track for track in others if track and track.time_ms == first.time_ms]

    def _carried(self) -> list[Track]:
        return [track for track in self.seen + self.further if track.step_ms]

    def _code_clock_step(self) -> int:
        """A jump between code and phase that most signals share is the clock's, not a slip."""
        drifts = sorted(wrap_ticks(track.phase_step - track.code_step) for track in self._carried())
        if not drifts:
            return 0
        middle = drifts[len(drifts) // 2]
        agreeing = sum(abs(drift - middle) < 0x4000 for drift in drifts)
        return middle if abs(middle) > 0x4000 and 4 * agreeing > 3 * len(drifts) else 0

    def _check_doppler(self) -> None:
        """Phase that strays from the integrated Doppler has slipped, unless all of it does."""
        gaps, clock = self.doppler_gaps, 0
        if len(gaps) > 2 and 2 * len(gaps) > len(self._carried()):
            clock = sorted(gap for _, gap in gaps)[len(gaps) // 2]
        for track, gap in gaps:
            step_s = track.step_ms / 1000  # a manoeuvre between two samples strays as well
            if abs(gap - clock) * TICK_M > 1.0 + 2.0 * step_s * step_s:
                track.restart()
        gaps.clear()
