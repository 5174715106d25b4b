"""Float ambiguities of the single differences, in metres, with their information matrix.

The position, the clocks and the ionosphere are eliminated at each update, so no model of the vehicle's
motion enters. The clocks leave the matrix singular; each group's best signal is held at zero to solve it.
"""

from ..common.compat import TYPE_CHECKING, const
from ..common.numeric import zeros
from ..common.vectors import add_scaled
from ..solve.row import Row
from . import matrices
from .differences import by_satellite, delay_ratio
from .screening import Screening, gains_of

if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Sequence

    from ..common.numeric import Vector
    from .differences import Difference, Differences
    from .matrices import Matrix, Nuisance

_FEWEST_DIFFERENCES = const(4)
_INCUMBENT_PLACES = const(8)
_SLIP_CAUTION = const(3)  # Against floats that multipath has bent, a residual must be larger to be a slip.
# Errors last this long, so measurements that come sooner count for less. Shorter makes the filter overconfident.
_PHASE_LASTS_MS = const(10000)
_PRIOR_LASTS_MS = const(100000)
_ATMOSPHERE_LASTS_MS = const(300000)
_MEMORY_MS = const(600000)
_LEAST_ATMOSPHERE_M2 = 1e-5


class Floats:
    """The double differences of one update, the least trusted first, and their information as U' D U."""

    def __init__(self) -> None:
        self.pivots: dict[int, Difference] = {}  # by group
        self.ambiguous: list[Difference] = []
        self.upper: Matrix = []
        self.diagonal: list[float] = []
        self.shift_m: Vector | None = None  # from the rows' position to the float one
        self.variances_m2: list[float] = []


