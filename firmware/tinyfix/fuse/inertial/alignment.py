"""Finds the first attitude, at rest or on the move.

The gyros hold a frame still, and the accelerometers give the specific force in it. The satellites give the same force
in the anchor's frame. Its mean levels the first frame, and its changes give the heading. A gyro's bias makes the
force drift evenly, so a straight line is taken off both before they are compared.
"""

from math import atan2, radians, sqrt

from ...common.compat import TYPE_CHECKING, const, record
from ...common.numeric import transform
from ...common.space import NULL, cross, inner, minus, norm, plus, scaled, unit
from .filter import Start
from .rotation import UNTURNED, compose, normalised, rows_of, shortest_turn, turn_by
from .strapdown import Strapdown, gravity_m_s2

if TYPE_CHECKING:
    from ...common.numeric import Vector
    from ...sky.anchor import Anchor
    from .increments import Increment
    from .rotation import Quaternion

_LEG_S = 0.45  # The forces are compared over legs of at least this length. Shorter is noisier; longer misses a wiggle.
_FEWEST_PAIRS = const(6)
_MOST_PAIRS = const(16)
_LEAST_MISFIT_M_S2 = 0.05
_WORST_HEADING_RAD = radians(6)  # Beyond this, the filter's small angles would not hold.
_HEADING_CAUTION = 2.0
_LEAST_HEADING_RAD = radians(5)
_COURSE_M_S = 5.0  # No vehicle on wheels is taken to go backward faster.
_TILT_RAD = radians(2)
_RATE_BIAS_RAD_S = radians(0.5)
# Forces that change by this much, and that no heading fits, are those of a sensor whose axes or units are wrong.
_LIVELY_M_S2 = 0.4
_MISFIT_SHARE = 0.6
_MISFIT_PATIENCE = const(20)  # legs

# A leg at rest.
_REST_M_S = 0.15
_REST_CHANGE_RAD_S = radians(0.2)
_REST_CHANGE_M_S2 = 0.1
_LARGEST_RATE_BIAS_RAD_S = radians(8)
_REST_LEGS = const(4)
_REST_BIAS_RAD_S = radians(0.05)
_UPRIGHT_COSINE = 0.5


@record
class _Leg:
    """Since its start, in the frame that the gyros hold."""

    def __init__(self, orientation: "Quaternion", lever_m: "Vector") -> None:
        self.leg_s = 0.0
        self.leg_turn_rad = NULL
        self.leg_push_m_s = NULL
        self.leg_way_m = scaled(transform(rows_of(orientation), *lever_m), -1.0)  # with no speed at the start
        self.leg_travel_m = NULL  # in the anchor's frame, as the satellites have it


