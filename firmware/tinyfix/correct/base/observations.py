"""Corrections from a base's observations.

1. `measure`: the PRC is the range from the base minus its smoothed code. The RRC comes from its carrier.
2. `_clock`: the base's clock is taken out, so that corrections of different ages agree.
3. `_filtered_rate`: each RRC is smoothed, and shows a slip that the base did not flag.
"""

from ...common.compat import TYPE_CHECKING, const, record
from ...common.gnss import (
    GLONASS,
    PRECISE,
    TICK_M,
    TICK_S,
    satellite_of,
    system_of,
    wrap_ticks,
)
from ...common.gpstime import week_elapsed_ms
from ...common.numeric import median
from ...sky.fields import ISSUE
from ...track.noise import code_variance_m2
from ...track.sky_view import fit_of
from ..correction import FOUND_BAD, Correction, in_cm2

if TYPE_CHECKING:
    from ...track.signal import Track
    from ...track.sky_view import Fits

_LOWEST_SINE = 0.07  # This is 4 degrees, at the base.
_CHANNEL_BIAS_M2 = 0.6  # Unlike receivers delay each GLONASS frequency channel differently.
_MOVING_M_S = 0.07  # When most rates jump by this much at once, the antenna has moved.
# Carried from epoch to epoch, the clock would wander off and take the floats' precision along.
_DRIFT_PULL = 0.3
# A phase that leaves its RRC by more has slipped. Wider misses half a cycle; narrower trips on the ionosphere.
_SLIP_MM = const(70)
_SLIP_MM_PER_MS = 0.02
# A smoothed code has stepped if it changes by this, beyond the share of the raw code's noise that it has let in.
_STEP_MM = const(300)
_RAW_NOISE_MM = const(8000)
_GAP_MS = const(5000)
_RATE_WINDOW_MS = const(10000)
_AT_ANCHOR = (0.0, 0.0, 0.0)


@record
class Measured:
    """A signal's new correction, with the base's clock still in it, and the one that it will replace."""

    def __init__(self, track: "Track", correction: Correction, old: Correction | None, sine: float) -> None:
        self.base_track = track
        self.fresh = correction
        self.previous = old
        self.base_sine = sine


def measure(
    tracks: "list[Track]", fits: "Fits", rover_fits: "Fits", old: dict[int, Correction], is_in_epoch: bool
) -> list[Measured]:
    """For those of the base's signals whose satellites the rover has a fit for. The base may be in mid-epoch."""
    measured, clock = [], None
    for track in tracks:
        fit = fit_of(fits, track.key)
        if fit is None or fit.sin_elevation() < _LOWEST_SINE or satellite_of(track.key) not in rover_fits:
            continue
        t = fit.since_node_s(track.seen_ms, fit.whole_ms_of(track.code_ms, track.code), track.code)
        if clock is None:  # A rough clock keeps the floats small.
            clock = int(fit.excess_m(t, track.code) / TICK_M)
        prc_m, rrc_m_s = -fit.excess_m(t, track.code - clock) - track.lag_m(), None
        if track.step_ms:
            if is_in_epoch:  # The lag still belongs to the last code, so the carrier brings that one up to date.
                prc_m -= wrap_ticks(track.phase_step - track.code_step) * TICK_M
            step_s = 1e-3 * track.step_ms - TICK_S * track.code_step
            rrc_m_s = fit.mean_rate_m_s(t, step_s, _AT_ANCHOR) - track.phase_step * TICK_M / step_s
        fresh = Correction(fit.ephemeris.fields[ISSUE], track.seen_ms, prc_m, rrc_m_s, 0, track.signal & PRECISE)
        measured.append(Measured(track, fresh, old.get(track.key), fit.sin_elevation()))
    return measured


