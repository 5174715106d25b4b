"""Phase wind-up: the carrier gains a cycle for each turn of one antenna against the other.

See Wu and others, "Effects of antenna orientation on GPS carrier phase", Manuscripta Geodaetica 18, 1993. A turn of
the receiver's antenna about its upright axis is the same for all satellites, and so goes into the receiver's clock.
"""

from math import atan2, pi

from ..common.compat import TYPE_CHECKING
from ..common.space import cross, inner, norm, plus, scaled, unit

if TYPE_CHECKING:
    from ..common.numeric import Vector

_NORTH = 0.0, 1.0, 0.0
_WEST = -1.0, 0.0, 0.0
# Sines of the angle between a satellite and the line from the Sun through the Earth.
_NOON_SINE = 0.07
_SHADOW_SINE = 0.24


def wind_up_cycles(sight: "Vector", outward: "Vector", sun: "Vector", before_cycles: float) -> float:
    """All directions are east, north and up: from the receiver to the satellite, from the Earth's centre to it."""
    panel = unit(cross(sun, outward))  # The satellite yaws so that its panels' axis stands across the Sun.
    front, ray = cross(outward, panel), scaled(sight, -1.0)
    sent = plus(plus(front, ray, -inner(ray, front)), cross(ray, panel), -1.0)
    received = plus(plus(_NORTH, ray, -inner(ray, _NORTH)), cross(ray, _WEST))
    cycles = atan2(inner(ray, cross(sent, received)), inner(sent, received)) / (2 * pi)
    return cycles + round(before_cycles - cycles)


def is_yaw_unknown(outward: "Vector", sun: "Vector") -> bool:
    """Near its noon and in the Earth's shadow, a satellite cannot follow the Sun, and each kind turns its own way."""
    return norm(cross(sun, outward)) < (_NOON_SINE if inner(sun, outward) > 0 else _SHADOW_SINE)
