"""Makes each epoch's `Fix`. Nothing else in the engine writes to one."""

from math import asin, atan2, cos, degrees, sin, sqrt

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import satellite_of
from ..common.gpstime import DAY_MS, WEEK_MS, elapsed_ms
from ..correct.source import FROM_BASE, FROM_NOWHERE
from ..fix import ESTIMATED, HAS_STATION, NO_FIX, RTK_FIXED, RTK_FLOAT, SPOOFED, Fix
from ..sky.geoid import separation_m
from ..solve.protection import UNBOUNDED_M
from ..track.sky_view import fit_of

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..correct.sources import Sources
    from ..monitor.alarms import Alarms
    from ..rtk.heading import Baseline
    from ..settings import Settings
    from ..track.sky_view import SkyView
    from .estimate import Estimate
    from .integrity import Integrity

    Muted = Sequence[tuple[int, int]]  # the satellites that are not decoded for now, with their last C/N0

_SKY_EVERY_MS = const(5000)
_SKY_LAG_MS = const(500)  # The epoch on the whole second has the base's measurements and most pages to read.
_PROTECTION_ROOM = 1.05  # Stated with a little room, the levels stay true for many epochs, and need no new sentence.


class Report:
    def __init__(
        self,
        settings: "Settings",
        view: "SkyView",
        sources: "Sources",
        estimate: "Estimate",
        integrity: "Integrity",
        alarms: "Alarms",
    ) -> None:
        self._view, self._sources, self._estimate, self._integrity = view, sources, estimate, integrity
        self._alarms, self._refuses_spoofed = alarms, settings.on_spoofing == "invalid"
        self._has_aids = settings.rtk or settings.ppp  # The position's sigma then changes in every epoch.
        self._tests_told = 0
        self._protection_m = -1.0, -1.0
        self._sigma_m = 0.0, 0.0, 0.0
        self._geoid_m = 0.0
        self._sky_period: int | None = None

    def make_fix(self, quality: int, reason: str, baseline: "Baseline | None", muted: "Muted") -> Fix:
        fix, rank, now_ms = Fix(), self._estimate.rank, self._view.rover.time_ms
        spoofing, doubt_m = self._alarms.spoofing.verdict() if self._alarms.spoofing else ("", 0.0)
        if spoofing:
            fix.spoofing, baseline = spoofing, None
            if self._refuses_spoofed:
                quality, reason = NO_FIX, SPOOFED
            elif quality == RTK_FIXED:
                quality = RTK_FLOAT
        if self._alarms.jamming:
            fix.jamming = self._alarms.jamming
        fix.quality = quality
        if reason:  # On a board, each attribute that differs from the class's costs time.
            fix.reason = reason
        source = self._sources.by_rank[rank or FROM_BASE]
        fix.station = source.station_id or 0
        self._tell_time(fix)
        if quality:
            self._tell_position(fix)
            self._tell_integrity(fix)
            if spoofing:
                east_m, north_m, up_m = fix.sigma_m
                fix.sigma_m = east_m + doubt_m, north_m + doubt_m, up_m + doubt_m
                fix.protection_m = UNBOUNDED_M, UNBOUNDED_M
            if rank != FROM_NOWHERE:
                fix.correction_age_s = max(elapsed_ms(now_ms, source.applied_ms), 0) / 1000
                if fix.station >= HAS_STATION:
                    fix.is_ppp = True
        if baseline:
            fix.baseline_m, fix.baseline_sigma_m, fix.heading_deg = baseline
        sky_period = (now_ms - _SKY_LAG_MS) // _SKY_EVERY_MS
        if sky_period != self._sky_period:
            fix.in_view, self._sky_period = self._in_view(muted), sky_period
        return fix

    def _tell_time(self, fix: Fix) -> None:
        calendar = self._view.store.calendar
        time_ms = self._view.rover.time_ms - (self._integrity.clock_us + 500) // 1000
        fix.week_ms = time_ms % WEEK_MS
        days, fix.utc_ms = divmod(time_ms - calendar.leap_ms(), DAY_MS)
        today = calendar.day()
        if today is not None:
            fix.week = today // 7 + time_ms // WEEK_MS
            fix.utc_day = today // 7 * 7 + days

    def _tell_position(self, fix: Fix) -> None:
        assert self._view.anchor
        (east, north, up), velocity_m_s = self._estimate.filter.axes, self._estimate.filter.known_velocity_m_s()
        fix.latitude_ndeg, fix.longitude_ndeg, fix.height_m, turn = self._view.anchor.geodetic(
            east.position_m - east.unreleased_m, north.position_m - north.unreleased_m, up.position_m - up.unreleased_m
        )
        if velocity_m_s:
            (east_m_s, north_m_s, up_m_s), c, s = velocity_m_s, cos(turn), sin(turn)
            fix.velocity_m_s = c * east_m_s + s * north_m_s, c * north_m_s - s * east_m_s, up_m_s
            fix.velocity_sigma_m_s = sqrt(east.velocity_m2_s2), sqrt(north.velocity_m2_s2), sqrt(up.velocity_m2_s2)

    def _tell_integrity(self, fix: Fix) -> None:
        integrity, (east, north, up) = self._integrity, self._estimate.filter.axes
        is_new_test, self._tests_told = integrity.tests != self._tests_told, integrity.tests
        (across_m, up_m), (stated_across_m, stated_up_m) = self._estimate.protection_levels_m(), self._protection_m
        is_outdated = is_new_test or not (across_m <= stated_across_m and up_m <= stated_up_m)
        if is_outdated:
            self._protection_m = (
                min(_PROTECTION_ROOM * across_m, UNBOUNDED_M),
                min(_PROTECTION_ROOM * up_m, UNBOUNDED_M),
            )
            self._geoid_m = separation_m(fix.latitude_ndeg * 1e-9, fix.longitude_ndeg * 1e-9)
        if is_outdated or self._has_aids:
            self._sigma_m = sqrt(east.error_m2()), sqrt(north.error_m2()), sqrt(up.error_m2())
        fix.protection_m, fix.sigma_m, fix.geoid_m = self._protection_m, self._sigma_m, self._geoid_m
        fix.used, fix.dops = integrity.used, integrity.dops
        if integrity.worst_excluded:
            fix.worst_excluded = integrity.worst_excluded
        fix.correlation, fix.residual_rms_m = integrity.correlation, integrity.residual_rms_m
        if is_new_test and integrity.residuals_m is not None:
            fix.residuals_m = integrity.residuals_m
        if fix.quality == ESTIMATED:
            fix.used = tuple(sorted({satellite_of(track.key) for track in self._view.visible()}.intersection(fix.used)))

    def _in_view(self, muted: "Muted") -> list[tuple[int, int | None, int | None, int]]:
        in_view = []
        for track in self._view.rover.seen:
            fit, azimuth_deg, elevation_deg = fit_of(self._view.fits, track.key), None, None
            if fit:
                east, north, up = fit.direction()
                azimuth_deg = round(degrees(atan2(east, north))) % 360
                elevation_deg = round(degrees(asin(min(max(up, 0.0), 1.0))))
            in_view.append((satellite_of(track.key), azimuth_deg, elevation_deg, track.cn0_dbhz))
        in_view.sort()
        for satellite, cn0_dbhz in muted if in_view else ():
            in_view.append((satellite, None, None, cn0_dbhz))
        return in_view
