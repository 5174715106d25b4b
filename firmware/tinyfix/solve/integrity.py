"""Fault detection and exclusion by robust reweighting, and protection levels."""

from math import sqrt

from ..compat import TYPE_CHECKING, const
from .algebra import FULL_WEIGHT, TRACK, WEIGHT, Solution, solve

if TYPE_CHECKING:
    from collections.abc import Generator, Iterator, Sequence

    from .algebra import Groups, Row

_CUT_SIGMAS = 6.0  # Tukey's biweight reaches zero here: the row is excluded
_NOISE_SIGMAS = 5.33  # the fault-free part of a protection level, for 1e-7 (RTCA DO-229)
_EXCLUDED = 1e-6  # not zero, so that a group's clock stays defined and its rows can return
_MOST_PASSES = const(10)
_MOST_LATE_BIAS = const(12)  # among towers, a late range is excluded at a quarter of the residual of an early one
_SUSPECT_SPREAD = const(16)  # residuals this large may come from a whole constellation
UNBOUNDED_M = 9999.0


class Verdict:
    """A solution, and what its residuals say about it."""

    def __init__(self, solution: Solution) -> None:
        self.solution = solution
        self.influences = solution.influences()
        self.excluded: list[Row] = []
        self.settled = False
        # Each row is held against a solution without it, so that none can hide by leverage.
        squares: list[float] = []
        self.squares = squares
        for row, residual, fitted, _, _ in self.influences:
            free = 1 - fitted * row[4]
            squares.append(residual * residual / (free * (free / row[5] + fitted)) if free > 0.002 else 0.0)
        tested = sorted(square for square in squares if square)
        self.spread = tested[len(tested) // 2] / 0.455 if tested else 0.0  # median of chi-square

    def reweigh(self, variance_factor: float, most_late_bias: float) -> None:
        self.solution.variance_factor = variance_factor
        cut = _CUT_SIGMAS * _CUT_SIGMAS * variance_factor
        self.settled = True
        # Where residuals are large, reflections are the likely cause, and those only come late.
        late = 1 + min(max(variance_factor - 1, 0) / 2, most_late_bias)
        for influence, square in zip(self.influences, self.squares):
            row = influence[0]
            trust = 1 - square / cut * (late if influence[1] > 0 else 1)
            if trust > 0.001:
                weight = row[5] * trust * trust
            else:
                weight = row[5] * _EXCLUDED
                self.excluded.append(row)
            change = abs(weight - row[4])
            if change > 0.25 * row[5] or change * square > row[5] * variance_factor:
                self.settled = False
            row[4] = weight

    def redundancy(self) -> int:
        return self.solution.redundancy - len(self.excluded)

    def spare_satellites(self) -> int:
        """Redundancy against a satellite that is wrong on all its bands, which further bands do not add to."""
        first_bands = (centre[0] for centre in self.solution.centres if not centre[0][0][TRACK].key & 3)
        lost = sum(not row[TRACK].key & 3 for row in self.excluded)
        return sum(len(rows) - 1 for rows in first_bands) - 3 - lost

    def excludes_too_many(self) -> bool:
        """A third of the satellites, or so many that none is left to check the others."""
        if not self.excluded:
            return False
        satellites = sum(len(centre[0]) for centre in self.solution.centres if not centre[0][0][TRACK].key & 3)
        return self.spare_satellites() < 1 or 3 * sum(not row[TRACK].key & 3 for row in self.excluded) > satellites

    def is_clear(self) -> bool:
        """Whether reweighting has explained the residuals by faults of single satellites."""
        return self.settled and self.spread <= _SUSPECT_SPREAD and not self.excludes_too_many()

    def median_residual_m(self) -> float:
        """Of the first bands."""
        sizes_m = sorted(abs(influence[1]) for influence in self.influences if not influence[0][TRACK].key & 3)
        return sizes_m[len(sizes_m) // 2] if sizes_m else 0.0

    def protection_m(self, variance_factor: float, shared_m2: "Sequence[float]") -> tuple[float, float]:
        """Horizontal and vertical bounds that hold with two satellites faulty but not excluded.

        A fault that just escapes the test moves the solution by its slope times the threshold
        (Brown's RAIM). One satellite's bands fail together: their pulls add, and so do their
        leverages, which hide the fault.
        """
        sums: dict[int, list[float]] = {}
        influences = iter(self.influences)
        for centre in self.solution.centres:
            for _, (row, _, fitted, horizontal, vertical) in zip(centre[0], influences):
                key, weight = row[TRACK].key, row[WEIGHT]
                pull = weight * sqrt(max(1 - fitted * weight, 1e-4) / row[FULL_WEIGHT])
                totals = sums.get(key >> 2) or sums.setdefault(key >> 2, [0.0, 0.0, 1.0])
                totals[0] += pull * sqrt(horizontal)
                totals[1] += pull * sqrt(vertical)
                totals[2] -= weight * (fitted - centre[5] if key & 3 else fitted)
        across = [total / max(free, 1e-4) for total, _, free in sums.values()]
        upward = [total / max(free, 1e-4) for _, total, free in sums.values()]
        east, _, _, north, _, up = self.solution.covariance
        return (
            _bound(across, variance_factor, east + north, shared_m2[0] + shared_m2[1]),
            _bound(upward, variance_factor, up, shared_m2[2]),
        )


def _bound(slopes: list[float], factor: float, variance_m2: float, shared_m2: float) -> float:
    first = second = 0.0
    for slope in slopes:
        if slope > second:
            first, second = (slope, first) if slope > first else (first, slope)
    return _CUT_SIGMAS * (first + second) * sqrt(factor) + _NOISE_SIGMAS * sqrt(factor * variance_m2 + shared_m2)


def robust_passes(groups: "Groups", least_factor: float, most_late_bias: float = 0) -> "Iterator[Verdict | None]":
    """Reweigh until the weights stand still. Only the last item counts; None there is no solution.

    The scale comes from the median residual, and so is wide while a gross fault still bends the
    solution: the worst rows go first, and good rows that went with them return.
    """
    factor = 0.0
    for count in range(_MOST_PASSES):
        solution = solve(groups)
        if solution is None:
            yield None
            return
        yield None
        verdict = Verdict(solution)
        # A scale that could rise again would let a doubtful row go in and out for ever.
        factor = max(verdict.spread if count < 2 else min(verdict.spread, factor), least_factor)
        verdict.reweigh(factor, most_late_bias)
        yield verdict
        if verdict.settled:
            return


def screen(groups: "list[list[Row]]", least_factor: float) -> "Generator[None, None, Verdict | None]":
    """Exclude faulty rows, and if need be a whole constellation. Pauses before each pass."""
    verdict = None
    yield
    for verdict in robust_passes(groups, least_factor, _MOST_LATE_BIAS):  # noqa: B007
        yield
    if len(groups) > 1 and not (verdict and verdict.is_clear()):
        from .group_fault import without_culprit

        rest = yield from without_culprit(groups)
        if rest:
            for verdict in robust_passes(rest, least_factor, _MOST_LATE_BIAS):  # noqa: B007
                yield
    return verdict


def robust_solve(groups: "Groups", least_factor: float) -> Verdict | None:
    for verdict in robust_passes(groups, least_factor):  # noqa: B007
        pass
    return verdict