class FloatFilter:
    def __init__(self, differences: "Differences", most_members: int) -> None:
        self._differences, self._most_members = differences, most_members
        self._members: list[Difference] = []
        self._values_m: list[float] = []
        self._matrix: Matrix = []

    def member_keys(self) -> list[int]:
        return [member.key for member in self._members]

    def update(
        self,
        pairs: "list[tuple[Difference, Row]]",
        prior: "tuple[Vector, Vector]",
        step_ms: int,
        may_fix: "Callable[[int], bool]",
    ) -> "Generator[None, None, Floats | None]":
        """`prior` is a position, from the rows', and its variances. `may_fix` says which keys may be integers.

        1. Signals that slipped are marginalised, and new ones join.
        2. The epoch's information is added.
        3. The ambiguities are solved for, and the position with them.
        """
        self._drop_slipped(pairs)
        yield
        rows = yield from self._take_members(pairs)
        if len(rows) - len({member.group for member in self._members if member.key in rows}) < _FEWEST_DIFFERENCES:
            return None
        added = yield from self._information(rows, prior, step_ms)
        (x, y, z), _ = prior
        innovations = [
            (index, row.misfit - row.east * x - row.north * y - row.up * z - self._values_m[index])
            for index, row in self._measured(rows)
        ]
        pull = matrices.times(added, self._centred(innovations))
        kept = 1 - min(step_ms / _MEMORY_MS, 0.5)
        for index, (old, new) in enumerate(zip(self._matrix, added)):
            add_scaled(new, kept, old, index)
        self._matrix = added
        yield
        floats = yield from self.factorised(may_fix)
        self._step(floats, pull)
        yield
        self._locate(floats, rows)
        return floats

    def _drop_slipped(self, pairs: "list[tuple[Difference, Row]]") -> None:
        """A slip that no flag showed leaves a residual against the ambiguities so far."""
        rows = {difference.key: row for difference, row in pairs if self._index_of(difference) >= 0}
        screening = Screening(self._groups(rows), _SLIP_CAUTION)
        for row in screening.outliers if screening.solution else rows.values() if screening.outliers else ():
            self._differences.drop(row.key)

    def _take_members(self, pairs: "list[tuple[Difference, Row]]") -> "Generator[None, None, dict[int, Row]]":
        """Gives the members' rows, by key. One with no row keeps its place: only a message was lost."""
        by_key = self._differences.by_key
        rows = {difference.key: row for difference, row in pairs if self._differences.has(difference)}
        candidates = [member for member in self._members if self._differences.has(member)]
        merits = [(member.place - _INCUMBENT_PLACES, member.key) for member in candidates]
        merits += [(d.place, d.key) for d, _ in pairs if d.key in rows and self._index_of(d) < 0]
        chosen = [by_key[key] for _, key in sorted(merits)]
        sizes = [member.group for member in chosen]
        chosen = [member for member in chosen if sizes.count(member.group) > 1][: self._most_members]
        for index in range(len(self._members) - 1, -1, -1):
            if not any(member is self._members[index] for member in chosen):
                self._marginalise(index)
                yield
        for member in chosen:
            if self._index_of(member) < 0:
                self._members.append(member)
                self._values_m.append(0.0)
                for row in self._matrix:
                    row.append(0.0)
                self._matrix.append(zeros(len(self._members)))
        return {member.key: rows[member.key] for member in self._members if member.key in rows}

    def _marginalise(self, index: int) -> None:
        member = self._members.pop(index)
        if any(other.group == member.group for other in self._members):
            matrices.eliminate(self._matrix, [(index, 1.0)], 0.0)
        del self._values_m[index], self._matrix[index]
        self._matrix = [row[:index] + row[index + 1 :] for row in self._matrix]

    def _information(
        self, rows: dict[int, Row], prior: "tuple[Vector, Vector]", step_ms: int
    ) -> "Generator[None, None, Matrix]":
        measured, (_, (east_m2, north_m2, up_m2)) = self._measured(rows), prior
        index_of = {row.key: index for index, row in measured}
        nuisances: list[Nuisance] = []
        for bands in by_satellite([row for _, row in measured]):
            variance_m2 = self._members[index_of[bands[0].key]].ionosphere_m2
            if variance_m2 > _LEAST_ATMOSPHERE_M2:
                entries = [(index_of[row.key], delay_ratio(row.key)) for row in bands]
                nuisances.append((entries, _share(step_ms, _ATMOSPHERE_LASTS_MS) / variance_m2))
        for group in sorted({member.group for member in self._members}):
            nuisances.append(([(index, 1.0) for index, _ in measured if self._members[index].group == group], 0.0))
        if self._differences.troposphere_m2 > _LEAST_ATMOSPHERE_M2:
            entries = [(index, -1 / row.up) for index, row in measured]
            nuisances.append((entries, _share(step_ms, _ATMOSPHERE_LASTS_MS) / self._differences.troposphere_m2))
        share = _share(step_ms, _PRIOR_LASTS_MS)
        nuisances.append(([(index, row.east) for index, row in measured], share / east_m2))
        nuisances.append(([(index, row.north) for index, row in measured], share / north_m2))
        nuisances.append(([(index, row.up) for index, row in measured], share / up_m2))
        share = _share(step_ms, _PHASE_LASTS_MS)
        weights = [
            share / member.plain_variance_m2(rows[member.key]) if member.key in rows else 0.0
            for member in self._members
        ]
        return (yield from matrices.information(weights, nuisances))

    def factorised(self, may_fix: "Callable[[int], bool]") -> "Generator[None, None, Floats]":
        """The ambiguities as they stand. Those that must not be fixed come first, and none of them is a pivot."""
        floats, members = Floats(), self._members
        trust = [(may_fix(member.key), self._matrix[at][at], at) for at, member in enumerate(members)]
        ranked = [at for _, _, at in sorted(trust)]
        pivot_of = {members[at].group: at for at in ranked}
        order = [at for at in ranked if at != pivot_of[members[at].group]]
        upper = floats.upper = matrices.square_of_zeros(len(order))
        for index, at in enumerate(order):
            for column in range(index, len(order)):
                upper[index][column] = matrices.element(self._matrix, at, order[column])
        floats.diagonal = yield from matrices.factorise(upper)
        floats.ambiguous = [members[at] for at in order]
        floats.pivots = {group: members[at] for group, at in pivot_of.items()}
        return floats

    def cycles_of(self, member: "Difference", floats: Floats) -> float:
        """Its double difference."""
        pivot = floats.pivots[member.group]
        return (self._values_m[self._index_of(member)] - self._values_m[self._index_of(pivot)]) / member.cycle_m

    def _step(self, floats: Floats, pull: "Sequence[float]") -> None:
        order = [self._index_of(member) for member in floats.ambiguous]
        pulled = matrices.forward(floats.upper, [pull[at] for at in order])
        steps_m = matrices.backward(floats.upper, [each / weight for each, weight in zip(pulled, floats.diagonal)])
        for at, step_m in zip(order, steps_m):
            self._values_m[at] += step_m

    def _locate(self, floats: Floats, rows: dict[int, Row]) -> None:
        """The position is linear in the ambiguities, x = K (y - a), so it has their variance as K Q K'."""
        screening = Screening(self._groups(rows), _SLIP_CAUTION)
        solution = screening.solution
        if solution:
            floats.shift_m, gains = solution.shift, gains_of(solution)
            for axis, noise_m2 in enumerate(solution.variances()):
                spread = matrices.forward(
                    floats.upper, [gains[m.key][axis] if m.key in gains else 0.0 for m in floats.ambiguous]
                )
                variance_m2 = noise_m2 + sum([s * s / d for s, d in zip(spread, floats.diagonal)])
                floats.variances_m2.append(variance_m2 * max(screening.unit_variance, 1.0))

    def _groups(self, rows: dict[int, Row]) -> list[list[Row]]:
        """The rows, less their ambiguities."""
        groups: dict[int, list[Row]] = {}
        for index, row in self._measured(rows):
            member = self._members[index]
            groups.setdefault(member.group, []).append(member.without(row, self._values_m[index]))
        return list(groups.values())

    def _centred(self, innovations: list[tuple[int, float]]) -> list[tuple[int, float]]:
        """A group's clock makes no difference, except to float32's rounding."""
        clocks_m = {self._members[index].group: value_m for index, value_m in innovations}
        return [(index, value_m - clocks_m[self._members[index].group]) for index, value_m in innovations]

    def _measured(self, rows: dict[int, Row]) -> list[tuple[int, Row]]:
        return [(index, rows[member.key]) for index, member in enumerate(self._members) if member.key in rows]

    def _index_of(self, difference: "Difference") -> int:
        for index, member in enumerate(self._members):
            if member is difference:
                return index
        return -1


def _share(step_ms: int, lasts_ms: int) -> float:
    """The first update, which has no step, counts in full."""
    return min(step_ms / lasts_ms, 1.0) or 1.0
