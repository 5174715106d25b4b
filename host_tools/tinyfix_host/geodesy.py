"""WGS 84 and GPS time, in double precision."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta

from tinyfix.common.gpstime import DAY_MS, leap_seconds

Vector = tuple[float, float, float]

AXIS_M = 6378137.0
E2 = 6.69437999014e-3
GPS_EPOCH = datetime(1980, 1, 6)


def to_ecef(latitude_deg: float, longitude_deg: float, height_m: float) -> Vector:
    lat, lon = math.radians(latitude_deg), math.radians(longitude_deg)
    normal_m = AXIS_M / math.sqrt(1 - E2 * math.sin(lat) ** 2)
    ring_m = (normal_m + height_m) * math.cos(lat)
    return ring_m * math.cos(lon), ring_m * math.sin(lon), (normal_m * (1 - E2) + height_m) * math.sin(lat)


def to_geodetic(ecef_m: Sequence[float]) -> Vector:
    x, y, z = ecef_m
    ring_m = math.hypot(x, y)
    lat = math.atan2(z, ring_m * (1 - E2))
    for _ in range(4):
        sin = math.sin(lat)
        lat = math.atan2(z + E2 * AXIS_M * sin / math.sqrt(1 - E2 * sin * sin), ring_m)
    sin = math.sin(lat)
    height_m = ring_m * math.cos(lat) + z * sin - AXIS_M * math.sqrt(1 - E2 * sin * sin)
    return math.degrees(lat), math.degrees(math.atan2(y, x)), height_m


def local_axes(latitude_deg: float, longitude_deg: float) -> tuple[Vector, Vector, Vector]:
    """East, north and up, in ECEF."""
    lat, lon = math.radians(latitude_deg), math.radians(longitude_deg)
    s, c, sl, cl = math.sin(lat), math.cos(lat), math.sin(lon), math.cos(lon)
    return (-sl, cl, 0.0), (-s * cl, -s * sl, c), (c * cl, c * sl, s)


def local_offset(point_m: Sequence[float], origin_m: Sequence[float], axes: Sequence[Vector]) -> Vector:
    x, y, z = point_m[0] - origin_m[0], point_m[1] - origin_m[1], point_m[2] - origin_m[2]
    east, north, up = (a * x + b * y + c * z for a, b, c in axes)
    return east, north, up


def shifted(point_m: Vector, offset_m: Vector) -> Vector:
    """By an offset east, north and up."""
    axes = zip(point_m, *local_axes(*to_geodetic(point_m)[:2]), strict=True)
    x, y, z = (at_m + east * offset_m[0] + north * offset_m[1] + up * offset_m[2] for at_m, east, north, up in axes)
    return x, y, z


def calendar_ms(moment: datetime) -> int:
    """Milliseconds since the GPS epoch, on the time scale that `moment` is on."""
    return (moment - GPS_EPOCH) // timedelta(milliseconds=1)


def utc_to_gps_ms(utc_ms: int) -> int:
    return utc_ms + 1000 * leap_seconds(utc_ms // DAY_MS)


def gps_moment(gps_ms: int) -> datetime:
    """On the scale of GPS time."""
    return GPS_EPOCH + timedelta(milliseconds=gps_ms)


def gps_to_utc(gps_ms: int) -> datetime:
    return GPS_EPOCH + timedelta(milliseconds=gps_ms, seconds=-leap_seconds(gps_ms // DAY_MS))


def lagrange_weights(nodes: Sequence[float], at: float) -> list[float]:
    """Of the polynomial through values at these nodes, which must differ."""
    return [math.prod((at - other) / (own - other) for other in nodes if other != own) for own in nodes]
