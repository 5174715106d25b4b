"""Solves phases whose ambiguities are known, and finds those that do not fit."""

from ..compat import TYPE_CHECKING, const
from ..gnss import satellite_of, system_of
from ..solve.least_squares import COORDINATES, solve
from ..solve.raim import normalised_square

if TYPE_CHECKING:
    from ..solve.least_squares import Solution
    from ..solve.row import Row

_OUTLIER_VARIANCES = const(16)  # Lower drops sound signals in multipath; higher lets half a cycle through.
_MOST_OUTLIERS = const(6)
# With this much redundancy, no row can hide a fault by its leverage, and the quicker test will do.
_AMPLE_REDUNDANCY = const(12)
_QUIET_VARIANCES = const(8)


class Screening:
    """`solution` is None if nothing was left that agrees."""

    def __init__(self, groups: "list[list[Row]]") -> None:
        self.outliers: list[Row] = []
        self.unit_variance = 0.0
        self.solution: Solution | None = None
        while len(self.outliers) <= _MOST_OUTLIERS:
            solution = solve(groups)
            if not solution or solution.redundancy < 1:
                return
            squares = solution.weighted_squares()
            is_quiet = solution.redundancy >= _AMPLE_REDUNDANCY and max(squares) < _QUIET_VARIANCES
            worst = None if is_quiet else max(solution.find_residuals(), key=normalised_square)
            if not worst or normalised_square(worst) < _OUTLIER_VARIANCES:
                self.solution, self.unit_variance = solution, sum(squares) / solution.redundancy
                return
            self.outliers.append(worst)
            groups = [[row for row in rows if row is not worst] for rows in groups]

    def spare_satellites(self) -> int:
        """Beyond those that the position and each constellation's clock need. Further bands add none."""
        assert self.solution
        satellites = {satellite_of(row.key) for clock in self.solution.clocks for row in clock.members}
        systems = {system_of(clock.members[0].key) for clock in self.solution.clocks}
        return len(satellites) - len(systems) - COORDINATES
