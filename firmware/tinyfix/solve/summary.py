"""Fills in a fix: coordinates, accuracy, dilution of precision and the satellites."""

from math import asin, atan2, cos, sin, sqrt

from ..compat import TYPE_CHECKING, const
from ..gpstime import elapsed_ms
from ..sky.geoid import separation_m
from .algebra import FULL_WEIGHT, TRACK, WEIGHT, solve
from .integrity import UNBOUNDED_M

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..fix import Fix
    from ..settings import Settings
    from ..sky.anchor import Anchor
    from .filter import Axis
    from .integrity import Verdict
    from .receiver import Receiver

_DOP_EVERY_MS = const(10000)
_DEGREES = 57.29578


class Summary:
    """Remembers what the last code solution found, for the epochs until the next."""

    def __init__(self, settings: "Settings") -> None:
        self.clock_us = 0
        self._wants_residuals = settings.residuals
        self._used: tuple[int, ...] = ()
        self._dops = 0.0, 0.0, 0.0
        self._dop_ms = 0
        self._correlation = self._rms_m = 0.0
        self._worst: tuple[int, float] | None = None
        self._residuals_m: list[tuple[int, float, bool]] | None = None
        self._protection_m: tuple[float, float] | None = None
        self._sigma_m = 0.0, 0.0, 0.0
        self._sky_period = -1

    def note(self, verdict: "Verdict", clock_us: int, now_ms: int) -> "Iterator[None]":
        self.clock_us, self._worst, self._protection_m = clock_us, None, None
        used, square_m2, residuals = [], 0.0, []
        for row, residual_m, _, _, _ in verdict.influences:
            key = row[TRACK].key
            if key & 3:
                continue
            excluded = row[WEIGHT] < 2e-6 * row[FULL_WEIGHT]
            if not excluded:
                used.append(row)
                square_m2 += residual_m * residual_m
            elif not self._worst or abs(residual_m) > abs(self._worst[1]):
                self._worst = key >> 2, residual_m
            if self._wants_residuals:
                residuals.append((key >> 2, residual_m, excluded))
        self._residuals_m = residuals or None
        self._rms_m = sqrt(square_m2 / max(len(used), 1))
        covariance = verdict.solution.covariance
        self._correlation = covariance[1] / sqrt(covariance[0] * covariance[3])
        satellites = tuple(sorted(row[TRACK].key >> 2 for row in used))
        if satellites != self._used or abs(elapsed_ms(now_ms, self._dop_ms)) >= _DOP_EVERY_MS:
            self._used, self._dop_ms = satellites, now_ms
            yield
            # By convention, with equal weights and one clock.
            geometry = solve([[[row[0], row[1], row[2], 0.0, 1.0, 1.0, None] for row in used]])
            east, north, up = geometry.variances() if geometry else (9999.0, 0.0, 9999.0)
            self._dops = sqrt(east + north + up), sqrt(east + north), sqrt(up)

    def describe(
        self, fix: "Fix", anchor: "Anchor", axes: "tuple[Axis, Axis, Axis]", across_m: float, up_m: float
    ) -> None:
        """`across_m` and `up_m` are the protection levels."""
        east, north, up = axes
        fix.latitude_ndeg, fix.longitude_ndeg, fix.height_m, turn = anchor.geodetic(
            east.position_m - east.held_m, north.position_m - north.held_m, up.position_m - up.held_m
        )
        fix.geoid_m = separation_m(fix.latitude_ndeg * 1e-9, fix.longitude_ndeg * 1e-9)
        # Stated with a little room, these stay true for many epochs, and need no new sentences.
        if not (self._protection_m and across_m <= self._protection_m[0] and up_m <= self._protection_m[1]):
            self._protection_m = min(1.05 * across_m, UNBOUNDED_M), min(1.05 * up_m, UNBOUNDED_M)
            self._sigma_m = sqrt(east.error_m2()), sqrt(north.error_m2()), sqrt(up.error_m2())
        fix.protection_m, fix.sigma_m = self._protection_m, self._sigma_m
        if east.velocity_m2_s2 < 100:
            c, s = cos(turn), sin(turn)
            ve, vn = east.velocity_m_s, north.velocity_m_s
            fix.velocity_m_s = c * ve + s * vn, c * vn - s * ve, up.velocity_m_s
            fix.velocity_sigma_m_s = (sqrt(east.velocity_m2_s2), sqrt(north.velocity_m2_s2), sqrt(up.velocity_m2_s2))
        fix.used, fix.dops, fix.worst_excluded = self._used, self._dops, self._worst
        fix.correlation, fix.residual_rms_m = self._correlation, self._rms_m
        fix.residuals_m, self._residuals_m = self._residuals_m, None

    def describe_sky(self, fix: "Fix", rover: "Receiver") -> None:
        if rover.time_ms // 5000 == self._sky_period:
            return
        self._sky_period = rover.time_ms // 5000
        fix.in_view = in_view = []
        for track in rover.seen:
            azimuth_deg = elevation_deg = None
            if track.fit:
                east, north, up = track.fit.direction()
                azimuth_deg = round(atan2(east, north) * _DEGREES) % 360
                elevation_deg = round(asin(min(max(up, 0.0), 1.0)) * _DEGREES)
            in_view.append((track.key >> 2, azimuth_deg, elevation_deg, track.cn0_dbhz))
        in_view.sort()
