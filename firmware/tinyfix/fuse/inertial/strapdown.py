"""The mechanisation: attitude, velocity and position in the anchor's frame, which is fixed to the Earth.

See Groves, "Principles of GNSS, inertial, and multisensor integrated navigation systems", 2nd edition, 5.3.
"""

from ...common.compat import TYPE_CHECKING
from ...common.numeric import transform
from ...common.space import NULL, cross, plus
from .rotation import compose, normalised, rows_of, turn_by

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ...common.numeric import Vector
    from ...sky.anchor import Anchor
    from .rotation import Quaternion

_SPIN_RAD_S = 7.292115e-5
_EQUATOR_GRAVITY_M_S2 = 9.7803253
_POLAR_GRAVITY_SHARE = 0.0053024
_GRAVITY_GRADIENT_1_S2 = 1.54e-6  # This is gravity over the Earth's radius. Upward, it falls twice as fast.


def gravity_m_s2(anchor: "Anchor") -> float:
    normal_m_s2 = _EQUATOR_GRAVITY_M_S2 * (1 + _POLAR_GRAVITY_SHARE * anchor.sin_latitude * anchor.sin_latitude)
    return normal_m_s2 - 2 * _GRAVITY_GRADIENT_1_S2 * anchor.height_m


class Strapdown:
    def __init__(self, anchor: "Anchor", orientation: "Quaternion", velocity_m_s: "Vector") -> None:
        self.place_m, self.pace_m_s = NULL, velocity_m_s  # of the IMU
        self.orientation, self.attitude = orientation, rows_of(orientation)
        self._stand_at(anchor)

    def _stand_at(self, anchor: "Anchor") -> None:
        self.frame, self.gravity_m_s2 = anchor, gravity_m_s2(anchor)
        self._spin_rad_s = 0.0, _SPIN_RAD_S * anchor.cos_latitude, _SPIN_RAD_S * anchor.sin_latitude

    def move_by(self, turn_rad: "Vector", push_m_s: "Vector", span_s: float) -> "Vector":
        """By one increment. Gives the specific force's integral, in the anchor's frame."""
        push_m_s = transform(self.attitude, *push_m_s)
        self.orientation = compose(self.orientation, turn_by(turn_rad))
        self.attitude = rows_of(self.orientation)
        (east, north, up), (more_east, more_north, more_up) = self.pace_m_s, push_m_s
        more_up -= self.gravity_m_s2 * span_s
        self.pace_m_s = east + more_east, north + more_north, up + more_up
        self.place_m = plus(self.place_m, (east + more_east / 2, north + more_north / 2, up + more_up / 2), span_s)
        return push_m_s

    def follow_earth(self, span_s: float) -> None:
        """The Earth's turn, Coriolis's force and the change of gravity are small enough for a longer step."""
        east_m, north_m, up_m = self.place_m
        self.pace_m_s = plus(self.pace_m_s, (-east_m, -north_m, 2 * up_m), _GRAVITY_GRADIENT_1_S2 * span_s)
        self.pace_m_s = plus(self.pace_m_s, cross(self._spin_rad_s, self.pace_m_s), -2 * span_s)
        self.tilt_by(plus(NULL, self._spin_rad_s, -span_s))

    def spin_down_rad_s(self) -> float:
        """What the gyro of the vehicle's third axis senses of the Earth's turn."""
        return transform(tuple(zip(*self.attitude)), *self._spin_rad_s)[2]

    def tilt_by(self, angles_rad: "Sequence[float]") -> None:
        """About the anchor's axes."""
        self.orientation = normalised(compose(turn_by(angles_rad), self.orientation))
        self.attitude = rows_of(self.orientation)

    def change_anchor(self, anchor: "Anchor") -> None:
        """To one nearby, whose axes have hardly turned."""
        east, north, up = rotation = [self.frame.to_local(*axis) for axis in anchor.axes]
        self.place_m = transform(rotation, *plus(self.place_m, self.frame.offset_of(anchor), -1.0))
        self.pace_m_s = transform(rotation, *self.pace_m_s)
        self.tilt_by(((up[1] - north[2]) / 2, (east[2] - up[0]) / 2, (north[0] - east[1]) / 2))
        self._stand_at(anchor)
