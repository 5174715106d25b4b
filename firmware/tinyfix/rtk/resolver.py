"""From single differences to a fixed or a float position: the steps that RTK and heading share."""

from math import exp, log

from ..compat import TYPE_CHECKING, const
from ..gnss import satellite_of
from ..gpstime import elapsed_ms
from . import fasf, matrices
from .differences import Differences
from .float_filter import FloatFilter
from .held import Held
from .integer_search import Lattice, failure_rate

if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from ..correct.correction import Correction
    from ..numeric import Vector
    from ..solve.least_squares import Solution
    from ..solve.row import Row
    from ..track.receiver import Receiver
    from ..track.signal import Track
    from .differences import Difference
    from .float_filter import Floats

    Prior = tuple[Vector, Vector]  # a position, from that of the rows, and its variances

_CHOOSE_EVERY_MS = const(900)
_FLOAT_EVERY_MS = const(3900)
_OLDEST_BASE_MS = const(5000)  # for a search
# What LAMBDA's answer needs.
_WORST_FAILURE_RATE = 0.02
_RATIO = 3.0
_WORST_COST = const(6)  # for each ambiguity
_FEWEST_INTEGERS = const(6)
_FEWEST_SATELLITES = const(5)  # beyond the pivots
_LEFT_OUT = (0, 2, 4)  # Partial fixing tries without so many of the least trusted.


class Resolver:
    def __init__(self, rover: "Receiver", base: "Receiver", longest_age_ms: int) -> None:
        self.differences = Differences(rover, base, longest_age_ms)
        self.held = Held(self.differences)
        self.floats: Floats | None = None  # the latest update's, until the caller takes it
        self.fasf_fixes = self.lambda_fixes = 0
        self._rover = rover
        self._filter = FloatFilter(self.differences)
        self._rows: list[Row] = []
        self._is_fixed = False
        self._chosen_ms = self._extended_ms = self._searched_ms = self._float_ms = rover.time_ms - 10 * _FLOAT_EVERY_MS

    def measure(
        self,
        visible: "list[Track]",
        position_m: "Vector",
        distance_km: float,
        corrections: "dict[int, Correction] | None",
    ) -> None:
        self.differences.drop_slipped()
        if self._is_due(self._chosen_ms, _CHOOSE_EVERY_MS):
            self._chosen_ms = self._rover.time_ms
            self.differences.choose(visible, distance_km)
        self._rows = self.differences.rows(position_m, corrections)

    def fixed_solution(self) -> "Solution | None":
        """Test the held integers on this epoch, and extend them now and then."""
        solution = self.held.solve(self._rows)
        if solution and not self._is_fixed:
            self._filter = FloatFilter(self.differences)  # It has done its job, and its heap is free again.
        self._is_fixed = bool(solution)
        if solution and self._is_due(self._extended_ms, _CHOOSE_EVERY_MS):
            self._extended_ms = self._rover.time_ms
            self.held.extend(self._rows, solution)
        return solution

    def is_search_due(self) -> bool:
        is_fresh = abs(self.differences.age_ms) <= _OLDEST_BASE_MS
        return bool(self._rows) and is_fresh and self._is_due(self._searched_ms, _CHOOSE_EVERY_MS)

    def quick_search(self, prior: "Prior", length_m: float = 0.0) -> "Iterator[None]":
        """FASF, on this epoch alone."""
        self._searched_ms = self._rover.time_ms
        pairs = [(difference, row) for difference, row in self._pairs() if self.held.may_fix(row.key)]
        return self._adopt_from(fasf.search(pairs, prior, length_m))

    def float_search(self, first_prior: "Prior", prior: "Prior") -> "Iterator[None]":
        """An update of the float filter if one is due, and LAMBDA. The filter starts from `first_prior`."""
        step_ms = elapsed_ms(self._rover.time_ms, self._float_ms)
        if not self._is_due(self._float_ms, _FLOAT_EVERY_MS):
            return iter(())
        self._float_ms = self._rover.time_ms
        if self._filter.is_empty():
            return self._update_and_search(self._pairs(), first_prior, 0)
        return self._update_and_search(self._pairs(), prior, abs(step_ms))

    def _pairs(self) -> "list[tuple[Difference, Row]]":
        return [(self.differences.by_key[row.key], row) for row in self._rows]

    def _is_due(self, last_ms: int, every_ms: int) -> bool:
        return not 0 <= elapsed_ms(self._rover.time_ms, last_ms) < every_ms

    def _adopt_from(self, search: "Generator[None, None, list[tuple[Difference, int]] | None]") -> "Iterator[None]":
        integers = yield from search
        if integers and not self._is_fixed:
            self.held.adopt(integers)
            self.fasf_fixes += 1

    def _update_and_search(
        self, pairs: "list[tuple[Difference, Row]]", prior: "Prior", step_ms: int
    ) -> "Iterator[None]":
        may_fix = {key for key in self.differences.by_key if self.held.may_fix(key)}
        floats = self.floats = yield from self._filter.update(pairs, prior, step_ms, may_fix)
        del pairs
        for left_out in _LEFT_OUT if floats else ():
            assert floats
            first = left_out + len([member for member in floats.members if member.key not in may_fix])
            integers = yield from _lambda_search(floats, first)
            if integers and not self._is_fixed:
                self.held.adopt(integers)
                self.lambda_fixes += 1
                return


def _lambda_search(floats: "Floats", first: int) -> "Generator[None, None, list[tuple[Difference, int]] | None]":
    """On the ambiguities from `first` on. The lower right of the factors is theirs with the others marginalised."""
    members = floats.members[first:]
    if len(members) < _FEWEST_INTEGERS or len({satellite_of(member.key) for member in members}) < _FEWEST_SATELLITES:
        return None
    cycles_m, upper = [member.cycle_m() for member in members], matrices.zeros(len(members))
    for index, row in enumerate(upper):
        for column in range(index, len(row)):
            row[column] = floats.upper[first + index][first + column] * cycles_m[column] / cycles_m[index]
    weights = [weight * cycle_m * cycle_m for weight, cycle_m in zip(floats.diagonal[first:], cycles_m)]
    # No decorrelation changes the product of the weights, so it tells early whether a search could succeed.
    mean = exp(sum([log(weight) for weight in weights]) / len(weights))
    if len(weights) * failure_rate([mean]) > _WORST_FAILURE_RATE:
        return None
    lattice = Lattice(
        upper, weights, [value_m / cycle_m for value_m, cycle_m in zip(floats.values_m[first:], cycles_m)]
    )
    yield from lattice.decorrelate()
    found = (yield from lattice.search(_RATIO)) if failure_rate(lattice.weights) <= _WORST_FAILURE_RATE else None
    if not found:
        return None
    integers, cost = found
    if cost > _WORST_COST * len(members):
        return None
    return [(floats.pivots[member.group], 0) for member in members] + list(zip(members, integers))
