"""A position from the code ranges of one epoch, tested: the receiver's own integrity monitor."""

from ..compat import TYPE_CHECKING, const
from ..fix import BAD_CORRECTIONS, DGNSS, INCONSISTENT, POOR_GEOMETRY, SPP, TOO_FEW_CORRECTIONS, TOO_FEW_SATELLITES
from .algebra import FULL_WEIGHT, TRACK, WEIGHT
from .integrity import screen
from .receiver import UNPROVEN

if TYPE_CHECKING:
    from collections.abc import Callable, Generator

    from .integrity import Verdict
    from .ranging import Ranges

LEAST_FACTOR = 0.2  # however small the residuals, no range is held to less than this share of its variance
_OPEN_SKY_FACTOR = const(4)  # residuals beyond this many times their modelled variance are reflections
_REFLECTION_CORRELATION = 0.5  # between the errors of two reflected signals
_WORST_SPREAD = const(36)
_WORST_SIGMA_M = const(50)
_DOUBTFUL_SPREAD = const(4)  # a DGNSS solution with residuals this large is compared with SPP's
_HARMFUL_RATIO = const(2)  # corrections that make the residuals this many times larger are refused
_BASE_NOISE_M = 1.5  # what a sound but noisy base may add to the median residual, beyond that ratio


class Candidate:
    """A solution of one set of ranges. `reason` is why it fails its test, or empty."""

    def __init__(self, ranges: "Ranges", verdict: "Verdict | None") -> None:
        self.ranges = ranges
        self.verdict = verdict
        self.reason = ""
        self.spare = 0  # satellites beyond those that it needed
        self.variance_factor = self.learnt_factor = 1.0


class Positioning:
    def __init__(self) -> None:
        self.reason = ""  # why the last ranges gave no position
        self.refusal = ""  # why the last position is SPP although there were enough corrections
        self._learnt = {SPP: 1.0, DGNSS: 1.0}  # what the residuals have said of the noise model

    def solve(self, make_ranges: "Callable[[bool], Ranges]", since_ms: int) -> "Generator[None, None, Candidate]":
        """DGNSS if `make_ranges(True)` allows it, unless SPP does better. Pauses before each pass."""
        best = yield from self._attempt(make_ranges(True), since_ms)
        refusal = ""
        if best.ranges.quality == DGNSS and (best.reason or (best.verdict and best.verdict.spread > _DOUBTFUL_SPREAD)):
            plain = yield from self._attempt(make_ranges(False), since_ms)
            if best.reason or self._is_harmful(best, plain):
                refusal = TOO_FEW_CORRECTIONS if best.verdict is None else BAD_CORRECTIONS
                best = plain
        self.reason, self.refusal = best.reason, refusal
        self._learnt[best.ranges.quality] = best.learnt_factor
        # The next epoch starts from these weights; after a failure, from none.
        for rows in best.ranges.groups.values():
            for row in rows:
                row[TRACK].trust = 1.0 if best.reason else UNPROVEN
        if best.verdict and not best.reason:
            for row, _, _, _, _ in best.verdict.influences:
                row[TRACK].trust = row[WEIGHT] / row[FULL_WEIGHT]
        return best

    def _is_harmful(self, corrected: Candidate, plain: Candidate) -> bool:
        """Once refused, corrections must come nearer to SPP, so that the fix does not go back and forth."""
        if plain.reason or not (corrected.verdict and plain.verdict):
            return False
        ratio = 1 if self.refusal else _HARMFUL_RATIO
        return corrected.verdict.median_residual_m() > ratio * plain.verdict.median_residual_m() + _BASE_NOISE_M

    def _attempt(self, ranges: "Ranges", since_ms: int) -> "Generator[None, None, Candidate]":
        groups, learnt = list(ranges.groups.values()), self._learnt[ranges.quality]
        candidate = Candidate(ranges, (yield from screen(groups, max(learnt, LEAST_FACTOR))))
        candidate.learnt_factor = learnt
        if candidate.verdict:
            candidate.reason = _test(candidate, candidate.verdict, since_ms)
        else:
            too_few = sum(len(rows) - 1 for rows in groups) < 3
            candidate.reason = TOO_FEW_SATELLITES if too_few else POOR_GEOMETRY
        return candidate


def _test(candidate: Candidate, verdict: "Verdict", since_ms: int) -> str:
    redundancy = verdict.redundancy()
    candidate.spare = spare = verdict.spare_satellites()
    # Large residuals all round can be stated as a large error, if there are enough to judge by.
    if verdict.spread > _WORST_SPREAD * max(redundancy - 2, 1) or verdict.excludes_too_many():
        return INCONSISTENT

    # Let the residuals scale the noise model, as far as there are enough of them to tell.
    seen, learnt = (redundancy * verdict.spread + 3) / (redundancy + 3), candidate.learnt_factor
    gain = min(since_ms / 30000, 0.3) if since_ms else 0.7
    candidate.learnt_factor = learnt = learnt + gain * (min(seen, 4 * learnt) - learnt)
    # Much of SPP's error fits a wrong position perfectly, so its residuals may only raise it.
    candidate.variance_factor = factor = max(learnt, seen, 1.0 if candidate.ranges.quality == SPP else 0.0)
    # With few ranges to spare, a fault can hide.
    verdict.solution.variance_factor = factor * (1 + 24 / (1 + max(spare, 0)) ** 3)
    east_m2, north_m2, _ = verdict.solution.variances()
    # One wall reflects many signals alike, so what the open sky does not explain does not average out.
    reflected_share = max(1 - _OPEN_SKY_FACTOR / learnt, 0.0)
    verdict.solution.variance_factor *= 1 + _REFLECTION_CORRELATION * reflected_share * max(spare, 0)
    return POOR_GEOMETRY if east_m2 + north_m2 > _WORST_SIGMA_M**2 else ""
