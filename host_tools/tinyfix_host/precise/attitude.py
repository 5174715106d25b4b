"""Where a satellite's antenna is, from its centre of mass."""

import math
from functools import lru_cache

from tinyfix.common.gpstime import DAY_MS, leap_seconds
from tinyfix.common.space import cross, minus, plus, scaled, unit

from ..geodesy import Vector

_J2000_MS = 7300 * DAY_MS + DAY_MS // 2
_SUN_DISTANCE_M = 1.496e11
_OBLIQUITY_RAD = math.radians(23.436)


def phase_centre_m(centre_m: Vector, offset_m: Vector, time_ms: int) -> Vector:
    """The yaw is nominal, in IGS's axes: z points at the Earth, and x to the Sun's side."""
    down = unit(scaled(centre_m, -1.0))
    panels = unit(cross(down, minus(_sun_m(time_ms), centre_m)))
    x, y, z = plus(plus(plus(centre_m, cross(panels, down), offset_m[0]), panels, offset_m[1]), down, offset_m[2])
    return x, y, z


@lru_cache(maxsize=1)
def _sun_m(time_ms: int) -> Vector:
    """ECEF, by the Astronomical Almanac's series of low precision."""
    days = (time_ms - 1000 * leap_seconds(time_ms // DAY_MS) - _J2000_MS) / DAY_MS
    anomaly_rad = math.radians(357.529 + 0.98560028 * days)
    longitude_rad = math.radians(280.459 + 0.98564736 * days + 1.915 * math.sin(anomaly_rad))
    sidereal_rad = math.radians(280.4606 + 360.98564737 * days)
    x_m, ecliptic_m = _SUN_DISTANCE_M * math.cos(longitude_rad), _SUN_DISTANCE_M * math.sin(longitude_rad)
    y_m, z_m = ecliptic_m * math.cos(_OBLIQUITY_RAD), ecliptic_m * math.sin(_OBLIQUITY_RAD)
    cosine, sine = math.cos(sidereal_rad), math.sin(sidereal_rad)
    return cosine * x_m + sine * y_m, cosine * y_m - sine * x_m, z_m
