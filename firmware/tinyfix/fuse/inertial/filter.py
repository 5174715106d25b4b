"""An error-state Kalman filter around the strapdown solution, with feedback (Groves, 14.2).

An error is the truth minus the estimate. That of the attitude is a small turn about the anchor's axes. That of the
position counts from the last *tie* to the satellites' solution, whose own error the inertial sensor cannot see.
"""

from math import radians

from ...common.compat import TYPE_CHECKING, const
from ...common.numeric import transform, zeros
from ...common.space import NULL, cross, minus, plus, scaled
from ..covariance import Covariance
from .rotation import compose, rows_of, turn_by

if TYPE_CHECKING:
    from ...common.numeric import Vector
    from ..covariance import Terms
    from .increments import Increment
    from .rotation import Rows
    from .sensor import Sensor
    from .strapdown import Strapdown

# The states, in threes and then alone.
PLACE = const(0)
PACE = const(3)
TILT = const(6)
FORCE_BIAS = const(9)
RATE_BIAS = const(12)
DELAY = const(15)  # by which the samples' times are late
CLOCK_RATE = const(16)  # of the receiver
# On wheels: how the direction of travel lies in the IMU's axes, and how far the IMU is ahead of the fixed axle.
MOUNT_YAW = const(17)
MOUNT_PITCH = const(18)
AXLE = const(19)

# What is known at the start, as sigmas.
_START_M_S = 0.5
_START_FORCE_BIAS_M_S2 = 0.15
_START_DELAY_S = 0.05
_START_MOUNT_RAD = radians(3)
_START_AXLE_M = 0.5
_LONGEST_DELAY_S = 0.25

# Random walks, per root of a second. Too little makes the sigma optimistic; too much wastes what the biases have shown.
# They are those of a cheap sensor at rest, and grow with the vibration that the samples show.
_VELOCITY_WALK_M_S = 0.02
_ANGLE_WALK_RAD = radians(0.02)
_FORCE_VIBRATION_SHARE = 0.1
_RECTIFIED_S_RAD = 1.7  # A gyro turns vibration into an error that goes with its square.
_TURN_SHARE = 0.0002  # of the turn rate, for errors of scale and of the axes
_FORCE_BIAS_WALK_M_S2 = 5e-4
_RATE_BIAS_WALK_RAD_S = radians(0.001)
_DELAY_WALK_S = 3e-4
_MOUNT_WALK_RAD = radians(0.01)


class Start:
    """What an alignment hands over."""

    def __init__(self, strapdown: "Strapdown", tilt_rad: "Vector", rate_bias: "Vector", rate_sigma: float) -> None:
        self.strapdown = strapdown
        self.tilt_sigma_rad = tilt_rad
        self.rate_bias_rad_s, self.rate_bias_sigma_rad_s = rate_bias, rate_sigma


