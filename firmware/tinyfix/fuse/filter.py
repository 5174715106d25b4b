"""A Kalman filter on position and velocity: one for each of east, north and up.

Measured motion carries the position from epoch to epoch, so no model of the vehicle lags behind
it; code positions only steer. The covariance is kept as its U-D factors (Bierman, "Factorization
Methods for Discrete Sequential Estimation", 1977). Each is a sum or product of positive terms, so
rounding cannot make the covariance indefinite.
"""

from math import sqrt

from ..common.compat import TYPE_CHECKING, const
from ..common.numeric import transform
from .aid import Prior

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..common.numeric import Vector
    from ..solve.least_squares import Solution

_UNKNOWN_M2 = 1e8
_FORGOTTEN_M2 = 1e12
_UNKNOWN_M2_S2 = 1e4
_WORST_VELOCITY_M2_S2 = const(100)  # A velocity that is known no better is not told.

# Acceleration noise. Too little makes the stated error optimistic in a turn; too much ends a coast early.
_BLIND_M2_S3 = 30.0  # while nothing measures the motion
_DOPPLER_M2_S3 = 0.1  # beyond the change that Doppler shows
_CARRIER_M2_S5 = 1e-4  # what is left when the carrier has measured the step
_SURPRISE_SHARE = 0.1  # of the square of an unforeseen change of velocity, which counts as its variance
_ROUGHNESS_KEPT = 0.7  # from one step to the next
_NOISE_VARIANCES = const(8)  # A change of velocity this large is extrapolated by half.
_KNOWN_VELOCITY_M2_S2 = const(1)
_DOPPLER_CAUTION = const(2)  # Reflections bias Doppler for seconds on end, which its residuals do not show.
_WANDER_LASTS_S = const(5)

# Errors of smoothed code last this long. Shorter follows multipath; longer is slow to mend a drift.
_CORRELATION_MS = const(60000)
_FIRST_INTERVAL_MS = const(1000)
_CONTRADICTION_VARIANCES = const(25)  # A code position this far away contradicts the filter.
_PATIENCE_MS = const(5000)  # A contradiction that lasts longer wins.
_DRIFT_SIGMAS = const(6)

# How fast the output follows an update. Faster, and an autopilot takes it for a glitch.
_SLEW_M_S = 0.3
_SLEW_SHARE_PER_S = 0.1


