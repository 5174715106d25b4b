"""The fast ambiguity search filter (Chen and Lachapelle, Navigation 42, 1995), on one epoch.

Each double difference in turn is rounded at the position that those before it gave, the best known first.
A satellite's widelane, of 75 to 90 cm, comes before its single bands. The state is only the position, and its
gains do not depend on the integers, so a node costs a few operations, whatever the number of signals.
"""

from array import array
from math import exp, log

from ..common.compat import TYPE_CHECKING, const, record
from ..common.numeric import transform
from .differences import by_satellite, delay_ratio
from .evidence import Proposal
from .integer_search import Walk

if TYPE_CHECKING:
    from collections.abc import Generator, Sequence

    from ..common.numeric import Vector
    from ..solve.row import Row
    from .differences import Difference

_MOST_SATELLITES = const(12)
_FEWEST_DIFFERENCES = const(5)  # of satellites
_WORST_ADOP_CYCLES = 0.15  # This is the geometric mean of the ambiguities' sigmas (Teunissen, J. Geodesy 71, 1997).
_MOST_NODES = const(1500)
_NODES_PER_SLICE = const(50)
_LEVELS_PER_SLICE = const(3)
_SHORTEST_WIDELANE_M = 0.7
_LONGEST_WIDELANE_M = 1.1
_LENGTH_M2 = 4e-4


@record
class _Level:
    """One double difference, in cycles. `signals` is a band and its pivot, and for a widelane the other two."""

    def __init__(self, signals: "list[Difference]", slope: "Sequence[float]", cycles: float, variance: float) -> None:
        self.lanes = signals
        self.slope = array("f", slope)  # A tuple of three floats would take more than twice the heap.
        self.cycles = cycles
        self.own_variance = variance
        self.gain: Sequence[float] = ()
        self.certainty = 0.0


def search(
    pairs: "list[tuple[Difference, Row]]", prior: "tuple[Vector, Vector]", length_m: float
) -> "Generator[None, None, Proposal | None]":
    """None if the epoch is too weak for a search. `length_m` is how long the position must be, or 0."""
    levels = _levels(pairs)
    satellites = len([level for level in levels if len(level.lanes) == 2])
    if satellites < _FEWEST_DIFFERENCES:
        return None
    yield
    start_m, variances_m2 = prior
    levels = yield from _order(levels, variances_m2)
    if exp(-sum([log(level.certainty) for level in levels]) / (2 * len(levels))) > _WORST_ADOP_CYCLES:
        return None
    walk = Walk(len(levels), _MOST_NODES)
    xs, ys, zs = [array("f", [axis_m] * (len(levels) + 1)) for axis_m in start_m]  # the position at each depth
    while not walk.is_done:
        depth = walk.depth
        level, x, y, z = levels[depth], xs[depth], ys[depth], zs[depth]
        if walk.has_descended:
            east, north, up = level.slope
            walk.start_at(level.cycles - east * x - north * y - up * z)
        (east, north, up), miss, leaf_cost = level.gain, walk.miss(), 0.0
        x, y, z = x + east * miss, y + north * miss, z + up * miss
        xs[depth + 1], ys[depth + 1], zs[depth + 1] = x, y, z
        if length_m and depth + 1 == len(levels):
            leaf_cost = ((x * x + y * y + z * z) ** 0.5 - length_m) ** 2 / _LENGTH_M2
        walk.visit(level.certainty, leaf_cost)
        if not walk.nodes % _NODES_PER_SLICE:
            yield
    if not walk.best:
        return Proposal([], 0.0, True)
    evidence = walk.evidence([level.certainty for level in levels], satellites)
    return Proposal(_integers(levels, walk.best), evidence, True)


