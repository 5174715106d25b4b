"""One receiver's signals: their continuity, cycle slips, and carrier smoothing."""

from ..compat import TYPE_CHECKING, const
from ..gnss import BAND_COUNTS, NO_PHASE, NO_RATE, TICK_M, ionosphere_ratio, wrap_ticks
from ..gpstime import elapsed_ms
from . import tracking

if TYPE_CHECKING:
    from ..settings import Settings
    from ..sky.range_fit import RangeFit

_MOST_SIGNALS = const(220)
_LONGEST_SIGN_GAP_MS = const(31000)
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
        self.gap_ms = 0  # since the previous measurement
        self.step_ms = 0  # the same, but 0 if the phase did not hold over it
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
        self.doppler_is_inverted = False
        self.signals = self.smoothed_signals = 0  # counted over all epochs
        self._doubts_doppler = True
        self._paired_window_ms = max(int(1000 * settings.two_band_smoothing_s), self.window_ms)

    def forget(self) -> None:
        self.tracks, self.seen, self.further = {}, [], []
        self.generation += 1
        self._doubts_doppler = True

    def begin(self, time_ms: int) -> None:
        if time_ms >> 13 != self.time_ms >> 13:
            self._doubts_doppler = True
            kept_ms = _KEPT_MS if len(self.tracks) < _MOST_SIGNALS else 0
            for key, track in list(self.tracks.items()):
                if track.time_ms != self.time_ms and not 0 <= elapsed_ms(time_ms, track.time_ms) <= kept_ms:
                    del self.tracks[key]
        self.time_ms = time_ms
        self.seen, self.further = [], []

    def start_track(self, key: int) -> Track | None:
        if len(self.tracks) < _MOST_SIGNALS:
            self.tracks[key] = Track(key)
        return self.tracks.get(key)

    def end(self) -> None:
        """Check the epoch's phases for slips, and smooth the code with those that held."""
        if self._doubts_doppler or 2 * len(self.doppler_gaps) > len(self.seen):
            self._check_doppler_sign()
        if self.doppler_gaps:
            self._check_doppler()
        if self.further:
            suspects: list[Track] = []
            tracking.pair(self.further, self.tracks, _DIVERGENCES, suspects)
            for first in suspects:
                if not first.is_paired:  # no third band vouches for it
                    first.restart()
        clock_step = self._common_lead()
        for tracks in (self.seen, self.further):
            self.signals += len(tracks)
            self.smoothed_signals += tracking.smooth(tracks, clock_step, self.window_ms, self._paired_window_ms)

    def other_bands(self, first: Track) -> list[Track]:
        """The satellite's further bands in this epoch."""
        if not self.further:
            return self.further
        others = (self.tracks.get(first.key + 1), self.tracks.get(first.key + 2), self.tracks.get(first.key + 3))
        return [track for track in others if track and track.time_ms == first.time_ms]

    def _carried(self) -> list[Track]:
        return [track for track in self.seen + self.further if track.step_ms]

    def _common_lead(self) -> int:
        """What most carriers have gained on their codes is the receiver's clock, whether step or drift.

        Left in, it would bias each signal by how long that has been smoothed.
        """
        leads: list[int] = []
        tracking.leads(self.seen, leads)
        if len(leads) < 3:
            return 0
        leads.sort()
        return leads[len(leads) // 2]

    def _check_doppler_sign(self) -> None:
        """Satellites that Doppler says recede the fastest must be those whose ranges grow the most."""
        pairs = sorted(
            (track.rate, wrap_ticks(track.code_step) // track.gap_ms)
            for track in self.seen
            if track.rate != NO_RATE and track.gap_ms < _LONGEST_SIGN_GAP_MS
        )
        agreeing = opposing = 0
        for (low_rate, low_per_ms), (high_rate, high_per_ms) in zip(pairs, pairs[len(pairs) + 1 >> 1 :]):
            doppler_apart, code_apart = high_rate - low_rate, 1000 * (high_per_ms - low_per_ms)
            agreeing += abs(code_apart - doppler_apart) < doppler_apart >> 1
            opposing += abs(code_apart + doppler_apart) < doppler_apart >> 1
        self._doubts_doppler = agreeing + opposing < 2 and any(track.rate != NO_RATE for track in self.seen)
        if opposing > 1 + 2 * agreeing:
            self.doppler_is_inverted = not self.doppler_is_inverted
            for track in self.tracks.values():
                if track.rate != NO_RATE:
                    track.rate = -track.rate
            self.doppler_gaps = [(track, 2 * track.phase_step - gap) for track, gap in self.doppler_gaps]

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
