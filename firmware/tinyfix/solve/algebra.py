"""Weighted least squares for three coordinates and any number of clocks.

A row is the list `[east, north, up, misfit, weight, full_weight, track]`: the range's gradient,
measured minus modelled, the weight in use, and the weight it has when fully trusted. Rows come in
groups that share a clock. Centring each group on its weighted mean eliminates that clock, so the
normal matrix is always 3 by 3.
"""

from ..compat import TYPE_CHECKING, const, micropython

if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence
    from typing import Any

    Row = list[Any]
    Groups = Iterable[list[Row]]
    Centre = tuple[list[Row], float, float, float, float, float]  # mean gradient and misfit, and its variance

try:
    from ulab import numpy
except ImportError:
    numpy = None

WEIGHT = const(4)
FULL_WEIGHT = const(5)
TRACK = const(6)
_FEWEST_FOR_ULAB = const(16)  # rows; below this, building the array costs more than it saves


class Solution:
    def __init__(
        self, shift: "Sequence[float]", covariance: "Sequence[float]", centres: "list[Centre]", redundancy: int
    ) -> None:
        self.shift = shift
        self.covariance = covariance  # ee, en, eu, nn, nu, uu
        self.centres = centres
        self.redundancy = redundancy
        self.variance_factor = 1.0

    def variances(self) -> tuple[float, float, float]:
        covariance, factor = self.covariance, self.variance_factor
        return factor * covariance[0], factor * covariance[3], factor * covariance[5]

    def weighted_squares(self) -> list[float]:
        """Each residual, squared and weighted."""
        x, y, z = self.shift
        squares = []
        for rows, mean_e, mean_n, mean_u, mean_misfit, _ in self.centres:
            clock = mean_misfit - mean_e * x - mean_n * y - mean_u * z
            for e, n, u, misfit, weight, _, _ in rows:
                residual = misfit - clock - e * x - n * y - u * z
                squares.append(residual * residual * weight)
        return squares

    def influences(self) -> "list[tuple[Row, float, float, float, float]]":
        """For each row: its residual, the variance of its fitted value, and the squares of how far
        a misfit of unit weight moves the solution, horizontally and vertically."""
        x, y, z = self.shift
        ee, en, eu, nn, nu, uu = self.covariance
        result = []
        for rows, mean_e, mean_n, mean_u, mean_misfit, clock_variance in self.centres:
            for row in rows:
                e, n, u, misfit, _, _, _ = row
                e, n, u = e - mean_e, n - mean_n, u - mean_u
                east = ee * e + en * n + eu * u
                north = en * e + nn * n + nu * u
                up = eu * e + nu * n + uu * u
                residual = misfit - mean_misfit - e * x - n * y - u * z
                fitted = clock_variance + e * east + n * north + u * up
                result.append((row, residual, fitted, east * east + north * north, up * up))
        return result


@micropython.native
def plain_moments(rows: "list[Row]", zero: float) -> "Sequence[float]":
    """Weighted sums of 1, of each column, and of their products; misfits count from `zero`."""
    total = sum_e = sum_n = sum_u = sum_m = ee = en = eu = nn = nu = uu = em = nm = um = 0.0
    for e, n, u, misfit, weight, _, _ in rows:
        misfit -= zero
        total += weight
        sum_m += weight * misfit
        part = weight * e
        sum_e += part
        ee += part * e
        en += part * n
        eu += part * u
        em += part * misfit
        part = weight * n
        sum_n += part
        nn += part * n
        nu += part * u
        nm += part * misfit
        part = weight * u
        sum_u += part
        uu += part * u
        um += part * misfit
    return total, sum_e, sum_n, sum_u, sum_m, ee, en, eu, nn, nu, uu, em, nm, um


def ulab_moments(rows: "list[Row]", zero: float) -> "Sequence[float]":
    design = numpy.array([row[:5] for row in rows])
    weights = design[:, 4].copy()
    design[:, 3] = design[:, 3] - zero
    design[:, 4] = 1.0
    e, n, u, m, one = numpy.dot(design.transpose() * weights, design).tolist()
    return one[4], e[4], n[4], u[4], m[4], e[0], e[1], e[2], n[1], n[2], u[2], e[3], n[3], u[3]


def solve(groups: "Groups") -> Solution | None:
    """None if the geometry does not fix all three coordinates."""
    ee = en = eu = nn = nu = uu = em = nm = um = 0.0
    centres, redundancy = [], -3
    for rows in groups:
        if len(rows) < 2:  # its clock absorbs a lone row
            continue
        # Count from a trusted row, so that float32 loses nothing when the mean is taken off.
        for row in rows:
            if row[4] > 0.5 * row[5]:
                break
        moments = ulab_moments if numpy and len(rows) >= _FEWEST_FOR_ULAB else plain_moments
        total, sum_e, sum_n, sum_u, sum_m, a, b, c, d, e, f, g, h, i = moments(rows, row[3])
        mean_e, mean_n, mean_u, mean_m = sum_e / total, sum_n / total, sum_u / total, sum_m / total
        ee, en, eu = ee + a - sum_e * mean_e, en + b - sum_e * mean_n, eu + c - sum_e * mean_u
        nn, nu, uu = nn + d - sum_n * mean_n, nu + e - sum_n * mean_u, uu + f - sum_u * mean_u
        em, nm, um = em + g - sum_e * mean_m, nm + h - sum_n * mean_m, um + i - sum_u * mean_m
        centres.append((rows, mean_e, mean_n, mean_u, row[3] + mean_m, 1 / total))
        redundancy += len(rows) - 1

    # The inverse, by cofactors.
    a, b, c = nn * uu - nu * nu, eu * nu - en * uu, en * nu - eu * nn
    determinant, trace = ee * a + en * b + eu * c, ee + nn + uu
    if redundancy < 0 or not (trace > 1e-9 and determinant > 1e-6 * trace * trace * trace):
        return None
    a, b, c = a / determinant, b / determinant, c / determinant
    d = (ee * uu - eu * eu) / determinant
    e = (en * eu - ee * nu) / determinant
    f = (ee * nn - en * en) / determinant
    if not (a > 0 and d > 0 and f > 0):
        return None
    shift = a * em + b * nm + c * um, b * em + d * nm + e * um, c * em + e * nm + f * um
    return Solution(shift, (a, b, c, d, e, f), centres, redundancy)
