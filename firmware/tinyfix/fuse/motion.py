"""How the rover moved: its displacement from the time-differenced carrier, and its velocity from Doppler.

See van Graas and Soloviev, "Precise velocity estimation using a stand-alone GPS receiver", 2004.
"""

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import NO_RATE, TICK_M, TICK_S
from ..solve.least_squares import solve
from ..solve.raim import robust_solve
from ..solve.row import Row
from ..track.noise import noise_power
from ..track.sky_view import fit_of

if TYPE_CHECKING:
    from ..common.numeric import Vector
    from ..correct.correction import Correction
    from ..solve.least_squares import Solution
    from ..track.receiver import Receiver
    from ..track.signal import Track
    from ..track.sky_view import Fits

_LONGEST_STEP_MS = const(35000)  # A range fit reaches no further back.
_PHASE_M2 = 1e-5
_DRIFT_M2_S2 = 4e-6  # of the ionosphere and the satellite's clock
_CORRECTED_DRIFT_SHARE = 0.05
_FEWEST_CORRECTED = const(4)  # With fewer, corrected phases share the clock of the others.
_DOPPLER_WEIGHT_S2_M2 = const(1000)
_DOPPLER_NOISE_FLOOR = 0.5
_SPARE_PHASES = const(2)
_SPARE_DOPPLERS = const(1)
_CLEAN_SQUARE = const(16)  # Within four sigma, RAIM is not needed. At three, noise alone calls for it too often.
_WORST_VARIANCE = const(100)
# Less than a cycle is noise, not a slip: it costs the row its weight, but not its smoothing.
_SLIP_M = 0.14
_SLIP_WEIGHT_SHARE = 0.1


def time_differenced_carrier(
    tracks: "list[Track]", fits: "Fits", corrections: "dict[int, Correction]", position_m: "Vector", step_ms: int
) -> "tuple[Solution | None, list[int]]":
    """The way from the last epoch's position, and the keys of the phases that have slipped."""
    if step_ms > _LONGEST_STEP_MS:
        return None, []
    tag_step_s = 1e-3 * step_ms
    drift_m2 = _DRIFT_M2_S2 * tag_step_s * tag_step_s
    corrected_drift_m2 = _CORRECTED_DRIFT_SHARE * drift_m2
    corrected: list[Row] = []
    plain: list[Row] = []
    for track in tracks:
        fit = fit_of(fits, track.key)
        if track.step_ms != step_ms or not fit:
            continue
        t = fit.since_node_s(track.seen_ms, track.code_ms, track.code)
        step_s = tag_step_s - TICK_S * track.code_step
        rate_m_s = fit.mean_rate_m_s(t, step_s, position_m)
        variance_m2 = _PHASE_M2 * (1 + noise_power(track.cn0_dbhz, fit.sin_elevation()))
        correction = corrections.get(track.key)
        if correction and correction.rrc_m_s is not None:
            rows, weight = corrected, 1 / (variance_m2 + corrected_drift_m2)
            rate_m_s -= correction.rrc_m_s
        else:
            rows, weight = plain, 1 / (variance_m2 + drift_m2)
        misfit_m = track.phase_step * TICK_M - rate_m_s * step_s
        rows.append(
            Row(track.key, fit.east_gradient(t), fit.north_gradient(t), fit.up_gradient(t), misfit_m, weight, weight)
        )
    groups = [corrected, plain] if len(corrected) >= _FEWEST_CORRECTED else [corrected + plain]
    return _checked(groups, _SPARE_PHASES)


def true_step_s(moved: "Solution", rover: "Receiver", step_ms: int) -> float:
    """A step of the receiver's clock makes the true interval differ from that of the time tags."""
    track = rover.tracks[moved.clocks[0].members[0].key]
    return step_ms / 1000 - TICK_S * track.code_step


def doppler_velocity(tracks: "list[Track]", fits: "Fits", position_m: "Vector") -> "Solution | None":
    rows = []
    for track in tracks:
        fit = fit_of(fits, track.key)
        if track.doppler == NO_RATE or not fit:
            continue
        t = fit.since_node_s(track.seen_ms, track.code_ms, track.code)
        misfit_m_s = track.doppler * TICK_M - fit.mean_rate_m_s(t, 0.0, position_m)
        weight = _DOPPLER_WEIGHT_S2_M2 / (_DOPPLER_NOISE_FLOOR + noise_power(track.cn0_dbhz, fit.sin_elevation()))
        rows.append(
            Row(track.key, fit.east_gradient(t), fit.north_gradient(t), fit.up_gradient(t), misfit_m_s, weight, weight)
        )
    solution, _ = _checked([rows], _SPARE_DOPPLERS)
    return solution


def _checked(groups: list[list[Row]], least_redundancy: int) -> "tuple[Solution | None, list[int]]":
    """A solution that its residuals bear out, and the keys of the rows that are a slip away from it."""
    solution = solve(groups)
    if solution is None or solution.redundancy < least_redundancy:
        return None, []
    squares = solution.weighted_squares()
    if max(squares) < _CLEAN_SQUARE:
        solution.variance_factor = (sum(squares) + 1) / (solution.redundancy + 1)
        return solution, []
    test = robust_solve(groups, 1.0)
    if not test or test.remaining_redundancy() < least_redundancy or not test.unit_variance < _WORST_VARIANCE:
        return None, []
    return test.solution, [
        row.key
        for row, residual in zip(test.rows, test.residuals)
        if abs(residual) > _SLIP_M and row.weight < _SLIP_WEIGHT_SHARE * row.full_weight
    ]