class InertialFilter:
    def __init__(self, start: Start, lever_m: "Vector", has_wheels: bool, delay_s: float) -> None:
        self.strapdown, self._lever_m = start.strapdown, lever_m
        self.force_bias_m_s2, self.rate_bias_rad_s = NULL, start.rate_bias_rad_s
        sigmas = NULL + (_START_M_S,) * 3 + start.tilt_sigma_rad + (_START_FORCE_BIAS_M_S2,) * 3
        self.covariance = Covariance(
            [
                sigma * sigma
                for sigma in sigmas
                + (start.rate_bias_sigma_rad_s,) * 3
                + (_START_DELAY_S, 0.0)
                + (_START_MOUNT_RAD, _START_MOUNT_RAD, _START_AXLE_M) * has_wheels
            ]
        )
        self.singles = [0.0] * len(self.covariance.errors)  # the values of the states that stand alone
        self.singles[DELAY] = delay_s
        # Since the covariance was last brought up to date, and the means over the span before that.
        self.unpropagated_s, self._push_m_s, self._turn_rad = 0.0, NULL, NULL
        self.mean_force_m_s2 = self.mean_rate_rad_s = NULL
        self._older_attitude = self.strapdown.attitude
        self.corrected_m = NULL  # the sum of all corrections of the position, which are no motion
        # The vehicle at the moment that `look` was last asked for.
        self.antenna_m = self.antenna_m_s = self.arm_m = NULL
        self.pose: Rows = self.strapdown.attitude

    def take_increment(self, increment: "Increment") -> None:
        turn_rad = increment.turn_rad
        self._push_m_s = plus(self._push_m_s, self.strapdown.move_by(turn_rad, increment.push_m_s, increment.span_s))
        self._turn_rad = plus(self._turn_rad, turn_rad)
        self.unpropagated_s += increment.span_s

    def propagate(self, sensor: "Sensor") -> None:
        """Bring the covariance up to the strapdown solution."""
        span_s, (east, north, up), attitude = self.unpropagated_s, self._push_m_s, self.strapdown.attitude
        self.mean_force_m_s2, self.mean_rate_rad_s = (
            scaled(self._push_m_s, 1 / span_s),
            scaled(self._turn_rad, 1 / span_s),
        )
        # Position takes half a step with the old velocity and half with the new.
        moving = [(PLACE + axis, PACE + axis, span_s / 2) for axis in range(3)]
        couplings = moving + [(PACE, TILT + 1, up), (PACE, TILT + 2, -north), (PACE + 1, TILT, -up)]
        couplings += [(PACE + 1, TILT + 2, east), (PACE + 2, TILT, north), (PACE + 2, TILT + 1, -east)]
        for axis in range(3):
            for gauge, factor in enumerate(scaled(plus(attitude[axis], self._older_attitude[axis]), -span_s / 2)):
                couplings += (PACE + axis, FORCE_BIAS + gauge, factor), (TILT + axis, RATE_BIAS + gauge, factor)
        self.covariance.couple(couplings + moving, FORCE_BIAS)
        self._add_noise(sensor, span_s)
        self.strapdown.follow_earth(span_s)
        self.unpropagated_s, self._push_m_s, self._turn_rad, self._older_attitude = 0.0, NULL, NULL, attitude

    def _add_noise(self, sensor: "Sensor", span_s: float) -> None:
        spread = [(x * x, y * y, z * z) for x, y, z in self.strapdown.attitude]
        (force_m2_s4, rate_rad2_s2), sample_s = sensor.vibration(), sensor.sample_s
        x, y, z = self.mean_rate_rad_s
        turning = _ANGLE_WALK_RAD**2 + _TURN_SHARE**2 * (x * x + y * y + z * z)
        shaking = transform(spread, *force_m2_s4)
        densities: tuple[float, ...] = plus((_VELOCITY_WALK_M_S**2,) * 3, shaking, _FORCE_VIBRATION_SHARE**2 * sample_s)
        shaking = transform(spread, *[variance * variance for variance in rate_rad2_s2])
        densities += plus((turning,) * 3, shaking, _RECTIFIED_S_RAD**2 * sample_s)
        densities += (_FORCE_BIAS_WALK_M_S2**2,) * 3 + (_RATE_BIAS_WALK_RAD_S**2,) * 3 + (_DELAY_WALK_S**2,)
        if len(self.singles) > MOUNT_YAW:
            densities += 0.0, _MOUNT_WALK_RAD**2, _MOUNT_WALK_RAD**2
        self.covariance.add_noise(PACE, [density * span_s for density in densities])

    def look(self, rate_rad_s: "Vector", ahead_s: float) -> None:
        """Work out the antenna's motion and the attitude, a moment after the last increment."""
        strapdown, has_lever = self.strapdown, self._lever_m != NULL
        self.pose = rows_of(compose(strapdown.orientation, turn_by(scaled(rate_rad_s, ahead_s))))
        east, north, up = self.mean_force_m_s2
        gain_m_s = scaled((east, north, up - strapdown.gravity_m_s2), ahead_s)
        self.antenna_m = plus(strapdown.place_m, plus(strapdown.pace_m_s, gain_m_s, 0.5), ahead_s)
        self.antenna_m_s = plus(strapdown.pace_m_s, gain_m_s)
        if has_lever:
            self.arm_m = transform(self.pose, *self._lever_m)
            self.antenna_m = plus(self.antenna_m, self.arm_m)
            self.antenna_m_s = plus(self.antenna_m_s, transform(self.pose, *cross(rate_rad_s, self._lever_m)))

    def antenna_terms(self, axis: int) -> "Terms":
        """How the errors move the antenna along one of the anchor's axes."""
        after, last, arm_m = (axis + 1) % 3, (axis + 2) % 3, self.arm_m
        return (
            (PLACE + axis, 1.0),
            (TILT + after, arm_m[last]),
            (TILT + last, -arm_m[after]),
            (DELAY, self.antenna_m_s[axis]),
        )

    def tie(self, antenna_m: "Vector") -> None:
        """From now on, the position's error counts from here."""
        couplings = []
        for axis in range(3):
            self.covariance.forget_state(PLACE + axis, 0.0)
            couplings += [(PLACE + axis, state, -factor) for state, factor in self.antenna_terms(axis)[1:]]
        self.covariance.couple(couplings, PACE)
        self.shift_by(minus(antenna_m, self.antenna_m))

    def shift_by(self, step_m: "Vector") -> None:
        self.strapdown.place_m, self.antenna_m = plus(self.strapdown.place_m, step_m), plus(self.antenna_m, step_m)

    def feed_back(self) -> None:
        """Move what the updates have found into the solution."""
        strapdown, errors, singles = self.strapdown, self.covariance.errors, self.singles
        strapdown.place_m = plus(strapdown.place_m, errors[PLACE:PACE])
        self.corrected_m = plus(self.corrected_m, errors[PLACE:PACE])
        strapdown.pace_m_s = plus(strapdown.pace_m_s, errors[PACE:TILT])
        strapdown.tilt_by(errors[TILT:FORCE_BIAS])
        self.force_bias_m_s2 = plus(self.force_bias_m_s2, errors[FORCE_BIAS:RATE_BIAS])
        self.rate_bias_rad_s = plus(self.rate_bias_rad_s, errors[RATE_BIAS:DELAY])
        for state in range(DELAY, len(errors)):
            singles[state] += errors[state]
        singles[DELAY] = min(max(singles[DELAY], -_LONGEST_DELAY_S), _LONGEST_DELAY_S)
        self.covariance.errors = zeros(len(errors))

    def variances_from(self, first: int) -> "Vector":
        rows = self.covariance.entries
        return rows[first][first], rows[first + 1][first + 1], rows[first + 2][first + 2]
