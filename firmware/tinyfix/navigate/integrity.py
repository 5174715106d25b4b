"""What the last code position and its test found, for the fixes until the next one."""

from math import sqrt

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import satellite_of
from ..common.gpstime import elapsed_ms
from ..solve.least_squares import solve
from ..solve.raim import EXCLUDED_SHARE, first_bands
from ..solve.row import Row

if TYPE_CHECKING:
    from .positioning import CodePosition

_DOP_EVERY_MS = const(10000)
_NO_DOP_SQUARED = 9999.0


class Integrity:
    def __init__(self, wants_residuals: bool) -> None:
        self.tests = 0  # It counts the code positions.
        self.clock_us = 0
        self.used: tuple[int, ...] = ()
        self.dops = 0.0, 0.0, 0.0
        self.correlation = self.residual_rms_m = 0.0
        self.worst_excluded: tuple[int, float] | None = None
        self.residuals_m: list[tuple[int, float, bool]] | None = None
        self._wants_residuals = wants_residuals
        self._dop_ms = 0

    def note(self, position: "CodePosition", now_ms: int) -> bool:
        """True if the DOPs are out of date."""
        assert position.test
        self.tests += 1
        self.clock_us, self.worst_excluded = position.ranges.clock_us, None
        self.residuals_m = [] if self._wants_residuals else None
        used, square_m2, worst_m = [], 0.0, -1.0
        for row, residual_m in zip(position.test.rows, position.test.residuals):
            if row.is_further:
                continue
            satellite, is_excluded = satellite_of(row.key), _is_excluded(row)
            if not is_excluded:
                used.append(satellite)
                square_m2 += residual_m * residual_m
            elif abs(residual_m) > worst_m:
                self.worst_excluded, worst_m = (satellite, residual_m), abs(residual_m)
            if self.residuals_m is not None:
                self.residuals_m.append((satellite, residual_m, is_excluded))
        self.residual_rms_m = sqrt(square_m2 / max(len(used), 1))
        self.correlation = position.test.solution.east_north_correlation()
        satellites = tuple(sorted(used))
        if satellites == self.used and abs(elapsed_ms(now_ms, self._dop_ms)) < _DOP_EVERY_MS:
            return False
        self.used, self._dop_ms = satellites, now_ms
        return True

    def find_dops(self, position: "CodePosition") -> None:
        """By convention, they have equal weights and one clock."""
        assert position.test
        used = [row for row in first_bands(position.test.rows) if not _is_excluded(row)]
        geometry = solve([[Row(row.key, row.east, row.north, row.up, 0.0, 1.0, 1.0) for row in used]])
        east, north, up = geometry.variances() if geometry else (_NO_DOP_SQUARED, 0.0, _NO_DOP_SQUARED)
        self.dops = sqrt(east + north + up), sqrt(east + north), sqrt(up)


def _is_excluded(row: Row) -> bool:
    return row.weight < 2 * EXCLUDED_SHARE * row.full_weight
