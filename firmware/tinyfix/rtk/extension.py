"""The signals that are not held, seen from the fixed position.

If that position is right, their ambiguities lie near integers. So they bear witness for or against a new
fix, they join it by rounding, and they show whether GLONASS's channel biases cancel between the receivers.
"""

from math import exp, log

from ..common.compat import TYPE_CHECKING, const, record
from ..common.gnss import GLONASS, system_of

if TYPE_CHECKING:
    from ..solve.least_squares import Solution
    from ..solve.row import Row
    from .differences import Difference

    Member = tuple[float, int, Difference, float]  # with its variance, its key, and what the position leaves of it

# A signal joins when it is this near to an integer twice in a row, and its prediction is this good.
_JOINING_CYCLES = 0.2
_JOINING_SIGMA_CYCLES = 0.24
# A witness of a right fix is near its integer as its variance says, or else anywhere.
_STRAY_SHARE = 0.15
_LEAST_VARIANCE = 0.005
_CLOCK_CANDIDATES = const(5)  # Of a group with no integers, one of so many best signals defines the clock.
# GLONASS's channel biases cancel if this many signals, at this spread of frequencies, are this near to integers.
_FEWEST_CHANNELS = const(4)
_LEAST_SPREAD_HALF_KHZ = const(4000)
_CANCELLED_CYCLES = 0.13
_PROOFS_NEEDED = const(3)


@record
class Candidate:
    def __init__(self, difference: "Difference", cycles: float, variance: float, is_pivot: bool) -> None:
        self.candidate = difference
        self.float_cycles = cycles
        self.cycles_variance = variance
        self.is_pivot = is_pivot


def candidates(
    pairs: "list[tuple[Difference, Row]]", solution: "Solution", by_key: "dict[int, Difference]"
) -> list[list[Candidate]]:
    """By group. A group's lone integer says nothing, so it is let go of."""
    (x, y, z), position_m2 = solution.shift, sum(solution.variances())
    open_groups = {difference.group for difference, _ in pairs if difference.held_cycles is None}
    found = []
    for group in sorted(open_groups):
        members = [
            (1 / row.weight, row.key, d, row.misfit - row.east * x - row.north * y - row.up * z)
            for d, row in pairs
            if d.group == group
        ]
        members.sort()
        anchors = [(m2, key, d, rest_m) for m2, key, d, rest_m in members if d.held_cycles is not None]
        if len(anchors) < 2:
            anchors = [_most_typical(members)]
            for difference in by_key.values():
                if difference.group == group:
                    difference.held_cycles = None
        weight = sum([1 / m2 for m2, _, _, _ in anchors])
        clock_m = sum([(rest_m - (d.held_cycles or 0) * d.cycle_m) / m2 for m2, _, d, rest_m in anchors]) / weight
        _, _, pivot, _ = anchors[0]
        found.append(
            [
                Candidate(d, (rest_m - clock_m) / d.cycle_m, (m2 + 1 / weight + position_m2) / d.cycle_m**2, d is pivot)
                for m2, _, d, rest_m in members
                if d.held_cycles is None
            ]
        )
    return found


def _most_typical(members: "list[Member]") -> "Member":
    """The signal that leaves the most others near integers. The best one may itself be half a cycle off."""
    support = []
    for _, _, _, clock_m in members[:_CLOCK_CANDIDATES]:
        cycles = [(rest_m - clock_m) / difference.cycle_m for _, _, difference, rest_m in members]
        support.append(len([each for each in cycles if abs(each - round(each)) < _JOINING_CYCLES]))
    return members[support.index(max(support)) if 2 * support[0] <= len(members) else 0]


class Extension:
    def __init__(self) -> None:
        self._glonass_proofs = 0

    def may_fix(self, key: int) -> bool:
        return system_of(key) != GLONASS or self._glonass_proofs >= _PROOFS_NEEDED

    def may_try_glonass(self) -> bool:
        """Until a fixed position has shown that its biases do not cancel."""
        return self._glonass_proofs >= 0

    def testimony(self, groups: list[list[Candidate]], has_glonass: bool, suspect_part: tuple[int, int]) -> float:
        """The evidence that these signals add to a proposal.

        GLONASS's, and a suspect's, count with a chance of one half that their ambiguities are integers at all.
        """
        sure = doubtful = suspected = 0.0
        bits, suspect = suspect_part
        for group in groups:
            for each in group:
                if not each.is_pivot:
                    variance, miss = each.cycles_variance + _LEAST_VARIANCE, _miss(each)
                    density = exp(-miss * miss / (2 * variance)) + exp(-((1 - miss) ** 2) / (2 * variance))
                    evidence = log(_STRAY_SHARE + (1 - _STRAY_SHARE) * density / (6.283 * variance) ** 0.5)
                    if each.candidate.key & bits == suspect:
                        suspected += evidence
                    elif has_glonass or self.may_fix(each.candidate.key):
                        sure += evidence
                    elif self.may_try_glonass():
                        doubtful += evidence
        return sure + log((1 + exp(doubtful)) / 2) + log((1 + exp(suspected)) / 2)

    def trust_glonass(self) -> None:
        """A fix with GLONASS among its integers shows that those biases cancel."""
        self._glonass_proofs = _PROOFS_NEEDED

    def extend(self, groups: list[list[Candidate]]) -> None:
        """Fix the signals that have risen or slipped."""
        for group in groups:
            if not self.may_fix(group[0].candidate.key):
                self._judge_glonass(group)
                continue
            for each in group:
                is_near = each.cycles_variance < _JOINING_SIGMA_CYCLES**2 and _miss(each) < _JOINING_CYCLES
                difference, nearest = each.candidate, round(each.float_cycles) if is_near else None
                if nearest == difference.proposed_cycles:
                    difference.held_cycles = nearest
                difference.proposed_cycles = nearest

    def _judge_glonass(self, group: list[Candidate]) -> None:
        """Unlike receivers delay each channel differently, and their double differences are then no integers."""
        frequencies = [each.candidate.half_khz for each in group]
        if len(group) >= _FEWEST_CHANNELS and max(frequencies) - min(frequencies) >= _LEAST_SPREAD_HALF_KHZ:
            square = sum([_miss(each) ** 2 for each in group]) / (len(group) - 1)
            self._glonass_proofs = max(self._glonass_proofs, 0) + 1 if square < _CANCELLED_CYCLES**2 else -1


def _miss(each: Candidate) -> float:
    return abs(each.float_cycles - round(each.float_cycles))