def take_clock_out(measured: list[Measured]) -> tuple[list[tuple[int, Correction]], bool]:
    """Gives the finished corrections with their keys, and whether the measurements have made a break.

    Most phases step at once when the antenna moves, or another station takes over. Their smoothing is then void.
    """
    finished = []
    clock_m, drift_m_s, is_moving = _clock(measured)
    has_broken = is_moving or _have_most_stepped(measured)
    for entry in measured:
        track, fresh, old = entry.base_track, entry.fresh, entry.previous
        if old and old.epoch_ms == fresh.epoch_ms:
            continue
        old_m_s = old.rrc_m_s if old else None
        if fresh.rrc_m_s is None:
            fresh.rrc_m_s = old_m_s
        else:
            fresh.rrc_m_s = None if has_broken else _filtered_rate(fresh.rrc_m_s - drift_m_s, old_m_s, track.step_ms)
            if fresh.rrc_m_s is None:
                fresh.prc_m += track.lag_m()
                track.restart()
        fresh.prc_m -= clock_m
        variance_m2 = code_variance_m2(track, entry.base_sine)
        if system_of(track.key) == GLONASS:
            variance_m2 += _CHANNEL_BIAS_M2
        fresh.variance_cm2 = in_cm2(variance_m2)
        finished.append((track.key, fresh))
    return finished, has_broken


def _have_most_stepped(measured: list[Measured]) -> bool:
    """Each change is held against the one before it, which has the same clock if it is of the same age."""
    stepped, last_m, last_age_ms = 0, 0.0, 0
    for entry in measured:
        track, old = entry.base_track, entry.previous
        if old and old.rrc_m_s is not None and old.epoch_ms != track.seen_ms:
            age_ms, change_m = week_elapsed_ms(track.seen_ms, old.epoch_ms), entry.fresh.prc_m - old.prc_m
            if track.smoothed_ms < min(age_ms, _GAP_MS) or not track.smoothed_ms:
                stepped += age_ms <= _GAP_MS or track.lock_ms > age_ms  # Else the base has only been switched off.
            elif age_ms == last_age_ms:
                stepped += 1000 * abs(change_m - last_m) > _STEP_MM + _RAW_NOISE_MM * age_ms // track.smoothed_ms
            last_m, last_age_ms = change_m, age_ms
    return 2 * stepped > len(measured)


def _clock(measured: list[Measured]) -> tuple[float, float, bool]:
    """The offset and the drift that the new corrections share against the old, and whether the base moves."""
    changes_m, changes_m_s, old_sum_m_s = [], [], 0.0
    for entry in measured:
        fresh, old = entry.fresh, entry.previous
        if old and old.issue != FOUND_BAD:
            age_s = week_elapsed_ms(fresh.epoch_ms, old.epoch_ms) / 1000
            changes_m.append(fresh.prc_m - old.prc_m - (old.rrc_m_s or 0.0) * age_s)
            if fresh.rrc_m_s is not None and old.rrc_m_s is not None:
                changes_m_s.append(fresh.rrc_m_s - old.rrc_m_s)
                old_sum_m_s += old.rrc_m_s
    if not changes_m:
        changes_m = [entry.fresh.prc_m for entry in measured]
    clock_m = median(changes_m or [0.0])
    if not changes_m_s:
        rates_m_s = [entry.fresh.rrc_m_s for entry in measured if entry.fresh.rrc_m_s is not None]
        return clock_m, median(rates_m_s or [0.0]), False
    drift_m_s = median(changes_m_s)
    jumps = [change for change in changes_m_s if abs(change - drift_m_s) > _MOVING_M_S]
    return clock_m, drift_m_s + _DRIFT_PULL * old_sum_m_s / len(changes_m_s), 2 * len(jumps) > len(changes_m_s)


def _filtered_rate(new_m_s: float, old_m_s: float | None, step_ms: int) -> float | None:
    """None if the phase has slipped."""
    if abs(new_m_s - (old_m_s or 0.0)) * step_ms > _SLIP_MM + _SLIP_MM_PER_MS * step_ms:
        return None
    return new_m_s if old_m_s is None else old_m_s + (new_m_s - old_m_s) * min(1.0, step_ms / _RATE_WINDOW_MS)
