"""Where a line of sight crosses a thin shell of ionosphere (RTCA DO-229, A.4.4.10.1)."""

from math import acos, asin, cos, sin, sqrt

from ..common.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from ..common.numeric import Vector


def pierce_point(latitude: float, longitude: float, direction: "Vector", radius_share: float) -> tuple[float, float]:
    """Latitude and longitude, in radians. `radius_share` is the Earth's radius over the shell's."""
    east, north, _ = direction
    level = min(sqrt(east * east + north * north), 1.0) + 1e-9
    reach = acos(min(radius_share * level, 1.0)) - acos(min(level, 1.0))
    pierce_latitude = clamped_asin(sin(latitude) * cos(reach) + cos(latitude) * sin(reach) * north / level)
    return pierce_latitude, longitude + clamped_asin(sin(reach) * east / (level * cos(pierce_latitude) + 1e-9))


def clamped_asin(sine: float) -> float:
    """Rounding can take a sine past 1."""
    return asin(min(max(sine, -1.0), 1.0))
