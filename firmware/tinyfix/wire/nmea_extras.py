"""The proprietary sentences that settings switch on."""

from ..compat import TYPE_CHECKING
from ..gnss import satellite_name

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..fix import Fix


def proprietary_bodies(fix: "Fix", wants_phd: bool) -> "Iterator[bytes]":
    for satellite, residual_m, is_excluded in fix.residuals_m or ():
        yield b"PTFXR,%s,%.2f,%d" % (satellite_name(satellite).encode(), residual_m, is_excluded)
    if wants_phd and fix.velocity_m_s:
        # These are Allystar's, as ArduPilot reads them: cm/s north-east-down, then accuracies in mm and mm/s.
        (east, north, up), time_ms = fix.velocity_m_s, fix.week_ms or 0
        yield b"PHD,01,12,,,%d,%d,%d,%d" % (time_ms, round(100 * north), round(100 * east), round(-100 * up))
        yield b"PHD,01,26,,,%d%s%s" % (time_ms, _thousandths(*fix.sigma_m), _thousandths(*fix.velocity_sigma_m_s))


def _thousandths(east: float, north: float, up: float) -> bytes:
    return b",%d,%d,%d" % tuple([int(1000 * min(sigma, 999.0)) + 1 for sigma in (north, east, up)])
