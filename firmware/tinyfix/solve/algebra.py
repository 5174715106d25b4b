"""Weighted least squares for three coordinates and any number of clocks.

A row is the list `[east, north, up, misfit, weight, full_weight, track]`: the range's gradient,
measured minus modelled, the weight in use, and the weight it has when fully trusted. Rows come in
groups that share a clock. Centring each group on its weighted mean eliminates that clock, so the
normal matrix is always 3 by 3.
"""

from ..compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    Row = list[Any]
    Groups = Iterable[list[Row]]
    Symmetric = tuple[float, float, float, float, float, float]  # ee, en, eu, nn, nu, uu

MISFIT = const(3)
WEIGHT = const(4)
FULL_WEIGHT = const(5)
TRACK = const(6)


class Solution:
    def __init__(
        self,
        shift: tuple[float, float, float],
        covariance: "Symmetric",
        centres: "list[tuple[list[Row], float, float, float, float, float]]",
    ) -> None:
        self.shift = shift
        self.covariance = covariance
        self.centres = centres  # per group: rows, mean gradient, mean misfit, variance of that mean
        self.redundancy = sum(len(centre[0]) - 1 for centre in centres) - 3
        self.variance_factor = 1.0

    def variances(self) -> tuple[float, float, float]:
        covariance, factor = self.covariance, self.variance_factor
        return factor * covariance[0], factor * covariance[3], factor * covariance[5]

    def residuals(self) -> "list[tuple[Row, float]]":
        x, y, z = self.shift
        result = []
        for rows, mean_e, mean_n, mean_u, mean_misfit, _ in self.centres:
            clock = mean_misfit - mean_e * x - mean_n * y - mean_u * z
            result += [(row, row[3] - clock - row[0] * x - row[1] * y - row[2] * z) for row in rows]
        return result

    def influences(self) -> "list[tuple[Row, float, float, float, float]]":
        """For each row: its residual, the variance of its fitted value, and the squares of how far
        a misfit of unit weight moves the solution, horizontally and vertically."""
        x, y, z = self.shift
        ee, en, eu, nn, nu, uu = self.covariance
        result = []
        for rows, mean_e, mean_n, mean_u, mean_misfit, clock_variance in self.centres:
            for row in rows:
                e, n, u = row[0] - mean_e, row[1] - mean_n, row[2] - mean_u
                east, north, up = ee * e + en * n + eu * u, en * e + nn * n + nu * u, eu * e + nu * n + uu * u
                residual = row[3] - mean_misfit - e * x - n * y - u * z
                fitted = clock_variance + e * east + n * north + u * up
                result.append((row, residual, fitted, east * east + north * north, up * up))
        return result


def solve(groups: "Groups") -> Solution | None:
    """None if the geometry does not fix all three coordinates."""
    ee = en = eu = nn = nu = uu = em = nm = um = 0.0
    centres = []
    for rows in groups:
        if len(rows) < 2:  # its clock absorbs a lone row
            continue
        total = sum_e = sum_n = sum_u = sum_m = 0.0
        # Count from the heaviest row, so that float32 loses nothing when the mean is taken off.
        heaviest = rows[0]
        for row in rows:
            if row[4] > heaviest[4]:
                heaviest = row
        zero = heaviest[3]
        for e, n, u, misfit, weight, _, _ in rows:
            we, wn, wu, misfit = weight * e, weight * n, weight * u, misfit - zero
            total += weight
            sum_e += we
            sum_n += wn
            sum_u += wu
            sum_m += weight * misfit
            ee += we * e
            en += we * n
            eu += we * u
            nn += wn * n
            nu += wn * u
            uu += wu * u
            em += we * misfit
            nm += wn * misfit
            um += wu * misfit
        e, n, u, misfit = sum_e / total, sum_n / total, sum_u / total, sum_m / total
        ee, en, eu = ee - sum_e * e, en - sum_e * n, eu - sum_e * u
        nn, nu, uu = nn - sum_n * n, nu - sum_n * u, uu - sum_u * u
        em, nm, um = em - sum_e * misfit, nm - sum_n * misfit, um - sum_u * misfit
        centres.append((rows, e, n, u, zero + misfit, 1 / total))
    return finish((ee, en, eu, nn, nu, uu), (em, nm, um), centres)


def finish(
    normal: "Symmetric",
    right: tuple[float, float, float],
    centres: "list[tuple[list[Row], float, float, float, float, float]]",
) -> Solution | None:
    """Invert the normal matrix by cofactors, and solve."""
    ee, en, eu, nn, nu, uu = normal
    a, b, c = nn * uu - nu * nu, eu * nu - en * uu, en * nu - eu * nn
    determinant, trace = ee * a + en * b + eu * c, ee + nn + uu
    if not (trace > 1e-9 and determinant > 1e-6 * trace * trace * trace):
        return None
    a, b, c = a / determinant, b / determinant, c / determinant
    d = (ee * uu - eu * eu) / determinant
    e = (en * eu - ee * nu) / determinant
    f = (ee * nn - en * en) / determinant
    em, nm, um = right
    shift = a * em + b * nm + c * um, b * em + d * nm + e * um, c * em + e * nm + f * um
    solution = Solution(shift, (a, b, c, d, e, f), centres)
    return solution if solution.redundancy >= 0 and min(a, d, f) > 0 else None
