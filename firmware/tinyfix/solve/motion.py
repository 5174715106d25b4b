"""How the rover moved: its displacement from carrier differences, its velocity from Doppler."""

from ..compat import TYPE_CHECKING, const
from ..gnss import NO_RATE, TICK_M, TICK_S
from .algebra import TRACK, Solution, solve
from .integrity import robust_solve
from .noise import weakness

if TYPE_CHECKING:
    from collections.abc import Sequence

    from .algebra import Row
    from .corrections import Correction
    from .receiver import Track

_LONGEST_STEP_MS = const(35000)
_SLIP_M = 0.14
_WORST_SPREAD = const(100)


def displacement(
    tracks: "list[Track]", corrections: "dict[int, Correction]", position_m: "Sequence[float]", step_ms: int
) -> Solution | None:
    """The way from the last epoch's position. Restarts the smoothing of a phase that slipped."""
    if step_ms > _LONGEST_STEP_MS:
        return None
    east_m, north_m, up_m = position_m
    tag_step_s = 1e-3 * step_ms
    # What the ionosphere and the satellite's clock do meanwhile; corrections take most of it out.
    drift_m2 = 4e-6 * tag_step_s * tag_step_s
    corrected: list[Row] = []
    plain: list[Row] = []
    for track in tracks:
        fit = track.fit
        if track.step_ms != step_ms or not fit:
            continue
        rate, bend, jerk, e, n, u, e_rate, n_rate, u_rate, _, _ = fit.terms
        t = fit.since_node_s(track.time_ms, track.code_ms, track.code)
        step_s = tag_step_s - TICK_S * track.code_step
        # The cubic's change over the step, taken from its slope so that float32 keeps millimetres.
        start = t - step_s
        rate += (bend + jerk * start) * (t + start) + jerk * t * t + e_rate * east_m + n_rate * north_m + u_rate * up_m
        variance_m2 = 1e-5 * (1 + weakness(track.cn0_dbhz, u))
        correction = corrections.get(track.key)
        if correction and correction.rrc_m_s is not None:
            rows, weight = corrected, 1 / (variance_m2 + 0.05 * drift_m2)
            rate -= correction.rrc_m_s
        else:
            rows, weight = plain, 1 / (variance_m2 + drift_m2)
        misfit_m = track.phase_step * TICK_M - rate * step_s
        rows.append([e + t * e_rate, n + t * n_rate, u + t * u_rate, misfit_m, weight, weight, track])
    solution, outliers = _checked([corrected, plain] if len(corrected) > 3 else [corrected + plain], 2)
    for row in outliers:
        row[TRACK].restart()
    return solution


def velocity(tracks: "list[Track]", position_m: "Sequence[float]") -> Solution | None:
    east_m, north_m, up_m = position_m
    rows = []
    for track in tracks:
        fit = track.fit
        if track.rate == NO_RATE or not fit:
            continue
        rate, bend, jerk, e, n, u, e_rate, n_rate, u_rate, _, _ = fit.terms
        t = fit.since_node_s(track.time_ms, track.code_ms, track.code)
        rate += t * (2 * bend + 3 * t * jerk) + e_rate * east_m + n_rate * north_m + u_rate * up_m
        weight = 1000 / (0.5 + weakness(track.cn0_dbhz, u))
        rows.append([e + t * e_rate, n + t * n_rate, u + t * u_rate, track.rate * TICK_M - rate, weight, weight, track])
    return _checked([rows], 1)[0]


def _checked(groups: "list[list[Row]]", least_redundancy: int) -> "tuple[Solution | None, list[Row]]":
    """A solution that its residuals bear out, and the rows that are a slip away from it."""
    solution = solve(groups)
    if solution is None or solution.redundancy < least_redundancy:
        return None, []
    squares = solution.weighted_squares()
    if max(squares) < 9:
        solution.variance_factor = (sum(squares) + 1) / (solution.redundancy + 1)
        return solution, []
    verdict = robust_solve(groups, 1.0)
    if verdict and verdict.redundancy() >= least_redundancy and verdict.spread < _WORST_SPREAD:
        # Less than a cycle is noise, not a slip: it costs the row its weight, but not its smoothing.
        slipped = [
            row for row, residual, _, _, _ in verdict.influences if abs(residual) > _SLIP_M and row[4] < 0.1 * row[5]
        ]
        return verdict.solution, slipped
    return None, []
