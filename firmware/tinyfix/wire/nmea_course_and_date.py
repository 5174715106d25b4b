"""VTG and ZDA, which repeat what RMC says, for equipment that wants them."""

from math import atan2, degrees, sqrt

from ..common.compat import TYPE_CHECKING
from ..common.gpstime import civil_date

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..fix import Fix
    from ..settings import Settings

_KM_H_PER_M_S = 3.6
_KM_PER_NAUTICAL_MILE = 1.852
_VTG_MODES = b"NAD?DDE"  # by quality. VTG has no letters for RTK.


def course_and_date(fix: "Fix", settings: "Settings", time: bytes, utc_day: int | None) -> "Iterator[bytes]":
    if settings.vtg:  # Once ArduPilot has seen one, it waits for one in every epoch.
        yield _vtg(fix)
    if settings.zda:
        year, month, day = civil_date(utc_day or 0)
        yield b"GNZDA,%s,%s,00,00" % (time, b",," if utc_day is None else b"%02d,%02d,%d" % (day, month, year))


def _vtg(fix: "Fix") -> bytes:
    if not (fix.quality and fix.velocity_m_s):
        return b"GNVTG,,T,,M,,N,,K,%c" % _VTG_MODES[fix.quality]
    east, north, _ = fix.velocity_m_s
    km_h, tenths = _KM_H_PER_M_S * sqrt(east * east + north * north), round(degrees(atan2(east, north)) * 10) % 3600
    speeds = b"%.3f,N,%.3f,K" % (km_h / _KM_PER_NAUTICAL_MILE, km_h)
    return b"GNVTG,%d.%d,T,,M,%s,%c" % (tenths // 10, tenths % 10, speeds, _VTG_MODES[fix.quality])
