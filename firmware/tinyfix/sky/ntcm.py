"""Galileo's light model of the ionosphere. Equations are those of "NTCM-G Ionospheric Model Description" 1.0."""

from math import cos, exp, pi, sin, sqrt

from ..common.compat import TYPE_CHECKING
from ..common.gpstime import civil_date, gps_day
from .pierce_point import clamped_asin, pierce_point

if TYPE_CHECKING:
    from ..common.numeric import Vector
    from .anchor import Anchor

_L1_M_PER_TECU = 0.1623724
_DEGREE = pi / 180
_RADIUS_SHARE = 6371 / (6371 + 450)
_MAGNETIC_POLE_LATITUDE = 79.74 * _DEGREE
_MAGNETIC_POLE_LONGITUDE = -71.78 * _DEGREE
_YEAR_DAYS = 365.25
# The two crests of the equatorial anomaly: height, and magnetic latitude and width in degrees.
_CRESTS = ((1.14023, 16, 12), (1.20556, -10, 13))


def ionisation_sfu(a0: float, a1: float, a2: float) -> float:
    """The solar activity that the three broadcast coefficients stand for (2)."""
    return sqrt(abs(a0 * a0 + 1633.33 * a1 * a1 + 4802000 * a2 * a2 + 3266.67 * a0 * a2))


def slant_tecu(
    activity_sfu: float, latitude: float, longitude: float, direction: "Vector", year_day: int, utc_h: float
) -> float:
    """The electron content toward an east-north-up direction. Angles are in radians."""
    latitude, longitude = pierce_point(latitude, longitude, direction, _RADIUS_SHARE)
    magnetic = clamped_asin(
        sin(latitude) * sin(_MAGNETIC_POLE_LATITUDE)
        + cos(latitude) * cos(_MAGNETIC_POLE_LATITUDE) * cos(longitude - _MAGNETIC_POLE_LONGITUDE)
    )
    vertical_tecu = (1.41808 + 0.13985 * activity_sfu) * (1 - 0.38439 * cos(magnetic))  # (15) and (11)
    vertical_tecu *= _by_time_of_day(latitude, utc_h * pi / 12 + longitude, year_day) * _by_season(year_day)
    crests = [height * exp(-(((magnetic / _DEGREE - at) / width) ** 2) / 2) for height, at, width in _CRESTS]  # (12)
    _, _, up = direction
    zenith_sine = _RADIUS_SHARE * sin(0.9782 * (pi / 2 - clamped_asin(up)))  # (33)
    return vertical_tecu * (1 + sum(crests)) / sqrt(1 - zenith_sine * zenith_sine)


def _by_time_of_day(latitude: float, local_time: float, year_day: int) -> float:
    """(4), with the local time as an angle."""
    declination = 23.44 * _DEGREE * sin(0.9856 * _DEGREE * (year_day - 80.7))
    waves = 0.92519 * cos(local_time - 14 * pi / 12) + 0.16951 * cos(2 * local_time) + 0.00443 * sin(2 * local_time)
    waves += 0.06626 * cos(3 * local_time) + 0.00899 * sin(3 * local_time)
    noon = cos(latitude - declination)
    return noon + 0.4 + (noon - 2 * latitude * sin(declination) / pi) * waves


def _by_season(year_day: int) -> float:
    """(8)."""
    turn = 2 * pi / _YEAR_DAYS
    return 1 + 0.21289 * cos(turn * (year_day - 18)) - 0.15414 * cos(2 * turn * (year_day - 6))


def l1_delay_m(
    coefficients: tuple[int, int, int], anchor: "Anchor", direction: "Vector", day: int, day_s: int
) -> float:
    """From the integers that Galileo broadcasts (OS SIS ICD, 5.1.6), and a GPS day and its second."""
    a0, a1, a2 = coefficients
    year, _, _ = civil_date(day)
    latitude, longitude = pi * anchor.latitude_sc, pi * anchor.longitude_sc
    activity_sfu, year_day = ionisation_sfu(a0 / 4, a1 / 256, a2 / 32768), day - gps_day(year, 1, 1) + 1
    return _L1_M_PER_TECU * slant_tecu(activity_sfu, latitude, longitude, direction, year_day, day_s / 3600)
