"""Tight coupling: single satellites, while they are too few for a solution of their own.

A carrier's change measures the antenna's step along one direction, with the receiver's clock. The filter knows that
clock's rate for a while, so even one satellite helps. Ranges count as differences, which leave the clock out.
"""

from ...common.compat import TYPE_CHECKING, const
from ...common.gnss import TICK_M, TICK_S, band_kind
from ...common.numeric import median
from ...common.space import cross, inner, minus, plus, scaled
from ...track.noise import code_variance_m2, noise_power, orbit_variance_m2, unaided_model
from ...track.sky_view import fit_of
from .filter import CLOCK_RATE, DELAY, PACE, PLACE, TILT

if TYPE_CHECKING:
    from ...common.numeric import Vector
    from ...track.signal import Track
    from ...track.sky_view import Fits
    from .filter import InertialFilter

    Change = tuple[int, Vector, float, float]  # a key, its range's gradient, and its misfit with the variance

_LONGEST_STEP_MS = const(1100)  # Over a longer one, the errors at its end say too little of those at its start.
_PHASE_M2 = 3e-5
_DRIFT_M2_S2 = 1e-4  # of the ionosphere, and of the velocity within the step
_CLOCK_WALK_M2_S3 = 0.01  # of a crystal with temperature compensation
_CLOCK_START_M2_S2 = 0.01
_UNKNOWN_CLOCK_M2_S2 = 100.0
_GATE = 16.0
_SLIP_M = 0.14
_RANGE_LASTS_S = 30.0  # A range's error lasts so long, and so many count as one.


def carrier_changes(tracks: "list[Track]", fits: "Fits", from_m: "Vector", step_ms: int) -> "list[Change]":
    changes = []
    for track in tracks if 0 < step_ms <= _LONGEST_STEP_MS else ():
        fit = fit_of(fits, track.key)
        if fit and track.step_ms == step_ms:
            t = fit.since_node_s(track.seen_ms, track.code_ms, track.code)
            step_s = step_ms / 1000 - TICK_S * track.code_step
            misfit_m = track.phase_step * TICK_M - fit.mean_rate_m_s(t, step_s, from_m) * step_s
            variance_m2 = _PHASE_M2 * (1 + noise_power(track.cn0_dbhz, fit.sin_elevation())) + _DRIFT_M2_S2 * step_s**2
            gradient = fit.east_gradient(t), fit.north_gradient(t), fit.up_gradient(t)
            changes.append((track.key, gradient, misfit_m, variance_m2))
    return changes


def clock_rate_m_s(changes: "list[Change]", step_m: "Vector", step_s: float) -> float:
    """Given the antenna's step."""
    return median([misfit_m - inner(gradient, step_m) for _, gradient, misfit_m, _ in changes]) / step_s


def restart_clock(filter: "InertialFilter", rate_m_s: float, is_measured: bool) -> None:
    filter.singles[CLOCK_RATE] = rate_m_s
    filter.covariance.forget_state(CLOCK_RATE, _CLOCK_START_M2_S2 if is_measured else _UNKNOWN_CLOCK_M2_S2)


def take_carriers(filter: "InertialFilter", changes: "list[Change]", step_m: "Vector", step_s: float) -> list[int]:
    """`step_m` is the antenna's, as the filter has it. Gives the keys of the phases that have slipped."""
    covariance = filter.covariance
    covariance.add_noise(CLOCK_RATE, (_CLOCK_WALK_M2_S3 * step_s,))
    rate_m_s = clock_rate_m_s(changes, step_m, step_s)
    doubt_m2_s2 = covariance.variance_of(CLOCK_RATE) + sum(filter.variances_from(PACE))
    if (rate_m_s - filter.singles[CLOCK_RATE]) ** 2 > _GATE * doubt_m2_s2:  # The clock has stepped, or is not known.
        restart_clock(filter, rate_m_s, False)
    clock_m, slipped = filter.singles[CLOCK_RATE] * step_s, []
    force_m_s2 = filter.mean_force_m_s2
    acceleration_m_s2 = plus(force_m_s2, (0.0, 0.0, filter.strapdown.gravity_m_s2), -1.0)
    # Those that agree best go first, so that a slip meets a filter that knows the clock.
    misfits = sorted([(abs(each[2] - inner(each[1], step_m) - rate_m_s * step_s), each) for each in changes])
    for apart_m, (key, gradient, misfit_m, variance_m2) in misfits:
        # The step's error is that of the velocity at its middle.
        terms = list(enumerate(scaled(gradient, step_s), PACE))
        terms += enumerate(scaled(cross(gradient, force_m_s2), step_s * step_s / 2), TILT)
        terms += (DELAY, inner(gradient, acceleration_m_s2) * step_s), (CLOCK_RATE, step_s)
        square = covariance.update(terms, misfit_m - inner(gradient, step_m) - clock_m, variance_m2, _GATE)
        if square >= _GATE and apart_m > _SLIP_M:
            slipped.append(key)
    return slipped


def take_ranges(filter: "InertialFilter", tracks: "list[Track]", fits: "Fits", tie_m2: float, span_s: float) -> None:
    """`tie_m2` is the variance of the position that the filter's errors count from."""
    firsts: dict[int, tuple[int, Vector, float, float]] = {}
    for track in tracks:
        fit = fit_of(fits, track.key)
        if not fit:
            continue
        t = fit.since_node_s(track.seen_ms, track.code_ms, track.code)
        gradient = fit.east_gradient(t), fit.north_gradient(t), fit.up_gradient(t)
        delay_m, variance_m2 = unaided_model(fit, track.key)
        variance_m2 += orbit_variance_m2(track.key) + code_variance_m2(track, fit.sin_elevation())
        first = firsts.get(band_kind(track.key))
        # The first one's misfit stands for the clock, which keeps the floats small.
        clock = first[0] if first else track.code - fit.ticks + int(fit.excess_m(t, fit.ticks) / TICK_M)
        misfit_m = fit.excess_m(t, track.code - clock) + track.lag_m() - delay_m - inner(gradient, filter.antenna_m)
        if not first:
            firsts[band_kind(track.key)] = clock, gradient, misfit_m, variance_m2
            continue
        _, first_gradient, first_m, first_m2 = first
        variance_m2 = (variance_m2 + first_m2 + tie_m2) * max(_RANGE_LASTS_S / span_s, 1.0)
        terms = list(enumerate(minus(gradient, first_gradient), PLACE))
        filter.covariance.update(terms, misfit_m - first_m, variance_m2, _GATE * span_s / _RANGE_LASTS_S + 1)
