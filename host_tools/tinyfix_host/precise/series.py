"""A satellite's precise orbit and clock, between the times at which the files give them."""

import math
from array import array
from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..geodesy import Vector, lagrange_weights

EARTH_RAD_MS = 7.2921151467e-8
_NODES = 11
_FEWEST_NODES = 9
_LONGEST_STEP_MS = 900000
_EDGE_MS = 1000  # A receiver's clock may put its first epoch just before the first node.


class Series:
    """Rows of numbers by GPS time since 1980. Of two rows with one time, the later counts."""

    def __init__(self, width: int) -> None:
        self._width = width
        self.times_ms, self._numbers = array("q"), array("d")
        self.rows: NDArray[np.float64] = np.empty((0, width))

    def add(self, time_ms: int, row: Sequence[float]) -> None:
        self.times_ms.append(time_ms)
        self._numbers.extend(row)

    def close(self) -> None:
        times_ms, places = np.unique(np.array(self.times_ms)[::-1], return_index=True)
        self.rows = np.array(self._numbers).reshape(-1, self._width)[::-1][places]
        self.times_ms, self._numbers = array("q", times_ms.tolist()), array("d")

    def step_at(self, time_ms: int) -> tuple[int, int] | None:
        """The row at the end of the step that holds this time, and the step's length. None in a gap."""
        times_ms = self.times_ms
        if len(times_ms) < 2 or not times_ms[0] - _EDGE_MS <= time_ms <= times_ms[-1] + _EDGE_MS:
            return None
        after = min(max(bisect_left(times_ms, time_ms), 1), len(times_ms) - 1)
        step_ms = times_ms[after] - times_ms[after - 1]
        return (after, step_ms) if step_ms <= _LONGEST_STEP_MS else None


class Orbit(Series):
    def __init__(self) -> None:
        super().__init__(3)

    def position_m(self, time_ms: int) -> Vector | None:
        """ECEF, by a polynomial through evenly spaced nodes. It is far smoother in axes that do not turn."""
        found, times_ms = self.step_at(time_ms), self.times_ms
        if not found:
            return None
        (last, step_ms), first = found, found[0] - 1
        for _ in range(_NODES):
            if last - first + 1 < _NODES and first and times_ms[first] - times_ms[first - 1] == step_ms:
                first -= 1
            if (
                last - first + 1 < _NODES
                and last + 1 < len(times_ms)
                and times_ms[last + 1] - times_ms[last] == step_ms
            ):
                last += 1
        if last - first + 1 < _FEWEST_NODES:
            return None
        x, y, z = _weights(time_ms - times_ms[first], step_ms, last - first + 1) @ self.rows[first : last + 1].ravel()
        return float(x), float(y), float(z)


class Clock(Series):
    def __init__(self) -> None:
        super().__init__(1)

    def offset_s(self, time_ms: int) -> tuple[float, int] | None:
        """With the step of the nodes, which tells how good it is."""
        found = self.step_at(time_ms)
        if not found:
            return None
        after, step_ms = found
        earlier_s, later_s = self.rows[after - 1 : after + 1, 0].tolist()
        return later_s + (later_s - earlier_s) * (time_ms - self.times_ms[after]) / step_ms, step_ms


@lru_cache(maxsize=16)
def _weights(since_ms: int, step_ms: int, count: int) -> NDArray[np.float64]:
    """Lagrange's, each with the Earth's turn between its node and the time."""
    blocks = []
    for node, weight in enumerate(lagrange_weights(range(count), since_ms / step_ms)):
        turn_rad = EARTH_RAD_MS * (since_ms - node * step_ms)
        cosine, sine = weight * math.cos(turn_rad), weight * math.sin(turn_rad)
        blocks.append([[cosine, sine, 0.0], [-sine, cosine, 0.0], [0.0, 0.0, weight]])
    return np.hstack(blocks)
