"""Adds what the inertial filter knows to an epoch's `Fix`. A valid fix keeps the satellites' own position."""

from math import cos, degrees, radians, sin, sqrt

from ...common.compat import TYPE_CHECKING
from ...common.space import plus
from ...fix import ESTIMATED
from ...fuse.inertial.filter import PACE, PLACE, TILT
from ...fuse.inertial.rotation import euler_rad
from ...sky.geoid import separation_m
from ...solve.protection import UNBOUNDED_M

if TYPE_CHECKING:
    from ...common.numeric import Vector
    from ...fix import Fix
    from ...fuse.inertial.filter import InertialFilter

# A cheap sensor has errors that no state stands for, so the filter's variances are stated this much wider.
_CAUTION = 2.0
_SETTLED_TILT_RAD = radians(1.5)
_SETTLED_HEADING_RAD = radians(3)
_NO_DOPS = 99.9, 99.9, 99.9


def estimated_sigma_m(filter: "InertialFilter", tie_m2: "Vector") -> "Vector":
    return _roots(plus(tie_m2, filter.variances_from(PLACE), _CAUTION))


def has_settled(filter: "InertialFilter") -> bool:
    """Whether an alignment has become good enough to tell."""
    east, north, up = filter.variances_from(TILT)
    return _CAUTION * max(east, north) < _SETTLED_TILT_RAD**2 and _CAUTION * up < _SETTLED_HEADING_RAD**2


def tell_attitude(fix: "Fix", filter: "InertialFilter") -> None:
    """Two antennas keep their own heading."""
    roll_rad, pitch_rad, heading_rad = euler_rad(filter.pose)
    fix.roll_deg, fix.pitch_deg = degrees(roll_rad), degrees(pitch_rad)
    if fix.heading_deg is None:
        fix.heading_deg = degrees(heading_rad) % 360
    east, north, up = filter.variances_from(TILT)
    tilt_deg = degrees(sqrt(_CAUTION * max(east, north)))
    fix.attitude_sigma_deg = tilt_deg, tilt_deg, degrees(sqrt(_CAUTION * up))


def tell_estimate(fix: "Fix", filter: "InertialFilter", sigma_m: "Vector", used: tuple[int, ...]) -> None:
    fix.quality, fix.sigma_m, fix.used, fix.dops = ESTIMATED, sigma_m, used, _NO_DOPS
    fix.latitude_ndeg, fix.longitude_ndeg, fix.height_m, turn = filter.strapdown.frame.geodetic(*filter.antenna_m)
    fix.geoid_m = separation_m(fix.latitude_ndeg * 1e-9, fix.longitude_ndeg * 1e-9)
    (east_m_s, north_m_s, up_m_s), c, s = filter.antenna_m_s, cos(turn), sin(turn)
    fix.velocity_m_s = c * east_m_s + s * north_m_s, c * north_m_s - s * east_m_s, up_m_s
    fix.velocity_sigma_m_s = _roots(plus((0.0, 0.0, 0.0), filter.variances_from(PACE), _CAUTION))
    fix.protection_m, fix.correlation, fix.worst_excluded = (UNBOUNDED_M, UNBOUNDED_M), 0.0, None


def _roots(variances: "Vector") -> "Vector":
    east, north, up = variances
    return sqrt(east), sqrt(north), sqrt(up)