class Alignment:
    def __init__(self, lever_m: "Vector", has_wheels: bool) -> None:
        self.rate_bias_rad_s = NULL
        self.is_overturned = False  # It stands still, and gravity does not point down.
        self._lever_m, self._has_wheels = lever_m, has_wheels
        self._orientation, self._rate_sigma_rad_s = UNTURNED, _RATE_BIAS_RAD_S
        self._leg, self._last_leg = _Leg(UNTURNED, lever_m), _Leg(UNTURNED, lever_m)
        self._pairs: list[tuple[Vector, Vector]] = []  # the IMU's force, and the satellites'
        self._rest_rates: list[Vector] = []
        self._misfits = 0

    def does_not_fit(self) -> bool:
        return self._misfits > _MISFIT_PATIENCE

    def take_increment(self, increment: "Increment") -> None:
        leg, push_m_s = self._leg, transform(rows_of(self._orientation), *increment.push_m_s)
        self._orientation = normalised(compose(self._orientation, turn_by(increment.turn_rad)))
        leg.leg_way_m = plus(leg.leg_way_m, plus(leg.leg_push_m_s, push_m_s, 0.5), increment.span_s)
        leg.leg_push_m_s, leg.leg_turn_rad = (
            plus(leg.leg_push_m_s, push_m_s),
            plus(leg.leg_turn_rad, increment.turn_rad),
        )
        leg.leg_s += increment.span_s

    def break_off(self) -> None:
        """The satellites have not measured this step."""
        self._leg, self._last_leg = _Leg(self._orientation, self._lever_m), _Leg(UNTURNED, NULL)
        self._pairs.clear()

    def take_step(
        self, anchor: "Anchor", step_m: "Vector", velocity_m_s: "Vector", heading_rad: float | None
    ) -> Start | None:
        """At each epoch. `heading_rad` is that of two antennas."""
        leg, last = self._leg, self._last_leg
        leg.leg_travel_m = plus(leg.leg_travel_m, step_m)
        if leg.leg_s < _LEG_S:
            return None
        leg.leg_way_m = plus(leg.leg_way_m, transform(rows_of(self._orientation), *self._lever_m))
        self._leg, self._last_leg = _Leg(self._orientation, self._lever_m), leg
        if not last.leg_s:
            return None
        self._add_pair(last, leg, gravity_m_s2(anchor))
        self._watch_rest(last, leg)
        if len(self._pairs) < _FEWEST_PAIRS:
            return None
        found = self._find_orientation(velocity_m_s, heading_rad)
        if not found:
            return None
        orientation, sigma_rad = found
        tilt_rad = _TILT_RAD, _TILT_RAD, max(sigma_rad, _LEAST_HEADING_RAD)
        return Start(
            Strapdown(anchor, orientation, velocity_m_s), tilt_rad, self.rate_bias_rad_s, self._rate_sigma_rad_s
        )

    def _add_pair(self, last: _Leg, leg: _Leg, gravity: float) -> None:
        """Both are the change of the mean velocity from one leg to the next, which needs no velocity of an instant."""
        per_s = 2 / (last.leg_s + leg.leg_s)
        sensed = plus(plus(last.leg_push_m_s, last.leg_way_m, -1 / last.leg_s), leg.leg_way_m, 1 / leg.leg_s)
        east, north, up = plus(scaled(leg.leg_travel_m, per_s / leg.leg_s), last.leg_travel_m, -per_s / last.leg_s)
        self._pairs = self._pairs[1 - _MOST_PAIRS :] + [(scaled(sensed, per_s), (east, north, up + gravity))]

    def _watch_rest(self, last: _Leg, leg: _Leg) -> None:
        """At rest, the gyros show their biases."""
        rate_rad_s = plus(self.rate_bias_rad_s, leg.leg_turn_rad, 1 / leg.leg_s)
        force_m_s2, earlier = scaled(leg.leg_push_m_s, 1 / leg.leg_s), self._rest_rates[:1] or [rate_rad_s]
        sag_m_s2 = norm(force_m_s2) * norm(leg.leg_turn_rad)  # An unknown bias turns the frame.
        if (
            norm(leg.leg_travel_m) > _REST_M_S * leg.leg_s
            or norm(rate_rad_s) > _LARGEST_RATE_BIAS_RAD_S
            or norm(minus(rate_rad_s, earlier[0])) > _REST_CHANGE_RAD_S
            or norm(plus(force_m_s2, last.leg_push_m_s, -1 / last.leg_s)) > _REST_CHANGE_M_S2 + sag_m_s2
        ):
            self._rest_rates = []
            return
        self._rest_rates = self._rest_rates[-_MOST_PAIRS:] + [rate_rad_s]
        if len(self._rest_rates) > _REST_LEGS:
            # The newest leg may hold the start of a motion.
            bias_rad_s = _mean(self._rest_rates[:-1])
            if norm(minus(bias_rad_s, self.rate_bias_rad_s)) > _REST_CHANGE_RAD_S:
                self._pairs.clear()
            self.rate_bias_rad_s, self._rate_sigma_rad_s = bias_rad_s, _REST_BIAS_RAD_S
            down = [row[2] for row in rows_of(self._orientation)]
            self.is_overturned = inner(down, unit(force_m_s2)) > -_UPRIGHT_COSINE

    def _find_orientation(self, velocity_m_s: "Vector", heading_rad: float | None) -> "tuple[Quaternion, float] | None":
        """With the sigma of its heading."""
        sensed_mean, sensed_trend, sensed = _detrended([force for force, _ in self._pairs])
        seen_mean, seen_trend, seen = _detrended([force for _, force in self._pairs])
        level, axis = shortest_turn(sensed_mean, seen_mean), unit(seen_mean)
        sensed = [transform(rows_of(level), *force) for force in sensed]
        angle_rad, sigma_rad = self._compare(_across(sensed, axis), _across(seen, axis), axis)
        if self._has_wheels and heading_rad is None and norm(velocity_m_s) > _COURSE_M_S and not self._misfits:
            heading_rad = atan2(velocity_m_s[0], velocity_m_s[1])
        if sigma_rad > _WORST_HEADING_RAD:
            if heading_rad is None:
                return None
            east, north, _ = transform(rows_of(compose(level, self._orientation)), 1.0, 0.0, 0.0)
            angle_rad, sigma_rad = atan2(east, north) - heading_rad, 0.0
        turn = compose(turn_by(scaled(axis, angle_rad)), level)
        # The frame has drifted since the middle of the pairs, by what the two trends differ.
        half = len(self._pairs) / 2
        sensed_now = transform(rows_of(turn), *plus(sensed_mean, sensed_trend, half))
        turn = compose(shortest_turn(sensed_now, plus(seen_mean, seen_trend, half)), turn)
        return compose(turn, self._orientation), _HEADING_CAUTION * sigma_rad

    def _compare(self, sensed: "list[Vector]", seen: "list[Vector]", axis: "Vector") -> tuple[float, float]:
        """The turn about the axis that takes the first forces to the second, and its sigma."""
        along = sum([inner(one, other) for one, other in zip(sensed, seen)])
        across = sum([inner(cross(one, other), axis) for one, other in zip(sensed, seen)])
        sensed_power, seen_power = (sum([inner(force, force) for force in each]) for each in (sensed, seen))
        shared = sqrt(along * along + across * across)
        misfit_power = max(sensed_power + seen_power - 2 * shared, 0.0)
        if min(sensed_power, seen_power) > len(seen) * _LIVELY_M_S2**2:
            self._misfits = self._misfits + 1 if misfit_power > _MISFIT_SHARE * seen_power else 0
        misfit_m_s2 = max(sqrt(misfit_power / (len(seen) - 3)), _LEAST_MISFIT_M_S2)
        return atan2(across, along), misfit_m_s2 / (sqrt(shared) or 1e-9)


def _mean(vectors: "list[Vector]") -> "Vector":
    x, y, z = [sum(values) / len(vectors) for values in zip(*vectors)]
    return x, y, z


def _detrended(vectors: "list[Vector]") -> "tuple[Vector, Vector, list[Vector]]":
    """Their mean, their change from one to the next, and what is left."""
    count, mean = len(vectors), _mean(vectors)
    places = [index - (count - 1) / 2 for index in range(count)]
    trend = _mean([scaled(vector, 12 * place / (count * count - 1)) for vector, place in zip(vectors, places)])
    return mean, trend, [minus(vector, plus(mean, trend, place)) for vector, place in zip(vectors, places)]


def _across(vectors: "list[Vector]", axis: "Vector") -> "list[Vector]":
    return [plus(vector, axis, -inner(vector, axis)) for vector in vectors]
