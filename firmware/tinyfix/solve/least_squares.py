"""Weighted least squares for three coordinates and any number of clocks.

Rows come in groups that share a clock. Centring each group on its weighted mean eliminates that
clock, so the normal matrix is always 3 by 3. In the sums, e, n and u stand for a row's gradient, and
m for its misfit.
"""

from array import array
from math import sqrt

from ..common.compat import TYPE_CHECKING, const
from .normal_equations import normal_equations

if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence

    from ..common.numeric import Vector
    from .clock import Clock
    from .row import Row

    Groups = Iterable[list[Row]]

COORDINATES = const(3)
_LEAST_REDUNDANCY_NUMBER = 0.002  # A row with less decides its own fitted value, and cannot be tested.
# Below these, float32 cannot tell the normal matrix from a singular one.
_LEAST_TRACE = 1e-9
_LEAST_DETERMINANT_SHARE = 1e-6
_ROUNDING_ROOM = 1.0002  # for a sum that is the small difference of two large ones


class Solution:
    def __init__(
        self,
        shift: "Vector",
        covariance: "Sequence[float]",
        clocks: "list[Clock]",
        redundancy: int,
        most_square_sum: float,
    ) -> None:
        self.shift = shift
        self.covariance = covariance  # The order is ee, en, eu, nn, nu, uu.
        self.clocks = clocks
        self.redundancy = redundancy
        self.most_square_sum = most_square_sum  # It bounds the weighted squares' sum, closely if the shift is short.
        self.variance_factor = 1.0

    def variances(self) -> "Vector":
        ee, _, _, nn, _, uu = self.covariance
        factor = self.variance_factor
        return factor * ee, factor * nn, factor * uu

    def east_north_correlation(self) -> float:
        ee, en, _, nn, _, _ = self.covariance
        return en / sqrt(ee * nn)

    def weighted_squares(self) -> list[float]:
        """Each residual, squared and weighted."""
        x, y, z = self.shift
        squares = []
        for clock in self.clocks:
            offset = clock.mean_misfit - clock.mean_east * x - clock.mean_north * y - clock.mean_up * z
            for row in clock.members:
                residual = row.misfit - offset - row.east * x - row.north * y - row.up * z
                squares.append(residual * residual * row.weight)
        return squares

    def find_residuals(self) -> "tuple[list[Row], array[float], array[float]]":
        """The rows that took part, their residuals, and the squares of those when normalised."""
        x, y, z = self.shift
        ee, en, eu, nn, nu, uu = self.covariance
        en, eu, nu = 2 * en, 2 * eu, 2 * nu
        rows, residuals, squares = [], array("f"), array("f")
        for clock in self.clocks:
            rows += clock.members
            for row in clock.members:
                e, n, u = row.east - clock.mean_east, row.north - clock.mean_north, row.up - clock.mean_up
                residual = row.misfit - clock.mean_misfit - e * x - n * y - u * z
                fitted = clock.mean_variance + e * (ee * e + en * n + eu * u) + n * (nn * n + nu * u) + uu * u * u
                square = _normalised_square(row, residual, fitted)
                residuals.append(residual)
                squares.append(square)
        return rows, residuals, squares


def _normalised_square(row: "Row", residual: float, fitted_variance: float) -> float:
    """The row is held against a solution without it, so that it cannot hide by its leverage."""
    free = 1 - fitted_variance * row.weight
    if free <= _LEAST_REDUNDANCY_NUMBER:
        return 0.0
    return residual * residual / (free * (free / row.full_weight + fitted_variance))


def solve(groups: "Groups") -> Solution | None:
    """None if the geometry does not fix all three coordinates."""
    groups = [rows for rows in groups if len(rows) > 1]  # Its clock absorbs a lone row.
    redundancy = sum(map(len, groups)) - len(groups) - COORDINATES
    if redundancy < 0:
        return None
    (ee, en, eu, nn, nu, uu, em, nm, um, mm), clocks = normal_equations(groups)
    covariance = _inverse(ee, en, eu, nn, nu, uu)
    if covariance is None:
        return None
    ee, en, eu, nn, nu, uu = covariance
    x, y, z = ee * em + en * nm + eu * um, en * em + nn * nm + nu * um, eu * em + nu * nm + uu * um
    return Solution((x, y, z), covariance, clocks, redundancy, _ROUNDING_ROOM * mm - x * em - y * nm - z * um)


def _inverse(ee: float, en: float, eu: float, nn: float, nu: float, uu: float) -> "Sequence[float] | None":
    """Of a symmetric matrix, by cofactors. None unless it is clearly positive definite."""
    a, b, c = nn * uu - nu * nu, eu * nu - en * uu, en * nu - eu * nn
    determinant, trace = ee * a + en * b + eu * c, ee + nn + uu
    if not (trace > _LEAST_TRACE and determinant > _LEAST_DETERMINANT_SHARE * trace * trace * trace):
        return None
    a, b, c = a / determinant, b / determinant, c / determinant
    d = (ee * uu - eu * eu) / determinant
    e = (en * eu - ee * nu) / determinant
    f = (ee * nn - en * en) / determinant
    return (a, b, c, d, e, f) if a > 0 and d > 0 and f > 0 else None