def _levels(pairs: "list[tuple[Difference, Row]]") -> list[_Level]:
    """Each group has one pivot: the signal of its best satellite."""
    of_key = {row.key: (difference, row) for difference, row in pairs}
    satellites = [_best_two([of_key[row.key] for row in bands]) for bands in by_satellite([row for _, row in pairs])]
    satellites.sort(key=lambda bands: (-len(bands), sum([d.noise_m2 for d, _ in bands]) / len(bands)))
    pivots: dict[int, tuple[Difference, Row]] = {}
    levels: list[_Level] = []
    count = 0
    for bands in satellites:
        lanes = []
        for signal in bands if count < _MOST_SATELLITES else ():
            difference, _ = signal
            pivot = pivots.setdefault(difference.group, signal)
            if pivot is not signal:
                lanes.append(_single(signal, pivot))
        count += bool(lanes)
        levels += lanes if len(lanes) < 2 else [lanes[0], _widelane(lanes[0], lanes[1])]
    for level in levels:
        difference, pivot_signal = level.lanes[:2]
        delay = delay_ratio(difference.key) / difference.cycle_m
        if len(level.lanes) > 2:
            delay -= delay_ratio(level.lanes[2].key) / level.lanes[2].cycle_m
        level.own_variance += delay * delay * (difference.ionosphere_m2 + pivot_signal.ionosphere_m2)
    return levels


def _best_two(bands: "list[tuple[Difference, Row]]") -> "list[tuple[Difference, Row]]":
    first, _ = bands[0]
    for other in bands[1:]:
        difference, _ = other
        if _SHORTEST_WIDELANE_M < 1 / (1 / first.cycle_m - 1 / difference.cycle_m) < _LONGEST_WIDELANE_M:
            return [bands[0], other]
    return bands[:2]


def _single(ours: "tuple[Difference, Row]", theirs: "tuple[Difference, Row]") -> _Level:
    (difference, row), (pivot, pivot_row) = ours, theirs
    scale = 1 / difference.cycle_m
    slope = scale * (row.east - pivot_row.east), scale * (row.north - pivot_row.north), scale * (row.up - pivot_row.up)
    variance = scale * scale * (difference.plain_variance_m2(row) + pivot.plain_variance_m2(pivot_row))
    return _Level([difference, pivot], slope, scale * (row.misfit - pivot_row.misfit), variance)


def _widelane(first: _Level, second: _Level) -> _Level:
    slope = [one - other for one, other in zip(first.slope, second.slope)]
    variance = first.own_variance + second.own_variance
    return _Level(first.lanes + second.lanes, slope, first.cycles - second.cycles, variance)


def _order(levels: list[_Level], variances_m2: "Vector") -> "Generator[None, None, list[_Level]]":
    """A Kalman filter on the position's covariance alone, which takes the best-known level next."""
    east_m2, north_m2, up_m2 = variances_m2
    covariance = [[east_m2, 0.0, 0.0], [0.0, north_m2, 0.0], [0.0, 0.0, up_m2]]
    variances = [level.own_variance + sum([s * s * v for s, v in zip(level.slope, variances_m2)]) for level in levels]
    ordered = []
    while levels:
        at = variances.index(min(variances))
        level, _ = levels.pop(at), variances.pop(at)
        x, y, z = pull = transform(covariance, *level.slope)
        east, north, up = level.slope
        certainty = level.certainty = 1 / (level.own_variance + max(east * x + north * y + up * z, 0.0))
        level.gain = array("f", (certainty * x, certainty * y, certainty * z))
        covariance = [[c - gain * p for c, p in zip(row, pull)] for row, gain in zip(covariance, level.gain)]
        for index, other in enumerate(levels):
            east, north, up = other.slope
            variances[index] -= certainty * (east * x + north * y + up * z) ** 2
        ordered.append(level)
        if not len(ordered) % _LEVELS_PER_SLICE:
            yield
    return ordered


def _integers(levels: list[_Level], best: list[int]) -> "list[tuple[Difference, int]]":
    singles = {level.lanes[0].key: cycles for level, cycles in zip(levels, best) if len(level.lanes) == 2}
    integers = []
    for level, cycles in zip(levels, best):
        difference, pivot = level.lanes[-2:]
        integers += [
            (pivot, 0),
            (difference, cycles if len(level.lanes) == 2 else singles[level.lanes[0].key] - cycles),
        ]
    return integers
