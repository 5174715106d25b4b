"""Finds a whole constellation, or all further bands, at fault. Those are too many rows for RAIM to outvote."""

from ..common.compat import const
from ..common.gnss import system_of
from .least_squares import solve
from .raim import ResidualTest
from .row import Row

_LEAST_IMPROVEMENT = const(16)  # Leaving the culprit out must divide the residuals' variance by this.
_LEAST_SPARE = const(2)  # With fewer satellites to spare, the rest could agree by luck.
_CLEAN_VARIANCE = const(4)


class CulpritSearch:
    """Solves without each part in turn, while `trials` are left. It works on fresh copies of the rows."""

    def __init__(self, groups: list[list[Row]]) -> None:
        groups = [[_unweighed(row) for row in rows] for rows in groups]
        self.trials: list[list[list[Row]]] = []
        self._first_bands = [rows for rows in groups if not rows[0].is_further]
        self._passed: list[tuple[float, list[list[Row]]]] = []
        whole = solve(groups)
        if whole is None:
            return
        self._most_variance = ResidualTest(whole).unit_variance / _LEAST_IMPROVEMENT
        if len(self._first_bands) < len(groups):
            self.trials.append(self._first_bands)
        for system in sorted({system_of(rows[0].key) for rows in groups}):
            self.trials.append([rows for rows in groups if system_of(rows[0].key) != system])

    def try_next(self) -> None:
        rest = self.trials.pop(0)
        solution = solve(rest)
        test = ResidualTest(solution) if solution else None
        if test and test.spare_satellites() >= _LEAST_SPARE and test.unit_variance < self._most_variance:
            self._passed.append((test.unit_variance, rest))
            if rest is self._first_bands:
                self.trials.clear()

    def sound_groups(self) -> list[list[Row]] | None:
        """What is left without the culprit, if exactly one part spoils the whole."""
        # Two constellations that are each sound alone, and disagree, do not tell which is right.
        if not self._passed or sum(variance < _CLEAN_VARIANCE for variance, _ in self._passed) > 1:
            return None
        least = min(variance for variance, _ in self._passed)
        return next(rest for variance, rest in self._passed if variance == least)


def _unweighed(row: Row) -> Row:
    fresh = Row(row.key, row.east, row.north, row.up, row.misfit, row.full_weight, row.full_weight)
    fresh.is_further = row.is_further
    return fresh
