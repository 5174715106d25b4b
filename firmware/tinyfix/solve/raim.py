"""Receiver autonomous integrity monitoring: fault detection and exclusion by robust reweighting.

The test statistic is Baarda's normalised residual ("A testing procedure for use in geodetic
networks", 1968). The weights are Tukey's biweight (Beaton and Tukey, Technometrics 16, 1974).
"""

from ..common.compat import TYPE_CHECKING, const
from ..common.numeric import median
from .least_squares import COORDINATES, solve

if TYPE_CHECKING:
    from .least_squares import Groups, Solution
    from .row import Row

# The biweight reaches zero here. Lower excludes sound rows; higher widens the protection levels.
CUT_SIGMAS = 6.0
EXCLUDED_SHARE = 1e-6  # of the full weight. It is not zero, so that the row's clock stays defined.
_LEAST_BIWEIGHT_ROOT = 0.001
_WHOLE_WEIGHT_ROOT = 0.95  # A row that would keep nine tenths of its weight keeps all, which takes no heap.
_CHI_SQUARE_MEDIAN = 0.455
_SETTLED_SHARE = 0.25  # A weight that changes by more of its full value calls for another pass.
_MOST_PASSES = const(10)
_PASSES_WITH_FREE_SCALE = const(2)
_SUSPECT_VARIANCE = const(16)  # Residuals this large may come from a whole constellation.
_MOST_EXCLUDED_DIVISOR = const(3)
# Among towers, a range that is too long is excluded at about a quarter of the residual of a short one.
_MOST_REFLECTION_BIAS = const(12)


class ResidualTest:
    """A solution, and what its residuals say about it."""

    def __init__(self, solution: "Solution") -> None:
        self.solution = solution
        self.rows, self.residuals, self._squares = solution.find_residuals()
        self.excluded: list[Row] = []
        self.is_settled = False
        squares = [square for square in self._squares if square]
        # This is the variance of unit weight, taken from the median so that faults do not inflate it.
        self.unit_variance = median(squares) / _CHI_SQUARE_MEDIAN if squares else 0.0

    def reweigh(self, variance_factor: float, expects_reflections: bool) -> None:
        self.solution.variance_factor = variance_factor
        cut = CUT_SIGMAS * CUT_SIGMAS * variance_factor
        self.is_settled = True
        # Where residuals are large, reflections are the likely cause, and those only lengthen a range.
        long_bias = 1 + min(max(variance_factor - 1, 0) / 2, _MOST_REFLECTION_BIAS * expects_reflections)
        squares, self._squares = self._squares, self._squares[:0]  # They have no further use, and take heap.
        for row, residual, square in zip(self.rows, self.residuals, squares):
            full_weight = row.full_weight
            root = 1 - square / cut * (long_bias if residual > 0 else 1)
            if root > _WHOLE_WEIGHT_ROOT:
                weight = full_weight
            elif root > _LEAST_BIWEIGHT_ROOT:
                weight = full_weight * root * root
            else:
                weight = full_weight * EXCLUDED_SHARE
                self.excluded.append(row)
            change = abs(weight - row.weight)
            if change > _SETTLED_SHARE * full_weight or change * square > full_weight * variance_factor:
                self.is_settled = False
            row.weight = weight

    def remaining_redundancy(self) -> int:
        return self.solution.redundancy - len(self.excluded)

    def spare_satellites(self) -> int:
        """Redundancy against a satellite that is wrong on all its bands. Further bands add none."""
        spare = -COORDINATES - len(first_bands(self.excluded))
        for clock in self.solution.clocks:
            if not clock.members[0].is_further:
                spare += len(clock.members) - 1
        return spare

    def excludes_too_many(self) -> bool:
        """A third of the satellites, or so many that none is left to check the others."""
        if not self.excluded:
            return False
        lost, count = len(first_bands(self.excluded)), len(first_bands(self.rows))
        return self.spare_satellites() < 1 or _MOST_EXCLUDED_DIVISOR * lost > count

    def is_clear(self) -> bool:
        """Whether faults of single satellites have explained the residuals."""
        return self.is_settled and self.unit_variance <= _SUSPECT_VARIANCE and not self.excludes_too_many()

    def median_residual_m(self) -> float:
        residuals_m = [abs(residual) for row, residual in zip(self.rows, self.residuals) if not row.is_further]
        return median(residuals_m or [0.0])


def first_bands(rows: "list[Row]") -> "list[Row]":
    return [row for row in rows if not row.is_further]


class Raim:
    """Solves and reweighs in turn, until the weights stand still. `test` is None if there is no solution.

    The scale comes from the median residual, so it is wide while a gross fault still bends the
    solution: the worst rows go first, and good rows that went with them return.
    """

    def __init__(self, groups: "Groups", least_factor: float, expects_reflections: bool = False) -> None:
        self.test: ResidualTest | None = None
        self.is_done = False
        self._groups, self._least_factor, self._expects_reflections = groups, least_factor, expects_reflections
        self._solution: Solution | None = None
        self._factor = 0.0
        self._passes = 0

    def advance(self) -> None:
        """Solve, or else test the solution and reweigh."""
        if not self._solution:
            self._solution, self.test = solve(self._groups), None
            self.is_done = not self._solution
            return
        self.test, self._solution = ResidualTest(self._solution), None
        self._passes += 1
        # A scale that could rise again would let a doubtful row go in and out for ever.
        factor = self.test.unit_variance
        if self._passes > _PASSES_WITH_FREE_SCALE:
            factor = min(factor, self._factor)
        self._factor = max(factor, self._least_factor)
        self.test.reweigh(self._factor, self._expects_reflections)
        self.is_done = self.test.is_settled or self._passes == _MOST_PASSES


def robust_solve(groups: "Groups", least_factor: float) -> ResidualTest | None:
    raim = Raim(groups, least_factor)
    while not raim.is_done:
        raim.advance()
    return raim.test
