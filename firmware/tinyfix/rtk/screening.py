"""Solves phases whose ambiguities are known, and finds those that do not fit."""

from math import sqrt

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import satellite_of, system_of
from ..common.numeric import transform
from ..solve.least_squares import COORDINATES, solve

if TYPE_CHECKING:
    from ..common.numeric import Vector
    from ..solve.least_squares import Solution
    from ..solve.row import Row

_OUTLIER_VARIANCES = const(16)  # Lower drops sound signals in multipath; higher lets half a cycle through.
_MOST_OUTLIERS = const(6)
# With this much redundancy, no row can hide a fault by its leverage, and the quicker test will do.
_AMPLE_REDUNDANCY = const(12)
_QUIET_VARIANCES = const(8)
_HALF_CYCLE_M = 0.095
_LEAST_WEIGHT = 1.0


class Screening:
    """`solution` is None if nothing was left that agrees."""

    def __init__(self, groups: "list[list[Row]]", variance_factor: float) -> None:
        self.outliers: list[Row] = []
        self.unit_variance = 0.0
        self.solution: Solution | None = None
        while len(self.outliers) <= _MOST_OUTLIERS:
            solution = solve(groups)
            if not solution or solution.redundancy < 1:
                return
            # No normalised residual's square exceeds the sum of the squares, so a small sum clears them all.
            square_sum, worst = solution.most_square_sum, None
            if square_sum >= _OUTLIER_VARIANCES * variance_factor:
                squares = solution.weighted_squares()
                is_quiet = (
                    solution.redundancy >= _AMPLE_REDUNDANCY and max(squares) < _QUIET_VARIANCES * variance_factor
                )
                square_sum, worst = sum(squares), None if is_quiet else _worst_outlier(solution, variance_factor)
            if not worst:
                self.solution, self.unit_variance = solution, square_sum / solution.redundancy
                return
            self.outliers.append(worst)
            groups = [[row for row in rows if row is not worst] for rows in groups]

    def has_spare_satellites(self, count: int) -> bool:
        """Beyond those that the position and each constellation's clock need. Further bands add none."""
        assert self.solution
        if max([len(clock.members) for clock in self.solution.clocks]) > count + COORDINATES:
            return True
        satellites = {satellite_of(row.key) for clock in self.solution.clocks for row in clock.members}
        systems = {system_of(clock.members[0].key) for clock in self.solution.clocks}
        return len(satellites) - len(systems) - COORDINATES >= count


def _worst_outlier(solution: "Solution", variance_factor: float) -> "Row | None":
    rows, _, squares = solution.find_residuals()
    worst = max(squares)
    return None if worst < _OUTLIER_VARIANCES * variance_factor else rows[list(squares).index(worst)]


def gains_of(solution: "Solution") -> "dict[int, Vector]":
    """By key, how far a row's misfit moves the position."""
    ee, en, eu, nn, nu, uu = solution.covariance
    covariance, gains = ((ee, en, eu), (en, nn, nu), (eu, nu, uu)), {}
    for clock in solution.clocks:
        for row in clock.members:
            e, n, u = row.east - clock.mean_east, row.north - clock.mean_north, row.up - clock.mean_up
            gains[row.key] = transform(covariance, row.weight * e, row.weight * n, row.weight * u)
    return gains


def hidden_error_m(solution: "Solution", variance_factor: float) -> tuple[float, float]:
    """How far across and up one satellite's wrong integers could move the position unseen.

    This is Baarda's minimal detectable bias, on all of the satellite's bands at once. One that is below
    half a cycle hides nothing.
    """
    ee, en, eu, nn, nu, uu = solution.covariance
    sums: dict[int, tuple[float, float, float, float]] = {}
    for clock in solution.clocks:
        for row in clock.members:
            (e, n, u, own), weight = sums.get(satellite_of(row.key), (0.0, 0.0, 0.0, 0.0)), row.weight
            sums[satellite_of(row.key)] = (
                e + weight * (row.east - clock.mean_east),
                n + weight * (row.north - clock.mean_north),
                u + weight * (row.up - clock.mean_up),
                own + weight * (1 - weight * clock.mean_variance),
            )
    across_m = up_m = 0.0
    for e, n, u, own in sums.values():
        east, north, up = transform(((ee, en, eu), (en, nn, nu), (eu, nu, uu)), e, n, u)
        bias_m = sqrt(_OUTLIER_VARIANCES * variance_factor / max(own - e * east - n * north - u * up, _LEAST_WEIGHT))
        if bias_m > _HALF_CYCLE_M:
            across_m, up_m = max(across_m, bias_m * sqrt(east * east + north * north)), max(up_m, bias_m * abs(up))
    return across_m, up_m