class Axis:
    def __init__(self) -> None:
        self.position_m = self.velocity_m_s = 0.0
        # The position's error is the coupling times the velocity's error, plus a part of its own.
        self.own_m2, self.coupling_s, self.velocity_m2_s2 = _UNKNOWN_M2, 0.0, _UNKNOWN_M2_S2
        # The filter weighs code as if its errors averaged out, and would come to believe it too
        # much. These two carry the error that it really has: the code's, as if it never averaged
        # out, and what the motion has added since.
        self.bias_m, self.drift_m2 = 0.0, _UNKNOWN_M2
        self.unreleased_m = 0.0  # the part of recent updates that the output has yet to follow
        self.mean_m_s: float | None = None  # over the last step, and its change from the one before
        self.change_m_s = 0.0
        self.rough_m2_s2 = 0.0  # the square of the largest recent change that was not foreseen

    def _variance_m2(self) -> float:
        coupling_s = self.coupling_s
        return self.own_m2 + coupling_s * coupling_s * self.velocity_m2_s2 if coupling_s else self.own_m2

    def error_m2(self) -> float:
        return self.bias_m * self.bias_m + self.drift_m2 + self.unreleased_m * self.unreleased_m

    def follow_carrier(
        self, step_s: float, moved_m: float, moved_m2: float, wander_m2: float, unseen_m2_s2: float
    ) -> None:
        """Follow a displacement that the carrier measured, which leaves the velocity `unseen_m2_s2` uncertain."""
        self.position_m += moved_m
        added_m2 = moved_m2 + wander_m2
        self.own_m2, self.coupling_s = self._variance_m2() + added_m2, 0.0
        self.drift_m2 += added_m2
        # That gives the mean velocity, half a step old: bring it up to date.
        mean_m_s = moved_m / step_s
        if self.mean_m_s is None:
            is_known = self.velocity_m2_s2 < _KNOWN_VELOCITY_M2_S2
            change_m_s = 2 * (mean_m_s - self.velocity_m_s) if is_known else 0.0
            surprise_m_s = abs(change_m_s) + step_s
        else:
            change_m_s = mean_m_s - self.mean_m_s
            surprise_m_s = change_m_s - self.change_m_s
        self.mean_m_s, self.change_m_s = mean_m_s, change_m_s
        noise_m2_s2, square = moved_m2 / (step_s * step_s), change_m_s * change_m_s
        # On a shaken vehicle, a step that goes as foreseen is chance.
        rough_m2_s2, faded_m2_s2 = surprise_m_s * surprise_m_s, _ROUGHNESS_KEPT * self.rough_m2_s2
        self.rough_m2_s2 = rough_m2_s2 = rough_m2_s2 if rough_m2_s2 > faded_m2_s2 else faded_m2_s2
        # A change that may be only noise or shaking is not worth extrapolating.
        doubt_m2_s2 = _NOISE_VARIANCES * noise_m2_s2 + rough_m2_s2
        self.velocity_m_s = mean_m_s + 0.5 * change_m_s * square / (square + doubt_m2_s2)
        self.velocity_m2_s2 = noise_m2_s2 + _SURPRISE_SHARE * rough_m2_s2 + unseen_m2_s2

    def coast(self, step_s: float, measured_m_s: float | None, variance_m2_s2: float) -> None:
        """Move on by velocity alone: the old one, and Doppler's new one if there is any."""
        density = _BLIND_M2_S3
        if measured_m_s is not None:
            density = _DOPPLER_M2_S3 + (measured_m_s - self.velocity_m_s) ** 2 / step_s
        before_m2, old_m2_s2 = self._variance_m2(), self.velocity_m2_s2
        added_m2_s2, lever_s = density * step_s, self.coupling_s + step_s / 2
        self.velocity_m2_s2 += added_m2_s2
        share = old_m2_s2 / self.velocity_m2_s2
        self.own_m2 += added_m2_s2 * (step_s * step_s / 12 + lever_s * lever_s * share)
        self.coupling_s = step_s / 2 + lever_s * share
        self.position_m += self.velocity_m_s * step_s
        self.mean_m_s = None
        if measured_m_s is not None:
            self.update_velocity(measured_m_s, variance_m2_s2)
        self.drift_m2 += max(self._variance_m2() - before_m2, 0.0)

    def update_velocity(self, velocity_m_s: float, variance_m2_s2: float) -> None:
        gain = self.velocity_m2_s2 / (self.velocity_m2_s2 + variance_m2_s2)
        change_m_s = gain * (velocity_m_s - self.velocity_m_s)
        self.velocity_m_s += change_m_s
        self.position_m += self.coupling_s * change_m_s
        self.velocity_m2_s2 = gain * variance_m2_s2

    def update_position(self, innovation_m: float, variance_m2: float, repeats: float) -> float:
        """Steer by a code position, of which `repeats` in a row share one error. Gives the step."""
        weighed_m2, before_m2 = variance_m2 * repeats, self._variance_m2()
        total_m2 = before_m2 + weighed_m2
        gain, rest = before_m2 / total_m2, weighed_m2 / total_m2
        self.position_m += gain * innovation_m
        if self.drift_m2 < variance_m2:  # a step is hidden only where the old position deserves it
            self.unreleased_m += gain * innovation_m
        self.velocity_m_s += self.coupling_s * self.velocity_m2_s2 / total_m2 * innovation_m
        self.velocity_m2_s2 *= (self.own_m2 + weighed_m2) / total_m2
        share = weighed_m2 / (self.own_m2 + weighed_m2)
        self.coupling_s *= share
        self.own_m2 *= share
        self.bias_m = rest * self.bias_m + gain * sqrt(variance_m2)
        self.drift_m2 *= rest * rest
        return gain * innovation_m

    def lose_position(self, smoothly: bool) -> None:
        """Let the next code position replace this one."""
        self.own_m2, self.coupling_s = _FORGOTTEN_M2, 0.0
        if not smoothly:
            self.unreleased_m, self.drift_m2 = 0.0, _UNKNOWN_M2


