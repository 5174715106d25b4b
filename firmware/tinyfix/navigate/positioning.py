"""Judges the position that one epoch's code ranges give, and chooses between DGNSS and SPP."""

from ..common.compat import TYPE_CHECKING, const
from ..correct.source import FROM_BASE, FROM_NOWHERE
from ..fix import BAD_CORRECTIONS, INCONSISTENT, POOR_GEOMETRY, TOO_FEW_CORRECTIONS, TOO_FEW_SATELLITES
from ..solve.least_squares import COORDINATES
from ..solve.protection import UNBOUNDED_M, protection_levels_m
from ..track.signal import UNPROVEN_SHARE

if TYPE_CHECKING:
    from ..solve.raim import ResidualTest
    from .ranging import Ranges

# Variances of unit weight: 1 means that the residuals are as the noise model says.
_LEAST_FACTOR = 0.2  # However small the residuals are, no range is held to less.
_CLEAN_VARIANCE = const(4)  # Above this they are reflections or faults, and DGNSS is compared with SPP.
_WORST_VARIANCE = const(36)  # for each range to spare beyond two
_WORST_SIGMA_M = const(50)

# How the residuals scale the noise model.
_MODEL_RANGES = const(3)  # The model itself counts as this many residuals.
_LEARNING_MS = const(30000)  # Shorter makes the stated sigma jumpy; longer is slow to see a street canyon.
_MOST_GAIN = 0.3
_FIRST_GAIN = 0.7
_MOST_GROWTH = const(4)
_UNCHECKED_FACTOR = const(24)  # With no satellite to spare, a fault can hide: the sigma is five times wider.
_REFLECTION_CORRELATION = 0.5  # between the errors of two reflected signals

_HARMFUL_RATIO = const(2)  # Corrections that make the residuals this many times larger are refused.
_BASE_NOISE_M = 1.5  # A sound but noisy base may add this to the median residual, beyond that ratio.


class CodePosition:
    """The solution of one set of ranges. `failure` is why it must not be used, or empty."""

    def __init__(self, ranges: "Ranges", learnt_factor: float) -> None:
        self.ranges = ranges
        self.learnt_factor = learnt_factor
        self.test: ResidualTest | None = None
        self.failure = ""
        self.spare = 0  # satellites beyond those that it needed
        self.found_m: list[float] = []  # from the anchor
        self._factor = 1.0

    def least_factor(self) -> float:
        return max(self.learnt_factor, _LEAST_FACTOR)

    def judge(self, test: "ResidualTest | None", since_ms: int) -> None:
        self.test = test
        if not test:
            is_too_few = sum([len(rows) - 1 for rows in self.ranges.groups.values()]) < COORDINATES
            self.failure = TOO_FEW_SATELLITES if is_too_few else POOR_GEOMETRY
            return
        self.spare, redundancy = test.spare_satellites(), test.remaining_redundancy()
        self.found_m = [at_m + shift_m for at_m, shift_m in zip(self.ranges.position_m, test.solution.shift)]
        # Large residuals all round can be stated as a large error, if there are enough to judge by.
        if test.unit_variance > _WORST_VARIANCE * max(redundancy - 2, 1) or test.excludes_too_many():
            self.failure = INCONSISTENT
            return
        self._learn((redundancy * test.unit_variance + _MODEL_RANGES) / (redundancy + _MODEL_RANGES), since_ms)
        spare, solution = max(self.spare, 0), test.solution
        solution.variance_factor = self._factor * (1 + _UNCHECKED_FACTOR / (1 + spare) ** 3)
        east_m2, north_m2, _ = solution.variances()
        if east_m2 + north_m2 > _WORST_SIGMA_M * _WORST_SIGMA_M:
            self.failure = POOR_GEOMETRY
        # One wall reflects many signals alike, so what the open sky does not explain does not average out.
        reflected_share = max(1 - _CLEAN_VARIANCE / self.learnt_factor, 0.0)
        solution.variance_factor *= 1 + _REFLECTION_CORRELATION * reflected_share * spare

    def is_clean(self) -> bool:
        return bool(self.test and self.test.unit_variance < _CLEAN_VARIANCE)

    def doubts_corrections(self) -> bool:
        return self.ranges.rank != FROM_NOWHERE and bool(self.failure or not self.is_clean())

    def variances_m2(self) -> list[float]:
        assert self.test
        return [own + shared for own, shared in zip(self.test.solution.variances(), self.ranges.shared_m2)]

    def protection_m(self) -> tuple[float, float]:
        if self.spare < 1 or not self.test:
            return UNBOUNDED_M, UNBOUNDED_M
        return protection_levels_m(self.test.solution, max(self._factor, _LEAST_FACTOR), self.ranges.shared_m2)

    def weight_shares(self) -> dict[int, float]:
        """By key, for RAIM to start from the next time. After a failure, it starts from equal ones."""
        shares = {
            row.key: 1.0 if self.failure else UNPROVEN_SHARE for rows in self.ranges.groups.values() for row in rows
        }
        for row in self.test.rows if self.test and not self.failure else ():
            shares[row.key] = row.weight / row.full_weight if row.weight < row.full_weight else 1.0
        return shares

    def _learn(self, seen: float, since_ms: int) -> None:
        gain, learnt = min(since_ms / _LEARNING_MS, _MOST_GAIN) if since_ms else _FIRST_GAIN, self.learnt_factor
        self.learnt_factor = learnt + gain * (min(seen, _MOST_GROWTH * learnt) - learnt)
        # Much of SPP's error fits a wrong position perfectly, so its residuals may only raise the model.
        self._factor = max(self.learnt_factor, seen, 0.0 if self.ranges.rank == FROM_BASE else 1.0)


class Positioning:
    """What one code position hands on to the next."""

    def __init__(self) -> None:
        self.refusal = ""
        self.learnt_factors = [1.0, 1.0, 1.0]  # by the rank of the source

    def choose(self, first: CodePosition, plain: CodePosition | None) -> CodePosition:
        """`plain` is the solution from a lower source, where `first` doubts its corrections."""
        best, refusal = first, ""
        if plain and (first.failure or self._is_harmful(first, plain)):
            best, refusal = plain, BAD_CORRECTIONS if first.test else TOO_FEW_CORRECTIONS
        self.refusal = refusal
        self.learnt_factors[best.ranges.rank] = best.learnt_factor
        return best

    def _is_harmful(self, corrected: CodePosition, plain: CodePosition) -> bool:
        """Once refused, corrections must come nearer to SPP, so that the fix does not go back and forth."""
        if plain.failure or not (corrected.test and plain.test):
            return False
        ratio = 1 if self.refusal else _HARMFUL_RATIO
        return corrected.test.median_residual_m() > ratio * plain.test.median_residual_m() + _BASE_NOISE_M
