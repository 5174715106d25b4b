"""One receiver's signals: their continuity, cycle slips, and carrier smoothing (a Hatch filter)."""

from ..compat import TYPE_CHECKING, const
from ..gnss import NO_PHASE, TICK_M, ionosphere_ratio, wrap_ticks
from ..gpstime import elapsed_ms

if TYPE_CHECKING:
    from ..settings import Settings
    from ..sky.range_fit import RangeFit

_MOST_SIGNALS = const(200)
_LONGEST_GAP_MS = const(65000)
_CODE_CARRIER_GATE_M = 10.0
UNPROVEN = 1e-3  # a signal's weight until a solution has vouched for it


class Track:
    """One band of one satellite. `key` is `satellite << 2 | band`."""

    def __init__(self, key: int, time_ms: int) -> None:
        self.key = key
        self.state = -1  # signal and half-cycle flags: phase is continuous only while they stay
        self.time_ms = time_ms
        self.code_ms = self.code = self.cn0_dbhz = self.lock_ms = 0
        self.phase = NO_PHASE
        self.rate_m_s: float | None = None
        self.step_ms = 0  # since the previous measurement; 0 if the phase did not hold over it
        self.phase_step = self.code_step = 0  # ticks; that of the code keeps whole milliseconds
        self.lag_m = 0.0  # smoothed minus raw code
        self.smoothed_ms = 0
        self.trust = UNPROVEN
        self.fit: RangeFit | None = None  # kept by the rover's first band

    def restart(self) -> None:
        self.step_ms = self.smoothed_ms = 0
        self.lag_m = 0.0
        self.trust = UNPROVEN


class Receiver:
    def __init__(self, settings: "Settings") -> None:
        self.tracks: dict[int, Track] = {}
        self.seen: list[Track] = []  # the first band of each satellite in this epoch
        self.further: list[Track] = []  # and the other bands
        self.time_ms = 0
        self.generation = 0  # counts changes of station
        self._window_ms = int(1000 * settings.smoothing_s)
        self._two_band_window_ms = max(int(1000 * settings.two_band_smoothing_s), self._window_ms)
        self._doppler_gaps: list[tuple[Track, float]] = []
        self._code_jumps = 0

    def forget(self) -> None:
        self.tracks, self.seen, self.further = {}, [], []
        self.generation += 1

    def begin(self, time_ms: int) -> None:
        if time_ms >> 12 != self.time_ms >> 12:
            for key in [k for k, track in self.tracks.items() if self._is_lost(track, time_ms)]:
                del self.tracks[key]
        self.time_ms = time_ms
        self.seen.clear()
        self.further.clear()
        self._code_jumps = 0

    def _is_lost(self, track: Track, time_ms: int) -> bool:
        longest_ms = _LONGEST_GAP_MS if len(self.tracks) < _MOST_SIGNALS else 0
        return track.time_ms != self.time_ms and not 0 <= elapsed_ms(time_ms, track.time_ms) <= longest_ms

    def observe(
        self,
        satellite: int,
        signal: int,
        code_ms: int,
        code: int,
        phase: int,
        rate_m_s: float | None,
        cn0_dbhz: int,
        lock_ms: int,
        half_cycle: int,
    ) -> None:
        key, time_ms = satellite << 2 | signal & 3, self.time_ms
        track = self.tracks.get(key)
        if track is None:
            if len(self.tracks) >= _MOST_SIGNALS:
                return
            track = self.tracks[key] = Track(key, time_ms)
        elif track.time_ms == time_ms:
            return
        step_ms = (time_ms - track.time_ms) % 604800000
        state = signal | half_cycle << 3
        # Lock times are coarse: a reported one may be half the true one.
        if (
            state == track.state
            and phase >= 0
            and track.phase >= 0
            and lock_ms >= track.lock_ms
            and step_ms <= 2 * lock_ms + 32
            and step_ms <= _LONGEST_GAP_MS
            and self._window_ms
        ):
            track.step_ms = step_ms
            track.phase_step = phase_step = ((phase - track.phase + 0x10000000) & 0x1FFFFFFF) - 0x10000000
            track.code_step = code_step = code - track.code + (code_ms - track.code_ms << 29)
            if (phase_step - code_step + 0x4000) & 0x1FFF8000:  # more than 9 m apart
                self._code_jumps += 1
            if rate_m_s is not None and track.rate_m_s is not None:
                gap_m = phase_step * TICK_M - (rate_m_s + track.rate_m_s) * step_ms * 5e-4
                if abs(gap_m) > 1.0:
                    self._doppler_gaps.append((track, gap_m))
        elif track.smoothed_ms:
            track.restart()
        else:
            track.step_ms = 0
        track.state, track.time_ms, track.lock_ms = state, time_ms, lock_ms
        track.code_ms, track.code, track.phase = code_ms, code, phase
        track.rate_m_s, track.cn0_dbhz = rate_m_s, cn0_dbhz
        (self.further if signal & 3 else self.seen).append(track)

    def end(self) -> None:
        """Check the epoch's phases for slips, and smooth the code with those that held."""
        if self._doppler_gaps:
            self._check_doppler()
        steady = self._follow_ionosphere() if self.further else ()
        clock_step = self._code_clock_step() if self._code_jumps > 2 else 0
        for tracks in (self.seen, self.further):
            for track in tracks:
                step_ms = track.step_ms
                if not step_ms:
                    continue
                drift = ((track.phase_step - track.code_step - clock_step + 0x10000000) & 0x1FFFFFFF) - 0x10000000
                lag_m = track.lag_m + drift * TICK_M
                if abs(lag_m) > _CODE_CARRIER_GATE_M:
                    track.restart()
                    continue
                window_ms = self._two_band_window_ms if track.key in steady else self._window_ms
                track.smoothed_ms = held_ms = min(track.smoothed_ms + step_ms, max(window_ms - step_ms, 1))
                track.lag_m = lag_m * held_ms / (held_ms + step_ms)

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
        gaps, clock_m = self._doppler_gaps, 0.0
        if len(gaps) > 2 and 2 * len(gaps) > len(self._carried()):
            clock_m = sorted(gap_m for _, gap_m in gaps)[len(gaps) // 2]
        for track, gap_m in gaps:
            step_s = track.step_ms / 1000  # a manoeuvre between two samples strays as well
            if abs(gap_m - clock_m) > 1.0 + 2.0 * step_s * step_s:
                track.restart()
        gaps.clear()

    def _follow_ionosphere(self) -> set[int]:
        """Two phases differ only by the ionosphere: find slips, and keep the smoothing from
        diverging. Gives the keys of the signals that may use the long window."""
        changes_m: dict[int, float] = {}
        suspects = []
        for track in self.further:
            first = self.tracks.get(track.key & ~3)
            if not (track.step_ms and first and first.time_ms == track.time_ms and first.step_ms == track.step_ms):
                continue
            apart_m = wrap_ticks(first.phase_step - track.phase_step) * TICK_M
            if abs(apart_m) > 0.045 + 5e-6 * track.step_ms:
                track.restart()
                suspects.append(first)
                continue
            ratio = ionosphere_ratio(track.key >> 8, track.key & 3)
            if first.key not in changes_m:
                changes_m[first.key] = apart_m / (ratio - 1)
                first.lag_m += 2 * changes_m[first.key]
            changes_m[track.key] = ratio * changes_m[first.key]
            track.lag_m += 2 * changes_m[track.key]
        for first in suspects:
            if first.key not in changes_m:  # no third band vouches for it
                first.restart()
        return set(changes_m)