class Filter:
    def __init__(self) -> None:
        self.axes = Axis(), Axis(), Axis()
        self.is_blind = True  # nothing measured the last step
        self.has_been_told = False  # A position has gone out.
        self._code_variances_m2: Sequence[float] = ()
        self._doubted_ms = 0
        self.code_apart_m = [0.0, 0.0, 0.0]  # the last code position minus ours
        self.drift_then_m2 = 0.0, 0.0

    def position_m(self) -> "Vector":
        east, north, up = self.axes
        return east.position_m, north.position_m, up.position_m

    def known_velocity_m_s(self) -> "Vector | None":
        east, north, up = self.axes
        is_known = east.velocity_m2_s2 < _WORST_VELOCITY_M2_S2
        return (east.velocity_m_s, north.velocity_m_s, up.velocity_m_s) if is_known else None

    def predict(self, step_s: float, moved: "Solution | None", doppler: "Solution | None", wander_m2_s: float) -> None:
        """A step of 0 only takes Doppler's velocity."""
        self.is_blind = not (moved or doppler)
        wander_m2 = wander_m2_s * step_s * (1 + step_s / _WANDER_LASTS_S)
        moved_m2, unseen_m2_s2 = moved.variances() if moved else (), _CARRIER_M2_S5 * step_s * step_s * step_s
        doppler_m2_s2, measured_m_s, variance_m2_s2 = doppler.variances() if doppler else (), None, 0.0
        for index, axis in enumerate(self.axes):
            if doppler:
                measured_m_s, variance_m2_s2 = doppler.shift[index], _DOPPLER_CAUTION * doppler_m2_s2[index]
            if moved:
                axis.follow_carrier(step_s, moved.shift[index], moved_m2[index], wander_m2, unseen_m2_s2)
            if step_s and not moved:
                axis.coast(step_s, measured_m_s, variance_m2_s2)
            elif measured_m_s is not None:
                axis.update_velocity(measured_m_s, variance_m2_s2)

    def doubts(self, shift_m: "Sequence[float]", variances_m2: "Sequence[float]") -> bool:
        for axis, shift, variance in zip(self.axes, shift_m, variances_m2):
            if shift * shift > _CONTRADICTION_VARIANCES * (axis.error_m2() + variance):
                return True
        return False

    def take_code(
        self, shift_m: "Sequence[float]", variances_m2: "Sequence[float]", since_ms: int, is_clean: bool
    ) -> None:
        """Take a code position. One that keeps contradicting ours, and is clean, replaces it."""
        doubted, self._code_variances_m2 = self.doubts(shift_m, variances_m2), variances_m2
        self._doubted_ms = self._doubted_ms + since_ms if doubted else 0
        if self._doubted_ms > _PATIENCE_MS and is_clean:
            self.forget_position(False)
            doubted = False
        repeats = 1.0 if self.is_blind else max(1.0, _CORRELATION_MS / (since_ms or _FIRST_INTERVAL_MS))
        for index, (axis, shift, variance) in enumerate(zip(self.axes, shift_m, variances_m2)):
            if doubted:
                variance = max(variance, shift * shift / _CONTRADICTION_VARIANCES)
            self.code_apart_m[index] = shift - axis.update_position(shift, variance, repeats)
        east, north, up = self.axes
        self.drift_then_m2 = east.drift_m2 + north.drift_m2, up.drift_m2

    def forget_position(self, smoothly: bool) -> None:
        for axis in self.axes:
            axis.lose_position(smoothly)

    def slew_output(self, step_s: float) -> None:
        """Let the output follow the updates, at a pace that an autopilot takes for motion."""
        self.has_been_told = True
        for axis in self.axes:
            unreleased_m = axis.unreleased_m
            if unreleased_m:
                most_m = (_SLEW_M_S + _SLEW_SHARE_PER_S * abs(unreleased_m)) * step_s
                axis.unreleased_m -= min(max(unreleased_m, -most_m), most_m)

    def distance_from_code_m(self) -> tuple[float, float]:
        """A bound on how far the output is from the last code position, had that moved with us."""
        east, north, up = self.axes
        apart_east, apart_north, apart_up = self.code_apart_m
        apart_east, apart_north = apart_east + east.unreleased_m, apart_north + north.unreleased_m
        across_m2, up_m2 = self.drift_then_m2
        across_m2 = abs(east.drift_m2 + north.drift_m2 - across_m2)
        return (
            sqrt(apart_east * apart_east + apart_north * apart_north) + _DRIFT_SIGMAS * sqrt(across_m2),
            abs(apart_up + up.unreleased_m) + _DRIFT_SIGMAS * sqrt(abs(up.drift_m2 - up_m2)),
        )

    def recentre(self, rotation: "Sequence[Sequence[float]]") -> None:
        """The anchor has moved to our position, and its axes have turned."""
        east, north, up = self.axes
        east.velocity_m_s, north.velocity_m_s, up.velocity_m_s = transform(
            rotation, east.velocity_m_s, north.velocity_m_s, up.velocity_m_s
        )
        east.unreleased_m, north.unreleased_m, up.unreleased_m = transform(
            rotation, east.unreleased_m, north.unreleased_m, up.unreleased_m
        )
        east.change_m_s, north.change_m_s, up.change_m_s = transform(
            rotation, east.change_m_s, north.change_m_s, up.change_m_s
        )
        if east.mean_m_s is not None:
            east.mean_m_s, north.mean_m_s, up.mean_m_s = transform(
                rotation, east.mean_m_s, north.mean_m_s or 0.0, up.mean_m_s or 0.0
            )
        self.code_apart_m = list(transform(rotation, *self.code_apart_m))
        east.position_m = north.position_m = up.position_m = 0.0


def prior_of(filter: Filter) -> Prior:
    errors_m2 = [axis.bias_m * axis.bias_m + axis.drift_m2 for axis in filter.axes]
    return Prior(filter, filter.position_m(), errors_m2, filter.code_apart_m[:], filter._code_variances_m2)
