"""What wheels say: they slide neither sideways nor up, and when they stand, so does the IMU."""

from math import radians, sqrt

from ...common.compat import TYPE_CHECKING
from ...common.numeric import transform
from ...common.space import NULL, cross, minus, norm, plus
from .filter import AXLE, MOUNT_PITCH, MOUNT_YAW, PACE, RATE_BIAS, TILT

if TYPE_CHECKING:
    from .filter import InertialFilter
    from .sensor import Sensor

# How far the mean speed over a second departs from the constraint. Less follows a skid; more wastes the wheels.
_SLIDE_M_S = 0.028
_BOUNCE_M_S = 0.05
_ROCKING_M = 0.6  # Rolling and pitching move the IMU, by a lever that is not known.
_SLIDE_PER_TURN_S = 0.02  # Tyres give way in a turn, in proportion to its acceleration.
_GATE = 25.0
_PATIENCE_S = 10.0  # Wheels that slide for so much longer than they hold are not where the settings say.
_FARTHEST_MOUNT_RAD = radians(15)

# At rest, the means over each step stay within these. Wider takes a slow start for rest; narrower misses an idling car.
_REST_RAD_S = radians(0.5)
_REST_M_S2 = 0.1
_REST_AFTER_S = 1.0
_REST_SIGMAS = 3.0
_FASTEST_REST_M_S = 1.0  # Smooth travel looks like rest, so no faster vehicle is stopped, however unsure its speed.
_STILL_M_S = 0.02
_STILL_RAD_S = radians(0.05)


class Wheels:
    def __init__(self, filter: "InertialFilter") -> None:
        self._filter = filter
        self._way_m = NULL  # since the last constraint, in the vehicle's axes
        self._calm_s = self._sliding_s = 0.0
        self._calm_force_m_s2 = NULL

    def roll_on(self, span_s: float) -> None:
        """After each increment. Its instant's velocity would be mostly vibration."""
        strapdown = self._filter.strapdown
        self._way_m = plus(self._way_m, transform(tuple(zip(*strapdown.attitude)), *strapdown.pace_m_s), span_s)

    def is_mounted_wrongly(self) -> bool:
        singles = self._filter.singles
        is_askew = max(abs(singles[MOUNT_YAW]), abs(singles[MOUNT_PITCH])) > _FARTHEST_MOUNT_RAD
        return is_askew or self._sliding_s > _PATIENCE_S

    def constrain(self, span_s: float, sensor: "Sensor") -> None:
        """After the covariance has been brought up to date."""
        if self._is_at_rest(span_s):
            self._stand_still(sensor.vibration()[1][2] * sensor.sample_s / span_s)
        else:
            self._keep_from_sliding(span_s)
        self._way_m = NULL
        self._filter.feed_back()

    def _is_at_rest(self, span_s: float) -> bool:
        filter = self._filter
        is_calm = norm(minus(filter.mean_force_m_s2, self._calm_force_m_s2)) < _REST_M_S2
        if is_calm and norm(filter.mean_rate_rad_s) < _REST_RAD_S:
            self._calm_s += span_s
        else:
            self._calm_s, self._calm_force_m_s2 = 0.0, filter.mean_force_m_s2
        doubt_m_s = _REST_SIGMAS * sqrt(sum(filter.variances_from(PACE)) + _STILL_M_S * _STILL_M_S)
        return self._calm_s >= _REST_AFTER_S and norm(filter.strapdown.pace_m_s) < min(doubt_m_s, _FASTEST_REST_M_S)

    def _stand_still(self, noise_rad2_s2: float) -> None:
        filter = self._filter
        for axis in range(3):
            filter.covariance.update(((PACE + axis, 1.0),), -filter.strapdown.pace_m_s[axis], _STILL_M_S**2)
        # The satellites show the other two gyros' biases well enough.
        variance = _STILL_RAD_S**2 + noise_rad2_s2
        filter.covariance.update(
            ((RATE_BIAS + 2, 1.0),), filter.mean_rate_rad_s[2] - filter.strapdown.spin_down_rad_s(), variance, _GATE
        )

    def _keep_from_sliding(self, span_s: float) -> None:
        filter = self._filter
        forward, right, down = [way_m / span_s for way_m in self._way_m]
        roll_rate, pitch_rate, yaw_rate = filter.mean_rate_rad_s
        singles, (_, to_right, to_down) = filter.singles, zip(*filter.strapdown.attitude)
        sliding = _SLIDE_M_S**2 / span_s + (_ROCKING_M * roll_rate) ** 2 + (_SLIDE_PER_TURN_S * forward * yaw_rate) ** 2
        bouncing = _BOUNCE_M_S**2 / span_s + (_ROCKING_M * pitch_rate) ** 2
        worst = 0.0
        for direction, speed_m_s, mount, lever_rate, variance in (
            (to_right, right, MOUNT_YAW, yaw_rate, sliding),
            (to_down, down, MOUNT_PITCH, -pitch_rate, bouncing),
        ):
            terms = list(enumerate(direction, PACE)) + list(
                enumerate(cross(direction, filter.strapdown.pace_m_s), TILT)
            )
            terms += (mount, -forward), (AXLE, -lever_rate)
            expected_m_s = singles[mount] * forward + singles[AXLE] * lever_rate
            worst = max(worst, filter.covariance.update(terms, expected_m_s - speed_m_s, variance, _GATE))
        self._sliding_s = max(self._sliding_s + (span_s if worst >= _GATE else -span_s), 0.0)
