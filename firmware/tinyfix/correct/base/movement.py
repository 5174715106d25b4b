"""Whether corrections that stray from their settled values show that the base has moved."""

from math import sqrt

from ...common.compat import TYPE_CHECKING, const
from ...solve.least_squares import solve
from ...solve.row import Row
from ...track.sky_view import fit_of
from ..correction import FOUND_BAD

if TYPE_CHECKING:
    from ...track.sky_view import Fits
    from ..correction import Correction

_MOVED_M = 1.5
_SHIFT_VARIANCES = const(25)
_LEAST_REDUNDANCY = const(2)
_LUCK_VARIANCES = const(400)  # Few ranges to spare can agree by luck.
_LEAST_UNIT_VARIANCE = 0.01


def movement_m(keys: list[int], corrections: "dict[int, Correction]", fits: "Fits") -> float:
    """How far the corrections of these keys have left their settled values, if a move explains that. Else 0."""
    groups: dict[int, list[Row]] = {}
    for key in keys:
        correction, fit = corrections.get(key), fit_of(fits, key)
        if fit and correction and correction.issue != FOUND_BAD and correction.settled_mm is not None:
            east, north, up = fit.direction()
            weight, change_m = 1 / correction.base_variance_m2(), correction.prc_m - correction.settled_mm / 1000
            row = Row(key, east, north, up, change_m, weight, weight)
            groups.setdefault(correction.epoch_ms, []).append(row)
    solution = solve(groups.values())
    if solution is None or solution.redundancy < _LEAST_REDUNDANCY:
        return 0.0
    unit_variance = sum(solution.weighted_squares()) / solution.redundancy + _LEAST_UNIT_VARIANCE
    gate = (_SHIFT_VARIANCES + _LUCK_VARIANCES / solution.redundancy**2) * unit_variance
    moved_m2 = 0.0
    for shift_m, variance_m2 in zip(solution.shift, solution.variances()):
        if shift_m * shift_m > gate * variance_m2:
            moved_m2 += shift_m * shift_m
    return sqrt(moved_m2) if moved_m2 > _MOVED_M * _MOVED_M else 0.0
