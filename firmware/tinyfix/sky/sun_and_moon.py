"""The Sun and the Moon to about 0.3 degrees, and the tide that they raise in the solid Earth."""

from math import cos, radians, sin

from ..common.compat import TYPE_CHECKING, const
from ..common.gpstime import DAY_MS
from ..common.space import NULL, inner, plus, scaled

if TYPE_CHECKING:
    from ..common.numeric import Vector
    from .anchor import Anchor

_J2000_DAY = const(7300)  # Its noon is the epoch of the series.
_OBLIQUITY_RAD = radians(23.436)
_EARTH_FLATTENING = 1 / 298.257
# At the mean distance: the body's mass over the Earth's, times the Earth's radius to the 4th over the distance cubed.
_SUN_TIDE_M = 0.164578
_MOON_TIDE_M = 0.358370
_MOON_PARALLAX = 0.016593
# Love's and Shida's numbers (IERS Conventions 2010, 7.1.1), and what the K1 wave departs from them by.
_LOVE_2 = 0.6078
_SHIDA_2 = 0.0847
_LOVE_3 = 0.292
_K1_M = -0.0253


class SunAndMoon:
    """Directions are in an anchor's axes. The series are the Astronomical Almanac's of low precision."""

    def __init__(self, anchor: "Anchor", gps_day: int, utc_ms: int) -> None:
        """`utc_ms` counts from that day's start."""
        self._anchor, self._day, self._share = anchor, gps_day - _J2000_DAY, utc_ms / DAY_MS - 0.5
        self._sidereal_rad = self._angle_rad(280.4606, 0.98564737) + radians(360 * self._share)
        sun_rad, moon_rad = self._angle_rad(357.529, 0.98560028), self._angle_rad(134.963, 13.06499295)
        apart_rad, node_rad = self._angle_rad(297.850, 12.19074912), self._angle_rad(93.272, 13.22935024)
        longitude_deg = 1.915 * sin(sun_rad) + 0.020 * sin(2 * sun_rad)
        self.sun = self._direction(self._angle_rad(280.459, 0.98564736) + radians(longitude_deg), 0.0)
        self._sun_nearness = 1 + 0.01671 * cos(sun_rad)
        evection_rad = 2 * apart_rad - moon_rad
        longitude_deg = 6.289 * sin(moon_rad) + 1.274 * sin(evection_rad) + 0.658 * sin(2 * apart_rad)
        longitude_deg += 0.214 * sin(2 * moon_rad) - 0.186 * sin(sun_rad) - 0.114 * sin(2 * node_rad)
        latitude_deg = 5.128 * sin(node_rad) + 0.281 * sin(moon_rad + node_rad) + 0.278 * sin(moon_rad - node_rad)
        latitude_deg += 0.173 * sin(2 * apart_rad - node_rad)
        longitude_rad = self._angle_rad(218.316, 13.17639648) + radians(longitude_deg)
        self.moon = self._direction(longitude_rad, radians(latitude_deg))
        self._moon_nearness = 1 + 0.0545 * cos(moon_rad) + 0.0100 * cos(evection_rad) + 0.0082 * cos(2 * apart_rad)

    def tide_m(self) -> "Vector":
        """How far the ground is from its place in the ITRF, which is free of all tides."""
        anchor, total = self._anchor, NULL
        sine_cosine = anchor.sin_latitude * anchor.cos_latitude
        outward = 0.0, -2 * _EARTH_FLATTENING * sine_cosine, 1.0
        for body, nearness, tide_m, parallax in (
            (self.sun, self._sun_nearness, _SUN_TIDE_M, 0.0),
            (self.moon, self._moon_nearness, _MOON_TIDE_M, _MOON_PARALLAX),
        ):
            height, size_m = inner(body, outward), tide_m * nearness * nearness * nearness
            lift = _LOVE_2 * (1.5 * height * height - 0.5) + _LOVE_3 * parallax * height * (2.5 * height * height - 1.5)
            pull = scaled(plus(body, outward, -height), 3 * _SHIDA_2 * height)
            total = plus(total, plus(pull, outward, lift), size_m)
        return plus(total, outward, _K1_M * sine_cosine * sin(self._sidereal_rad + radians(180 * anchor.longitude_sc)))

    def _angle_rad(self, start_deg: float, per_day_deg: float) -> float:
        return radians((per_day_deg * self._day) % 360 + per_day_deg * self._share + start_deg)

    def _direction(self, longitude_rad: float, latitude_rad: float) -> "Vector":
        """From the ecliptic's coordinates."""
        x, y, z = cos(latitude_rad) * cos(longitude_rad), cos(latitude_rad) * sin(longitude_rad), sin(latitude_rad)
        y, z = y * cos(_OBLIQUITY_RAD) - z * sin(_OBLIQUITY_RAD), y * sin(_OBLIQUITY_RAD) + z * cos(_OBLIQUITY_RAD)
        c, s = cos(self._sidereal_rad), sin(self._sidereal_rad)
        return self._anchor.to_local(c * x + s * y, c * y - s * x, z)
