"""From single differences to a fixed or a float position: the steps that RTK and heading share."""

from math import exp, log

from ..compat import TYPE_CHECKING, const
from ..gnss import GLONASS, satellite_of, system_of
from ..gpstime import elapsed_ms
from . import fasf, matrices
from .differences import Differences
from .extension import Extension, candidates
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
# The error that is stated for a fixed position.
_FLOOR_M2 = 6e-5  # of each axis: antennas' phase centres and multipath, which no residual shows
_TROPOSPHERE_GAIN = const(4)  # A wrong zenith delay goes into the height.
_HIDDEN_SIGMAS = const(3)
_WORST_ACROSS_M = 0.035
_WORST_UP_M = 0.07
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
        self.work: Iterator[None] | None = None  # the search in progress, which the schedule advances
        self.floats: Floats | None = None  # the latest update's, until the caller takes it
        self.variances_m2 = 0.0, 0.0, 0.0  # of the latest fixed solution
        self.fasf_fixes = self.lambda_fixes = self.refusals = 0
        self._rover = rover
        self._filter = FloatFilter(self.differences)
        self._extension = Extension()
        self._rows: list[Row] = []
        self._solved_ms = rover.time_ms
        self._is_fixed = self._is_new = self._tries_glonass = False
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

    def reset(self) -> None:
        """For another base."""
        self.differences.by_key.clear()
        self.work, self._extension, self._filter = None, Extension(), FloatFilter(self.differences)

    def fixed_solution(self) -> "Solution | None":
        """Test the held integers on this epoch, and extend them now and then."""
        step_ms, self._solved_ms = abs(elapsed_ms(self._rover.time_ms, self._solved_ms)), self._rover.time_ms
        solution = self.held.solve(self._rows, step_ms)
        is_due = self._is_new or self._is_due(self._extended_ms, _CHOOSE_EVERY_MS)
        if solution:
            self._weigh(solution, is_due)
        if solution and is_due:
            self._extended_ms, pairs = self._rover.time_ms, self.pairs()
            groups = candidates(pairs, solution)
            has_glonass = any(system_of(d.key) == GLONASS and d.held_cycles is not None for d, _ in pairs)
            if self._is_new and not self._extension.confirms(groups, has_glonass):
                self.held.release()
                self.refusals += 1
                return None
            self._extension.extend(groups)
            self._is_new, self._filter = False, FloatFilter(self.differences)  # Its heap is free again.
        self._is_fixed = bool(solution)
        if solution:
            self.work = self.floats = None
        return solution

    def _weigh(self, solution: "Solution", is_due: bool) -> None:
        """What the residuals could not show sets a floor."""
        east_m2, north_m2, up_m2 = [_FLOOR_M2 + variance for variance in solution.variances()]
        up_m2 += _TROPOSPHERE_GAIN * self.differences.troposphere_m2
        across_m, up_m = self.held.hidden_error_m(solution, is_due)
        least_m2 = (across_m / _HIDDEN_SIGMAS) ** 2 / 2
        self.variances_m2 = max(east_m2, least_m2), max(north_m2, least_m2), max(up_m2, (up_m / _HIDDEN_SIGMAS) ** 2)

    def is_sure(self) -> bool:
        """Whether the latest fixed solution is good enough to be called fixed. Poor geometry or an old base is not."""
        east_m2, north_m2, up_m2 = self.variances_m2
        return east_m2 + north_m2 < _WORST_ACROSS_M**2 and up_m2 < _WORST_UP_M**2

    def is_search_due(self) -> bool:
        is_fresh = abs(self.differences.age_ms) <= _OLDEST_BASE_MS
        return bool(self._rows) and not self.work and is_fresh and self._is_due(self._searched_ms, _CHOOSE_EVERY_MS)

    def start_search(self, prior: "Prior", later_prior: "Prior", is_at_once: bool, length_m: float = 0.0) -> None:
        """FASF runs first, and `is_at_once` if the epoch has time for it. The rest becomes `work`.

        The float filter starts from `prior` too, and then takes `later_prior`, which must owe nothing to it.
        """
        self._searched_ms = self._rover.time_ms
        pairs = [(difference, row) for difference, row in self.pairs() if self._extension.may_fix(row.key)]
        quick = self._adopt_from(fasf.search(pairs, prior, length_m))
        for _ in quick if is_at_once else ():
            pass
        self.work = _in_turn(quick, self._float_search(prior, later_prior))

    def _float_search(self, first_prior: "Prior", prior: "Prior") -> "Iterator[None]":
        step_ms = elapsed_ms(self._rover.time_ms, self._float_ms)
        if not self._is_due(self._float_ms, _FLOAT_EVERY_MS):
            return iter(())
        self._float_ms = self._rover.time_ms
        if self._filter.is_empty():
            return self._update_and_search(self.pairs(), first_prior, 0)
        return self._update_and_search(self.pairs(), prior, abs(step_ms))

    def pairs(self) -> "list[tuple[Difference, Row]]":
        return [(self.differences.by_key[row.key], row) for row in self._rows]

    def _is_due(self, last_ms: int, every_ms: int) -> bool:
        return not 0 <= elapsed_ms(self._rover.time_ms, last_ms) < every_ms

    def _adopt_from(self, search: "Generator[None, None, list[tuple[Difference, int]] | None]") -> "Iterator[None]":
        integers = yield from search
        if integers and not self._is_fixed:
            self.held.adopt(integers)
            self._is_new = True
            self.fasf_fixes += 1

    def _update_and_search(
        self, pairs: "list[tuple[Difference, Row]]", prior: "Prior", step_ms: int
    ) -> "Iterator[None]":
        self._tries_glonass = self._extension.may_try_glonass() and not self._tries_glonass
        may_fix = {key for key in self.differences.by_key if self._tries_glonass or self._extension.may_fix(key)}
        floats = self.floats = yield from self._filter.update(pairs, prior, step_ms, may_fix)
        del pairs
        for left_out in _LEFT_OUT if floats else ():
            assert floats
            first = left_out + len([member for member in floats.members if member.key not in may_fix])
            integers = yield from _lambda_search(floats, first)
            if integers and not self._is_fixed:
                self.held.adopt(integers)
                self._is_new = True
                self.lambda_fixes += 1
                return


def _in_turn(first: "Iterator[None]", second: "Iterator[None]") -> "Iterator[None]":
    yield from first
    yield from second


def _lambda_search(floats: "Floats", first: int) -> "Generator[None, None, list[tuple[Difference, int]] | None]":
    """On the ambiguities from `first` on. The lower right of the factors is theirs with the others marginalised."""
    members = floats.members[first:]
    if len(members) < _FEWEST_INTEGERS or len({satellite_of(member.key) for member in members}) < _FEWEST_SATELLITES:
        return None
    cycles_m, upper = [member.cycle_m for member in members], matrices.zeros(len(members))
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
