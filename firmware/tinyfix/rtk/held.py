"""Integers that have been fixed: the position that they give, and their test in each epoch."""

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import satellite_of
from ..solve.row import Row
from .evidence import USUAL_VARIANCE
from .long_baseline import take_ionosphere_out
from .screening import Screening, hidden_error_m

if TYPE_CHECKING:
    from ..solve.least_squares import Solution
    from .differences import Difference, Differences

# What a fixed solution needs. With less, a wrong set of integers can fit as well as the right one.
_LEAST_SPARE_SATELLITES = const(1)
_LEAST_REDUNDANCY = const(2)
_ROWS_PER_OUTLIER = const(4)
_WORST_VARIANCE = const(5)
# The residuals of the last seconds scale the noise model, within these bounds.
_LEARNING_MS = const(20000)
_MOST_GAIN = 0.3
_LEAST_FACTOR = 0.5
_TEST_CAUTION = const(2)
_LOOSEST_TEST = 1.5
# Phases that drift together look mostly like motion, and show only as residuals that outgrow their usual size.
_RECENT_MS = const(4000)
_USUAL_FALL_MS = const(40000)
_USUAL_RISE_MS = const(300000)
_LEAST_USUAL = 0.25
_MOST_USUAL = 0.8
_DRIFT_GROWTH = const(3)
_WORST_DRIFT_M2 = 1e-3  # across. Beyond it, the outliers may well be the sound signals.
_STRIKES = const(3)  # Integers outlast so many failed epochs, since multipath passes and a slip does not.
_IONOSPHERE_FROM_KM = const(4)  # Nearer, an estimate of it would only add noise.


class Held:
    def __init__(self, differences: "Differences") -> None:
        self.was_refuted = False  # A test has made us let go of the integers. Whoever acts on it clears it.
        self.drift_factor = 0.0  # Times the position's covariance, this is the error that a drift may have caused.
        self._factor = 1.0
        self._recent = self._usual = USUAL_VARIANCE
        self._differences = differences
        self._strikes = 0
        self._hidden_m = 0.0, 0.0
        self._hidden_of = -1

    def adopt(self, integers: "list[tuple[Difference, int]]") -> None:
        """A signal that has slipped since they were found is no longer among the differences."""
        for difference in self._differences.by_key.values():
            difference.held_cycles = difference.proposed_cycles = None
        for difference, cycles in integers:
            difference.held_cycles = cycles

    def refute(self) -> None:
        self.was_refuted, self._strikes = True, 0
        self.adopt([])

    def integers(self) -> "list[tuple[Difference, int]]":
        return [(d, d.held_cycles) for d in self._differences.by_key.values() if d.held_cycles is not None]

    def has_any(self) -> bool:
        return any(difference.held_cycles is not None for difference in self._differences.by_key.values())

    def solve(self, rows: list[Row], step_ms: int) -> "Solution | None":
        """The way from the rows' position to the fixed one, if the held integers pass their test.

        With a step of 0, the test leaves no trace on those that follow.
        """
        groups = self._fixed_groups(rows)
        screening = Screening(groups, self._test_factor())
        solution, outliers = screening.solution, screening.outliers
        suspects = len({satellite_of(row.key) for row in outliers}) if outliers else 0
        # The less is left to compare, the likelier it is that the wrong rows were thrown out.
        if (
            solution
            and solution.redundancy >= _LEAST_REDUNDANCY + len(outliers)
            and screening.has_spare_satellites(_LEAST_SPARE_SATELLITES + suspects)
            and screening.unit_variance <= _WORST_VARIANCE
            and (not outliers or self._may_drop(len(outliers), sum(map(len, groups)), solution))
        ):
            for row in outliers:
                self._differences.by_key[row.key].held_cycles = None
            self._learn(screening.unit_variance, step_ms)
            self.drift_factor = max(self._recent - _DRIFT_GROWTH * self._usual, 0.0) * solution.redundancy
            solution.variance_factor, self._strikes = max(self._factor, _LEAST_FACTOR), 0
            return solution
        self._strikes += bool(step_ms and (outliers or screening.unit_variance > _WORST_VARIANCE))
        if self._strikes > _STRIKES:
            self.refute()
        return None

    def hidden_error_m(self, solution: "Solution", is_due: bool) -> tuple[float, float]:
        """It is worked out anew when the signals change, or `is_due`."""
        signals = sum([row.key * row.key for clock in solution.clocks for row in clock.members])
        if is_due or signals != self._hidden_of:
            self._hidden_of, self._hidden_m = signals, hidden_error_m(solution, self._test_factor())
        return self._hidden_m

    def _learn(self, unit_variance: float, step_ms: int) -> None:
        self._factor += min(step_ms / _LEARNING_MS, _MOST_GAIN) * (unit_variance - self._factor)
        self._recent += step_ms / (step_ms + _RECENT_MS) * (unit_variance - self._recent)
        lasts_ms = _USUAL_RISE_MS if self._recent > self._usual else _USUAL_FALL_MS
        target = min(max(self._recent, _LEAST_USUAL), _MOST_USUAL)
        self._usual += step_ms / (step_ms + lasts_ms) * (target - self._usual)

    def _may_drop(self, outliers: int, rows: int, solution: "Solution") -> bool:
        east_m2, north_m2, _ = solution.variances()
        return _ROWS_PER_OUTLIER * outliers <= rows and self.drift_factor * (east_m2 + north_m2) <= _WORST_DRIFT_M2

    def _test_factor(self) -> float:
        return min(max(_TEST_CAUTION * self._factor, _LEAST_FACTOR), _LOOSEST_TEST)

    def _fixed_groups(self, rows: list[Row]) -> list[list[Row]]:
        by_key = self._differences.by_key
        groups: dict[int, list[Row]] = {}
        for row in rows:
            difference = by_key[row.key]
            group, cycles = difference.group, difference.held_cycles
            if cycles is not None:
                if group not in groups:
                    groups[group] = []
                groups[group].append(difference.without(row, cycles * difference.cycle_m))
        if self._differences.distance_km > _IONOSPHERE_FROM_KM:
            take_ionosphere_out([row for group in groups.values() for row in group], by_key)
        return list(groups.values())
