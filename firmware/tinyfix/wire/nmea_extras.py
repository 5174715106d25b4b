"""The sentences that settings or alarms switch on."""

from ..common.compat import TYPE_CHECKING
from ..common.gnss import satellite_name
from ..fix import HAS_STATION, is_differential

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..fix import Fix
    from ..settings import Settings

_UNKNOWN = (999.0, 999.0, 999.0)


def extra_bodies(fix: "Fix", settings: "Settings | None", time: bytes, utc_day: int | None) -> "Iterator[bytes]":
    """`time` and `utc_day` are as the other sentences have them, rounded."""
    for alarm, cause in ((b"jamming", fix.jamming), (b"spoofing", fix.spoofing), (b"imu", fix.imu_fault)):
        if cause:
            yield b"GNTXT,01,01,01,%s: %s" % (alarm, cause.encode())
    for satellite, residual_m, is_excluded in fix.residuals_m or ():
        yield b"PTFXR,%s,%.2f,%d" % (satellite_name(satellite).encode(), residual_m, is_excluded)
    if fix.is_ppp and is_differential(fix.quality):
        yield b"PTFXP,HAS" if fix.station == HAS_STATION else b"PTFXP,SSR"
    if fix.heading_deg is not None and fix.quality:
        from .nmea_attitude import attitude_bodies

        yield from attitude_bodies(fix, time)
    if settings and (settings.vtg or settings.zda):
        from .nmea_course_and_date import course_and_date

        yield from course_and_date(fix, settings, time, utc_day)
    if settings and settings.phd:
        # These are Allystar's, as ArduPilot reads them: cm/s north-east-down, then accuracies in mm and mm/s.
        # They go out even when nothing is known, or ArduPilot would keep the last ones.
        velocity_m_s, time_ms = fix.velocity_m_s if fix.quality else None, fix.week_ms or 0
        east, north, up = velocity_m_s or (0.0, 0.0, 0.0)
        yield b"PHD,01,12,,,%d,%d,%d,%d" % (time_ms, round(100 * north), round(100 * east), round(-100 * up))
        yield b"PHD,01,26,,,%d%s%s" % (
            time_ms,
            _thousandths(*(fix.sigma_m if fix.quality else _UNKNOWN)),
            _thousandths(*(fix.velocity_sigma_m_s if velocity_m_s else _UNKNOWN)),
        )


def _thousandths(east: float, north: float, up: float) -> bytes:
    return b",%d,%d,%d" % tuple([int(1000 * min(sigma, 999.0)) + 1 for sigma in (north, east, up)])
