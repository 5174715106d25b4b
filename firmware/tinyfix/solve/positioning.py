"""A position from the code ranges of one epoch, tested: the receiver's own integrity monitor."""

from ..compat import TYPE_CHECKING, const
from ..fix import DGNSS, INCONSISTENT, POOR_GEOMETRY, SPP, TOO_FEW_SATELLITES
from .algebra import FULL_WEIGHT, TRACK, WEIGHT
from .integrity import robust_passes

if TYPE_CHECKING:
    from collections.abc import Generator

    from .integrity import Verdict
    from .ranging import Ranges

LEAST_FACTOR = 0.2  # however small the residuals, no range is held to less than this share of its variance
_WORST_SPREAD = const(36)
_WORST_SIGMA_M = const(50)


class Positioning:
    def __init__(self) -> None:
        self.reason = ""  # why the last ranges gave no position
        self.variance_factor = 1.0  # of the last position that passed
        self.spare = 0  # satellites beyond those that it needed
        self._learnt = {SPP: 1.0, DGNSS: 1.0}  # what the residuals have said of the noise model

    def solve(self, ranges: "Ranges", since_last_ms: int) -> "Generator[None, None, Verdict | None]":
        """Pauses before each pass. Gives None, and sets `reason`, if the test fails."""
        groups = list(ranges.groups.values())
        verdict = None
        yield
        for verdict in robust_passes(groups, max(self._learnt[ranges.quality], LEAST_FACTOR)):  # noqa: B007
            yield
        if verdict is None:
            too_few = sum(len(rows) - 1 for rows in groups) < 3
            self.reason = TOO_FEW_SATELLITES if too_few else POOR_GEOMETRY
        else:
            self.reason = self._test(verdict, ranges.quality, since_last_ms)
        # The next epoch starts from these weights; after a failure, from none.
        for rows in groups:
            for row in rows:
                row[TRACK].trust = 1.0 if self.reason else row[WEIGHT] / row[FULL_WEIGHT]
        return None if self.reason else verdict

    def _test(self, verdict: "Verdict", quality: int, since_last_ms: int) -> str:
        redundancy, excluded = verdict.redundancy(), len(verdict.excluded)
        self.spare = spare = verdict.spare_satellites()
        # Large residuals all round can be stated as a large error, if there are enough to judge by.
        if verdict.spread > _WORST_SPREAD * max(redundancy - 2, 1):
            return INCONSISTENT
        if excluded and (spare < 1 or 3 * excluded > len(verdict.squares)):
            return INCONSISTENT

        # Let the residuals scale the noise model, as far as there are enough of them to tell.
        seen, learnt = (redundancy * verdict.spread + 3) / (redundancy + 3), self._learnt[quality]
        gain = min(since_last_ms / 30000, 0.3) if since_last_ms else 0.7
        self._learnt[quality] = learnt = learnt + gain * (min(seen, 4 * learnt) - learnt)
        # Much of SPP's error fits a wrong position perfectly, so its residuals may only raise it.
        self.variance_factor = max(learnt, seen, 1.0 if quality == SPP else 0.0)
        # With few ranges to spare, a fault can hide.
        verdict.solution.variance_factor = self.variance_factor * (1 + 24 / (1 + max(spare, 0)) ** 3)
        east_m2, north_m2, _ = verdict.solution.variances()
        return POOR_GEOMETRY if east_m2 + north_m2 > _WORST_SIGMA_M**2 else ""
