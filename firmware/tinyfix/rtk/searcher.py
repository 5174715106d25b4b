"""Looks for integers while there are none, and keeps a float solution beside them while there are."""

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import BAND_BITS, SATELLITE_BITS, SYSTEM_BITS, satellite_of
from ..common.gpstime import elapsed_ms
from . import fasf, matrices
from .acceptance import SURE_EVIDENCE, WEAK_EVIDENCE
from .evidence import USUAL_VARIANCE, Proposal, against_chance
from .float_filter import FloatFilter
from .integer_search import Lattice

if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Iterator

    from ..common.numeric import Vector
    from ..solve.row import Row
    from .differences import Difference, Differences
    from .extension import Extension
    from .float_filter import Floats

    Start = tuple[Vector, Vector]  # a position, from that of the rows, and its variances
    FloatPosition = tuple[Vector, list[float]]
    Pairs = list[tuple[Difference, Row]]

_FLOAT_EVERY_MS = const(3900)
_FEWEST_SATELLITES = const(5)  # beyond the pivots
_LEAST_EVIDENCE = 0.5  # With less, not even many witnesses would make a fix.
_LEAST_PROSPECT = 2.0  # A search is not begun if the right integers would usually have less evidence.
# Partial fixing takes turns: without so many of the least trusted, and without one suspect after another.
_LEAST_TRUSTED = const(2)
_TURNS = const(3)  # It is odd, so that each kind also meets each of GLONASS's two turns.
_TRUST_TURNS = const(1)
_SUSPECT_HANDICAP = 2.0  # Each suspect is one more try for chance.


class Searcher:
    def __init__(self, differences: "Differences", extension: "Extension", most_ambiguities: int) -> None:
        # These two stay until the caller takes them.
        self.float_position: FloatPosition | None = None
        self.proposal: Proposal | None = None
        self._extension = extension
        self._filter = FloatFilter(differences, most_ambiguities)
        self._updated_ms = 0
        self._tries_glonass = False
        self._partial_turn = 0
        self._quick_turn = self._float_turn = 0  # A suspect stays for as long as leaving it out helps.

    def quick_search(self, pairs: "Pairs", prior: "Start", length_m: float) -> "Iterator[None]":
        """FASF, on this epoch alone."""
        pairs = [(difference, row) for difference, row in pairs if self._extension.may_fix(difference.key)]
        best = yield from fasf.search(pairs, prior, length_m)
        if best and best.own_evidence < WEAK_EVIDENCE:
            bits, suspect = _suspect([row.key for _, row in pairs], self._quick_turn)
            others = [(difference, row) for difference, row in pairs if row.key & bits != suspect]
            best = _better(best, _without((yield from fasf.search(others, prior, length_m)), bits, suspect))
            self._quick_turn += not best or best.own_evidence < WEAK_EVIDENCE
        self._propose(best)

    def float_search(self, pairs: "Pairs", first_prior: "Start", prior: "Start", now_ms: int) -> "Iterator[None]":
        """An update of the float filter if one is due, and LAMBDA."""
        floats = yield from self.update_floats(pairs, first_prior, prior, now_ms)
        self.float_position = (floats.shift_m, floats.variances_m2) if floats and floats.shift_m else None
        del pairs
        best = (yield from self._lambda_search(floats, self._may_fix, 0)) if floats else None
        if not (floats and best) or best.own_evidence >= SURE_EVIDENCE:
            self._propose(best)
            return
        self._partial_turn += 1
        if self._partial_turn % _TURNS < _TRUST_TURNS or best.own_evidence >= _LEAST_PROSPECT:
            self._propose(_better(best, (yield from self._lambda_search(floats, self._may_fix, _LEAST_TRUSTED))))
            return
        bits, suspect = _suspect([key for key in self._filter.member_keys() if self._may_fix(key)], self._float_turn)

        def is_cleared(key: int) -> bool:
            return key & bits != suspect and self._may_fix(key)

        del floats
        floats = yield from self._filter.factorised(is_cleared)
        best = _better(best, _without((yield from self._lambda_search(floats, is_cleared, 0)), bits, suspect))
        self._float_turn += not best or best.own_evidence < _LEAST_PROSPECT
        self._propose(best)

    def update_floats(
        self, pairs: "Pairs", first_prior: "Start", prior: "Start", now_ms: int
    ) -> "Generator[None, None, Floats | None]":
        """None if no update is due, or too few signals are left. The filter starts from `first_prior`."""
        step_ms = elapsed_ms(now_ms, self._updated_ms) if self._filter.member_keys() else 0
        if 0 < step_ms < _FLOAT_EVERY_MS:
            return None
        self._updated_ms, self._tries_glonass = now_ms, self._extension.may_try_glonass() and not self._tries_glonass
        return (yield from self._filter.update(pairs, prior if step_ms else first_prior, abs(step_ms), self._may_fix))

    def _propose(self, proposal: Proposal | None) -> None:
        if proposal and proposal.own_evidence >= _LEAST_EVIDENCE:
            self.proposal = _better(self.proposal, proposal)

    def _may_fix(self, key: int) -> bool:
        return self._tries_glonass or self._extension.may_fix(key)

    def _lambda_search(
        self, floats: "Floats", may_fix: "Callable[[int], bool]", left_out: int
    ) -> "Generator[None, None, Proposal | None]":
        """The lower right of the factors belongs to the last ambiguities, with the others marginalised."""
        first = left_out + len([each for each in floats.ambiguous if not may_fix(each.key)])
        members = floats.ambiguous[first:]
        satellites = len({satellite_of(each.key) for each in members})
        if satellites < _FEWEST_SATELLITES:
            return None
        cycles_m = [member.cycle_m for member in members]
        weights = [weight * cycle_m * cycle_m for weight, cycle_m in zip(floats.diagonal[first:], cycles_m)]
        # No decorrelation changes the product of the weights, so it tells early whether a search could succeed.
        if against_chance(weights, USUAL_VARIANCE * len(weights)) < _LEAST_PROSPECT:
            return None
        upper = matrices.square_of_zeros(len(members))
        for index, row in enumerate(upper):
            for column in range(index, len(row)):
                row[column] = floats.upper[first + index][first + column] * cycles_m[column] / cycles_m[index]
        lattice = Lattice(upper, weights, [self._filter.cycles_of(member, floats) for member in members])
        yield from lattice.decorrelate()
        integers, evidence = (yield from lattice.search(satellites)) or ([], 0.0)
        pivots = [(floats.pivots[group], 0) for group in sorted({member.group for member in members})]
        return Proposal(pivots + list(zip(members, integers)), evidence, False)


def _suspect(keys: list[int], turn: int) -> tuple[int, int]:
    """Which bits of a key name this turn's suspect, and their value. Constellations come first, as they clear most."""
    suspects = []
    for bits in (SYSTEM_BITS, BAND_BITS, SATELLITE_BITS):
        values = sorted({key & bits for key in keys})
        suspects += [(bits, value) for value in values if len(values) > 1]
    return suspects[turn % len(suspects)]


def _without(proposal: Proposal | None, bits: int, suspect: int) -> Proposal | None:
    """One satellite remains a witness. A whole constellation or band would outvote any search."""
    if proposal:
        proposal.own_evidence -= _SUSPECT_HANDICAP
        if bits != SATELLITE_BITS:
            proposal.suspect_part = bits, suspect
    return proposal


def _better(best: Proposal | None, other: Proposal | None) -> Proposal | None:
    return other if other and (not best or other.own_evidence > best.own_evidence) else best
