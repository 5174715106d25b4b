"""A first position, good to some tens of metres: Gauss-Newton from the Earth's centre, in plain floats."""

from math import sqrt

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import LIGHT_M_S, NO_WHOLE_MS, TICK_M, satellite_of, system_of
from ..sky.anchor import Anchor
from ..sky.fixed import METRE
from ..sky.orbit import state_at_transmission
from ..solve.least_squares import COORDINATES, solve
from ..solve.raim import robust_solve
from ..solve.row import Row

if TYPE_CHECKING:
    from ..sky.ephemeris import Ephemeris, EphemerisStore
    from ..track.signal import Track

_MOST_SATELLITES = const(12)
_LEAST_SPARE = const(2)  # With so many satellites to spare, each constellation gets a clock of its own.
# Plain steps get near. Robust ones then throw out a satellite that is wildly wrong.
_PLAIN_STEPS = const(4)
_MOST_STEPS = const(10)
_RANGE_M2 = 2500.0
_CONVERGED_M = const(1000)
_CLEAN_M2 = 1e6
_LEAST_RADIUS_M = 6.3e6
_MOST_RADIUS_M = 6.5e6
_DIVERGED_M = 2e7
_GRID_M = const(128)  # Rounding makes every runtime start from the same point, nearly always.


class ColdStart:
    """Call `advance` until it `is_done`. It keeps the measurements of the epoch in which it was made."""

    def __init__(self, tracks: "list[Track]", store: "EphemerisStore") -> None:
        self.anchor: Anchor | None = None
        self._calendar = store.calendar
        self._unplaced: list[tuple[int, Ephemeris, int, float]] = []
        for track in sorted(tracks, key=lambda track: (-track.cn0_dbhz, track.key)):
            ephemeris = store.select(satellite_of(track.key)) if track.code_ms != NO_WHOLE_MS else None
            if ephemeris and len(self._unplaced) < _MOST_SATELLITES:
                range_m = track.code_ms * (LIGHT_M_S / 1000) + track.code * TICK_M
                self._unplaced.append((track.key, ephemeris, track.seen_ms - track.code_ms, range_m))
        self.is_done = len(self._unplaced) <= COORDINATES
        self._spheres: list[tuple[int, float, float, float, float]] = []
        # A constellation that is wrong in part has too many ranges to outvote, so each may be left out in turn.
        self._left_out: int | None = None
        self._suspects = sorted({system_of(key) for key, _, _, _ in self._unplaced})
        self._point_m, self._steps = (0.0, 0.0, 0.0), 0

    def advance(self) -> None:
        """Work out one orbit, or else take one step toward the position."""
        if self._unplaced:
            key, ephemeris, sent_ms, range_m = self._unplaced.pop(0)
            orbit = state_at_transmission(ephemeris, self._calendar, sent_ms)
            x, y, z, _, _, _, clock_m, _ = [value / METRE for value in orbit]
            self._spheres.append((key, x, y, z, range_m + clock_m))
            return
        groups = self._groups()
        self._steps += 1
        test = robust_solve(groups, _RANGE_M2) if self._steps > _PLAIN_STEPS else None
        solution = test.solution if test else solve(groups)
        if solution:
            (x, y, z), (dx, dy, dz) = self._point_m, solution.shift
            x, y, z = self._point_m = x + dx, y + dy, z + dz
            radius_m = sqrt(x * x + y * y + z * z)
            is_last = self._steps == _MOST_STEPS
            has_converged = is_last or abs(dx) + abs(dy) + abs(dz) < _CONVERGED_M
            if test and has_converged and _LEAST_RADIUS_M < radius_m < _MOST_RADIUS_M:
                self.is_done = test.unit_variance < _CLEAN_M2
                if self.is_done or self._left_out is None:
                    self.anchor = Anchor([round(axis / _GRID_M) * _GRID_M * METRE for axis in self._point_m])
            elif radius_m < _DIVERGED_M and not is_last:
                return
        self._try_without_next_suspect()

    def _try_without_next_suspect(self) -> None:
        self._point_m, self._steps = (0.0, 0.0, 0.0), 0
        while self._suspects:
            self._left_out = self._suspects.pop(0)
            if sum([system_of(key) != self._left_out for key, _, _, _, _ in self._spheres]) > COORDINATES + 1:
                return
        self.is_done = True

    def _groups(self) -> list[list[Row]]:
        x, y, z = self._point_m
        by_system: dict[int, list[Row]] = {}
        rows = []
        for key, at_x, at_y, at_z, range_m in self._spheres:
            if system_of(key) != self._left_out:
                dx, dy, dz = x - at_x, y - at_y, z - at_z
                distance_m = sqrt(dx * dx + dy * dy + dz * dz)
                rows.append(Row(key, dx / distance_m, dy / distance_m, dz / distance_m, range_m - distance_m, 1.0, 1.0))
                by_system.setdefault(system_of(key), []).append(rows[-1])
        return list(by_system.values()) if len(rows) - len(by_system) - COORDINATES >= _LEAST_SPARE else [rows]
