"""Fills in a fix: coordinates, accuracy, dilution of precision and the satellites."""

from math import asin, atan2, cos, degrees, sin, sqrt

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import satellite_of
from ..common.gpstime import elapsed_ms
from ..sky.geoid import separation_m
from ..solve.least_squares import solve
from ..solve.protection import UNBOUNDED_M
from ..solve.raim import EXCLUDED_SHARE, first_bands
from ..solve.row import Row

if TYPE_CHECKING:
    from ..fix import Fix
    from ..fuse.filter import Axis
    from ..settings import Settings
    from ..sky.anchor import Anchor
    from ..solve.raim import ResidualTest
    from ..track.receiver import Receiver
    from .positioning import CodePosition

_DOP_EVERY_MS = const(10000)
_SKY_EVERY_MS = const(5000)
_SKY_LAG_MS = const(500)  # The epoch on the whole second has the base's measurements and most pages to read.
_NO_DOP_SQUARED = 9999.0
_PROTECTION_ROOM = 1.05  # Stated with a little room, the levels stay true for many epochs, and need no new sentence.
_WORST_VELOCITY_M2_S2 = const(100)


class Summary:
    """Remembers what the last code position found, for the epochs until the next."""

    def __init__(self, settings: "Settings") -> None:
        self.clock_us = 0
        self.wants_residuals = settings.residuals
        self._used: tuple[int, ...] = ()
        self._dops = 0.0, 0.0, 0.0
        self._dop_ms = 0
        self._correlation = self._rms_m = self._geoid_m = 0.0
        self._worst: tuple[int, float] | None = None
        self._residuals_m: list[tuple[int, float, bool]] | None = None
        self._protection_m = -1.0, -1.0
        self._sigma_m = 0.0, 0.0, 0.0
        self._sky_period: int | None = None

    def note(self, position: "CodePosition", now_ms: int) -> bool:
        """True if the DOPs are out of date."""
        assert position.test
        self.clock_us, self._worst, self._protection_m = position.ranges.clock_us, None, (-1.0, -1.0)
        self._residuals_m = [] if self.wants_residuals else None
        used, square_m2, worst_m = [], 0.0, -1.0
        for row, residual_m in zip(position.test.rows, position.test.residuals):
            if row.is_further:
                continue
            satellite, is_excluded = satellite_of(row.key), _is_excluded(row)
            if not is_excluded:
                used.append(satellite)
                square_m2 += residual_m * residual_m
            elif abs(residual_m) > worst_m:
                self._worst, worst_m = (satellite, residual_m), abs(residual_m)
            if self._residuals_m is not None:
                self._residuals_m.append((satellite, residual_m, is_excluded))
        self._rms_m = sqrt(square_m2 / max(len(used), 1))
        self._correlation = position.test.solution.east_north_correlation()
        satellites = tuple(sorted(used))
        if satellites == self._used and abs(elapsed_ms(now_ms, self._dop_ms)) < _DOP_EVERY_MS:
            return False
        self._used, self._dop_ms = satellites, now_ms
        return True

    def find_dops(self, test: "ResidualTest") -> None:
        """By convention, they have equal weights and one clock."""
        used = [row for row in first_bands(test.rows) if not _is_excluded(row)]
        geometry = solve([[Row(row.key, row.east, row.north, row.up, 0.0, 1.0, 1.0) for row in used]])
        east, north, up = geometry.variances() if geometry else (_NO_DOP_SQUARED, 0.0, _NO_DOP_SQUARED)
        self._dops = sqrt(east + north + up), sqrt(east + north), sqrt(up)

    def describe(
        self, fix: "Fix", anchor: "Anchor", axes: "tuple[Axis, Axis, Axis]", protection_m: tuple[float, float]
    ) -> None:
        east, north, up = axes
        fix.latitude_ndeg, fix.longitude_ndeg, fix.height_m, turn = anchor.geodetic(
            east.position_m - east.unreleased_m, north.position_m - north.unreleased_m, up.position_m - up.unreleased_m
        )
        (across_m, up_m), (stated_across_m, stated_up_m) = protection_m, self._protection_m
        if not (across_m <= stated_across_m and up_m <= stated_up_m):
            self._protection_m = (
                min(_PROTECTION_ROOM * across_m, UNBOUNDED_M),
                min(_PROTECTION_ROOM * up_m, UNBOUNDED_M),
            )
            self._geoid_m = separation_m(fix.latitude_ndeg * 1e-9, fix.longitude_ndeg * 1e-9)
            self._sigma_m = sqrt(east.error_m2()), sqrt(north.error_m2()), sqrt(up.error_m2())
        fix.protection_m, fix.sigma_m, fix.geoid_m = self._protection_m, self._sigma_m, self._geoid_m
        if east.velocity_m2_s2 < _WORST_VELOCITY_M2_S2:
            c, s = cos(turn), sin(turn)
            east_m_s, north_m_s = east.velocity_m_s, north.velocity_m_s
            fix.velocity_m_s = c * east_m_s + s * north_m_s, c * north_m_s - s * east_m_s, up.velocity_m_s
            fix.velocity_sigma_m_s = sqrt(east.velocity_m2_s2), sqrt(north.velocity_m2_s2), sqrt(up.velocity_m2_s2)
        fix.used, fix.dops, fix.worst_excluded = self._used, self._dops, self._worst
        fix.correlation, fix.residual_rms_m = self._correlation, self._rms_m
        fix.residuals_m, self._residuals_m = self._residuals_m, None

    def describe_sky(self, fix: "Fix", rover: "Receiver") -> None:
        period = (rover.time_ms - _SKY_LAG_MS) // _SKY_EVERY_MS
        if period == self._sky_period:
            return
        self._sky_period = period
        fix.in_view = in_view = []
        for track in rover.seen:
            azimuth_deg = elevation_deg = None
            if track.fit:
                east, north, up = track.fit.direction()
                azimuth_deg = round(degrees(atan2(east, north))) % 360
                elevation_deg = round(degrees(asin(min(max(up, 0.0), 1.0))))
            in_view.append((satellite_of(track.key), azimuth_deg, elevation_deg, track.cn0_dbhz))
        in_view.sort()


def _is_excluded(row: Row) -> bool:
    return row.weight < 2 * EXCLUDED_SHARE * row.full_weight
