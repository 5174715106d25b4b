"""Signal delay in the troposphere and the ionosphere."""

from math import asin, cos, exp, pi, sqrt
from struct import unpack

# For streams that carry no parameters: a set that GPS broadcasts at middling solar activity.
_USUAL_KLOBUCHAR = b"\x0c\x01\xff\xff\x2c\x00\xfd\xff"


def zenith_troposphere_m(cos_latitude: float, height_m: float) -> float:
    """Saastamoinen's delay for a standard atmosphere, with more water toward the equator."""
    height_m = min(max(height_m, -1000.0), 44000.0)
    dry_m: float = 2.307 * (1 - 2.2557e-5 * height_m) ** 5.2568
    return dry_m + (0.03 + 0.2 * cos_latitude * cos_latitude) * exp(-height_m / 2500)


def troposphere_mapping(sin_elevation: float) -> float:
    """RTCA DO-229, A.4.2.4."""
    return 1.001 / sqrt(0.002001 + sin_elevation * sin_elevation)


def klobuchar_m(
    parameters: bytes | None, latitude_sc: float, longitude_sc: float, direction: tuple[float, float, float], day_s: int
) -> float:
    """The L1 delay toward an east-north-up direction (IS-GPS-200, 20.3.3.5.2.5), in semicircles."""
    east, north, up = direction
    elevation_sc = asin(min(max(up, 0.0), 1.0)) / pi
    reach_sc = (0.0137 / (elevation_sc + 0.11) - 0.022) / (sqrt(east * east + north * north) + 1e-6)
    pierce_lat = min(max(latitude_sc + reach_sc * north, -0.416), 0.416)
    pierce_lon = longitude_sc + reach_sc * east / cos(pierce_lat * pi)
    magnetic = pierce_lat + 0.064 * cos((pierce_lon - 1.617) * pi)
    a0, a1, a2, a3, b0, b1, b2, b3 = unpack("8b", parameters or _USUAL_KLOBUCHAR)
    amplitude_m = 0.2792035 * (a0 + 8 * magnetic * (a1 + 8 * magnetic * (a2 + magnetic * a3)))
    period_s = 2048 * (b0 + 8 * magnetic * (b1 + 4 * magnetic * (b2 + magnetic * b3)))
    phase = 2 * pi * ((43200 * pierce_lon + day_s) % 86400 - 50400) / max(period_s, 72000)
    vertical_m = 1.49896
    if abs(phase) < 1.57 and amplitude_m > 0:
        square = phase * phase
        vertical_m += amplitude_m * (1 - square / 2 + square * square / 24)
    low = 0.53 - elevation_sc
    return (1 + 16 * low * low * low) * vertical_m
