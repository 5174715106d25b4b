"""The true position at any time: a point, or a track that is interpolated over short gaps."""

import math
from array import array
from pathlib import Path

import numpy as np

from ..errors import UserError, say
from ..geodesy import AXIS_M, Vector, lagrange_weights
from ..inputs.source import Source
from ..options import has_height, place
from .truth_files import rows_of

_DAY_S = 86400
_SAME_TIME_S = 0.006  # NMEA's times are rounded to 10 ms.
_LONGEST_GAP_S = 1.05
_NEAR_S = 0.05  # A row this near serves alone, if the truth moves no more than the next limit meanwhile.
_NEAR_M = 0.01
_MOST_ROWS = 1000000
_FARTHEST_M = 2e5  # from a sphere of the equator's radius


class Truth:
    def __init__(self, text: str) -> None:
        self.name = text
        self.has_height = True
        self.skipped_rows = 0
        self._point: Vector | None = None
        if "," in text and not Path(text).exists():
            self._point, self.has_height = place(text), has_height(text)
            return
        table = self._read(Source(text))
        # The rows around midnight are there twice, so that it can be interpolated over.
        early, late = table[table[:, 0] < 3 * _LONGEST_GAP_S], table[table[:, 0] > _DAY_S - 3 * _LONGEST_GAP_S]
        table = np.concatenate([late - (_DAY_S, 0, 0, 0), table, early + (_DAY_S, 0, 0, 0)])  # noqa: RUF005
        self._times_s, last = np.unique(table[::-1, 0], return_index=True)
        self._places_m = table[::-1, 1:][last]

    def _read(self, source: Source) -> np.ndarray:
        values = array("d")
        for row in rows_of(source):
            if row and abs(math.hypot(*row[1]) - AXIS_M) < _FARTHEST_M:
                source.note_data()
                values.extend((row[0] % _DAY_S, *row[1]))
            else:
                self.skipped_rows += 1
            if len(values) > 4 * _MOST_ROWS:
                raise UserError(f"{source.name} has over {_MOST_ROWS:,} positions: thin it out")
        if not values:
            raise UserError(f"{source.name} holds no true positions: no whole rows, GGA with a fix, or NAV-PVT")
        if self.skipped_rows:
            say(f"{source.name}: skipped {self.skipped_rows} rows that are empty, not finite or not on Earth")
        return np.frombuffer(values).reshape(-1, 4)

    def at(self, day_s: float) -> Vector | None:
        if self._point:
            return self._point
        after = int(self._times_s.searchsorted(day_s))
        around = slice(max(after - 2, 0), after + 2)
        rows = list(zip((self._times_s[around] - day_s).tolist(), self._places_m[around].tolist(), strict=True))
        nearest = min(rows, key=lambda row: abs(row[0]))
        if abs(nearest[0]) > _SAME_TIME_S:
            if usable := _between(rows):
                return _polynomial(usable)
            others = [row for row in rows if row is not nearest]
            speeds = [math.dist(place_m, nearest[1]) / abs(late_s - nearest[0]) for late_s, place_m in others]
            if abs(nearest[0]) > _NEAR_S or max(speeds, default=0) * abs(nearest[0]) > _NEAR_M:
                return None
        x, y, z = nearest[1]
        return x, y, z


def _between(rows: list[tuple[float, list[float]]]) -> list[tuple[float, list[float]]]:
    """The rows to interpolate between. Four follow a turn better than two, if they are evenly spaced."""
    before, after = [row for row in rows if row[0] < 0], [row for row in rows if row[0] > 0]
    if not (before and after and after[0][0] - before[-1][0] <= _LONGEST_GAP_S):
        return []
    gaps_s = np.diff([late_s for late_s, _ in rows])
    return rows if len(rows) == 4 and max(gaps_s) < 1.5 * min(gaps_s) else [before[-1], after[0]]


def _polynomial(rows: list[tuple[float, list[float]]]) -> Vector:
    """Lagrange's, at time 0."""
    weights = lagrange_weights([late_s for late_s, _ in rows], 0.0)
    x, y, z = (sum(weight * row[1][axis] for weight, row in zip(weights, rows, strict=True)) for axis in range(3))
    return x, y, z
