"""Looks for integers while there are none."""

from math import exp, log

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import satellite_of
from ..common.gpstime import elapsed_ms
from . import fasf, matrices
from .float_filter import FloatFilter
from .integer_search import Lattice, failure_rate

if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Iterator

    from ..common.numeric import Vector
    from ..solve.row import Row
    from .differences import Difference, Differences
    from .extension import Extension
    from .float_filter import Floats

    Start = tuple[Vector, Vector]  # a position, from that of the rows, and its variances
    Integers = list[tuple[Difference, int]]

_FLOAT_EVERY_MS = const(3900)
# What LAMBDA's answer needs.
_WORST_FAILURE_RATE = 0.02
_RATIO = 3.0
_WORST_COST = const(6)  # for each ambiguity
_FEWEST_INTEGERS = const(6)
_FEWEST_SATELLITES = const(5)  # beyond the pivots
_LEFT_OUT = (0, 2, 4)  # Partial fixing tries without so many of the least trusted.


class Searcher:
    def __init__(
        self, differences: "Differences", extension: "Extension", adopt: "Callable[[Integers, bool], None]"
    ) -> None:
        """`adopt` is given the integers that pass, and whether FASF found them."""
        self.floats: Floats | None = None  # the latest update's, until the caller takes it
        self._extension, self._adopt = extension, adopt
        self._filter = FloatFilter(differences)
        self._updated_ms: int | None = None
        self._tries_glonass = False

    def quick_search(self, pairs: "list[tuple[Difference, Row]]", prior: "Start", length_m: float) -> "Iterator[None]":
        """FASF, on this epoch alone."""
        integers = yield from fasf.search(
            [(d, row) for d, row in pairs if self._extension.may_fix(d.key)], prior, length_m
        )
        if integers:
            self._adopt(integers, True)

    def float_search(
        self, pairs: "list[tuple[Difference, Row]]", first_prior: "Start", prior: "Start", now_ms: int
    ) -> "Iterator[None]":
        """An update of the float filter if one is due, and LAMBDA. The filter starts from `first_prior`."""
        step_ms = 0 if self._updated_ms is None or self._filter.is_empty() else elapsed_ms(now_ms, self._updated_ms)
        if 0 < step_ms < _FLOAT_EVERY_MS:
            return
        self._updated_ms, self._tries_glonass = now_ms, self._extension.may_try_glonass() and not self._tries_glonass
        floats = self.floats = yield from self._filter.update(
            pairs, prior if step_ms else first_prior, abs(step_ms), self._may_fix
        )
        del pairs
        for left_out in _LEFT_OUT if floats else ():
            assert floats
            first = left_out + len([each for each in floats.ambiguous if not self._may_fix(each.key)])
            integers = yield from _lambda_search(floats, first)
            if integers:
                self._adopt(integers, False)
                return

    def _may_fix(self, key: int) -> bool:
        return self._tries_glonass or self._extension.may_fix(key)


def _lambda_search(floats: "Floats", first: int) -> "Generator[None, None, Integers | None]":
    """On the ambiguities from `first` on. The lower right of the factors is theirs with the others marginalised."""
    members = floats.ambiguous[first:]
    if len(members) < _FEWEST_INTEGERS or len({satellite_of(member.key) for member in members}) < _FEWEST_SATELLITES:
        return None
    cycles_m, upper = [member.cycle_m for member in members], matrices.square_of_zeros(len(members))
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
