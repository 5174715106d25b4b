"""Loose coupling: the satellites' own solution, and the heading of two antennas."""

from math import atan2, pi, radians

from ...common.compat import TYPE_CHECKING
from ...common.space import minus
from .filter import PACE, TILT

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ...common.numeric import Vector
    from .filter import InertialFilter

# Of a position that the carrier has carried: east, north and up. Less takes multipath for motion.
CARRIED_M2 = (6e-4, 6e-4, 2e-3)
_GATE = 36.0
_VELOCITY_CAUTION = 4.0
_LEAST_VELOCITY_M2_S2 = 0.01
_HEADING_LASTS_S = 10.0  # The error of two antennas lasts so long.
_LEAST_HEADING_RAD = radians(0.3)
_LEAST_LEVEL_SHARE = 0.25  # of the nose's squared length. Nearer the vertical, it has no heading to speak of.


def take_position(filter: "InertialFilter", position_m: "Vector", variances_m2: "Sequence[float]") -> bool:
    """False if it is too far off on an axis."""
    apart_m, worst = minus(position_m, filter.antenna_m), 0.0
    for axis in range(3):
        square = filter.covariance.update(filter.antenna_terms(axis), apart_m[axis], variances_m2[axis], _GATE)
        worst = max(worst, square)
    return worst < _GATE


def take_velocity(filter: "InertialFilter", velocity_m_s: "Vector", sigmas_m_s: "Vector") -> bool:
    apart_m_s, worst = minus(velocity_m_s, filter.antenna_m_s), 0.0
    for axis in range(3):
        variance = _VELOCITY_CAUTION * sigmas_m_s[axis] ** 2 + _LEAST_VELOCITY_M2_S2
        worst = max(worst, filter.covariance.update(((PACE + axis, 1.0),), apart_m_s[axis], variance, _GATE))
    return worst < _GATE


def take_heading(filter: "InertialFilter", heading_rad: float, sigma_rad: float, span_s: float) -> None:
    (east, _, _), (north, _, _), (up, _, _) = filter.pose
    level = east * east + north * north
    if level > _LEAST_LEVEL_SHARE:
        terms = (TILT, east * up / level), (TILT + 1, north * up / level), (TILT + 2, -1.0)
        variance = max(sigma_rad, _LEAST_HEADING_RAD) ** 2 * max(_HEADING_LASTS_S / span_s, 1.0)
        filter.covariance.update(terms, (heading_rad - atan2(east, north) + pi) % (2 * pi) - pi, variance, _GATE)
