"""How strongly the measurements speak for a set of integers. *Evidence* is the logarithm of the odds.

The integers must beat two rivals. One is the next best set. The other is chance: ambiguities that lie anywhere
between their integers, as after half a cycle or from a float solution that multipath has bent. Chance gives odds
of T in at most one of T tries, *whatever the noise really is*, because the likelihood is a density and so has a
mean of one there (Markov's inequality). A wrong noise model therefore delays a fix, and does not make it wrong.

The noise's scale is taken as unknown, so the likelihood is Student's t (Teunissen, "Best integer equivariant
estimation for elliptically contoured distributions", J. Geodesy 94, 2020).
"""

from math import log

from ..common.compat import TYPE_CHECKING, const, record

if TYPE_CHECKING:
    from .differences import Difference

    Integers = list[tuple[Difference, int]]

USUAL_VARIANCE = 0.7  # of unit weight, when the integers are right
_MODEL_AMBIGUITIES = const(4)  # That figure counts as so many residuals.
_GAUSS_ENTROPY = 2.8379  # This is the logarithm of 2 pi e.
# A satellite's bands are no independent tries for chance: 4 cycles of L1 are within 3 cm of 3 cycles of L2.
FURTHER_BAND_DISCOUNT = 0.6
_MOST_LEAD = const(13)  # No rival is looked for that is less likely than this says. More makes a search longer.


@record
class Proposal:
    """What a search has found."""

    def __init__(self, integers: "Integers", evidence: float, is_by_fasf: bool) -> None:
        self.proposed = integers
        self.own_evidence = evidence  # The signals that took no part have yet to add theirs.
        self.is_by_fasf = is_by_fasf
        self.suspect_part = 0, -1  # The search left out the keys that have these bits at this value.


def against_chance(weights: "list[float]", cost: float) -> float:
    """`weights` are one over the ambiguities' conditional variances, and `cost` the weighted squares of the misses."""
    count = len(weights)
    sharpness = sum([log(weight / USUAL_VARIANCE) - _GAUSS_ENTROPY for weight in weights])
    misfit = (count + _MODEL_AMBIGUITIES) * log(_unit_variance(count, cost) / USUAL_VARIANCE)
    return (sharpness - misfit - log(1 + count / _MODEL_AMBIGUITIES)) / 2


def against_rival(count: int, cost: float, rival_cost: float) -> float:
    return min((rival_cost - cost) / (2 * _unit_variance(count, cost)), _MOST_LEAD)


def harmless_cost(count: int, cost: float) -> float:
    """A rival that costs more than this no longer matters."""
    return cost + 2 * _MOST_LEAD * _unit_variance(count, cost)


def _unit_variance(count: int, cost: float) -> float:
    return (cost + _MODEL_AMBIGUITIES * USUAL_VARIANCE) / (count + _MODEL_AMBIGUITIES)
