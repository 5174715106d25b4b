"""A Kalman filter on position and velocity: one for each of east, north and up.

Measured motion carries the position from epoch to epoch, so no model of the vehicle lags behind
it; code positions only steer. The covariance is kept as its U-D factors, each a sum or product of
positive terms, so rounding cannot make it indefinite.
"""

from math import sqrt
from .noise import T

_BLIND_ACCELERATION = 30.0  # m²/s³, while nothing measures the motion: a 3 g turn is 2 sigma
_SLEW_M_S = T['blend']


class Axis:
    def __init__(self) -> None:
        self.position_m = self.velocity_m_s = 0.0
        # position = coupling * velocity + an independent part
        self.own_m2, self.coupling_s, self.velocity_m2_s2 = 1e8, 0.0, 1e4
        # The filter weighs code as if its errors were independent, and would come to believe
        # it too much. These two carry the error that it really has: the code's, as if it never
        # averaged out, and what the motion has added since.
        self.bias_m = self.drift_m2 = 0.0
        self.held_m = 0.0  # the part of recent updates that the output has yet to follow
        self._mean_m_s: float | None = None
        self._change_m_s = 0.0

    def _variance_m2(self) -> float:
        return self.own_m2 + self.coupling_s * self.coupling_s * self.velocity_m2_s2

    def error_m2(self) -> float:
        return T['c'] * self.bias_m * self.bias_m + self.drift_m2 + self.held_m * self.held_m

    def advance(self, step_s: float, moved_m: float, moved_m2: float) -> None:
        """Follow a displacement that the carrier measured."""
        self.position_m += moved_m
        self.own_m2, self.coupling_s = self._variance_m2() + moved_m2, 0.0
        self.drift_m2 += moved_m2
        # That gives the mean velocity, half a step old: bring it up to date.
        mean_m_s = moved_m / step_s
        if self._mean_m_s is None:
            change_m_s = 2 * (mean_m_s - self.velocity_m_s) if self.velocity_m2_s2 < 1 else 0.0
            surprise_m_s = abs(change_m_s) + step_s
        else:
            change_m_s = mean_m_s - self._mean_m_s
            surprise_m_s = change_m_s - self._change_m_s
        self._mean_m_s, self._change_m_s = mean_m_s, change_m_s
        noise_m2_s2 = moved_m2 / (step_s * step_s)
        # A change that may be only noise is not worth extrapolating.
        square = change_m_s * change_m_s
        self.velocity_m_s = mean_m_s + 0.5 * change_m_s * square / (square + 8 * noise_m2_s2)
        self.velocity_m2_s2 = noise_m2_s2 + 0.1 * surprise_m_s * surprise_m_s + 1e-4 * step_s**3

    def coast(self, step_s: float, measured: tuple[float, float] | None) -> None:
        """Move on by velocity alone: the old one, and Doppler's new one with its variance."""
        density = _BLIND_ACCELERATION
        if measured:
            change_m_s = measured[0] - self.velocity_m_s
            density = T['qdop'] + change_m_s * change_m_s / step_s
        before_m2, old_m2_s2 = self._variance_m2(), self.velocity_m2_s2
        added_m2_s2, lever_s = density * step_s, self.coupling_s + step_s / 2
        self.velocity_m2_s2 += added_m2_s2
        share = old_m2_s2 / self.velocity_m2_s2
        self.own_m2 += added_m2_s2 * (step_s * step_s / 12 + lever_s * lever_s * share)
        self.coupling_s = step_s / 2 + lever_s * share
        self.position_m += self.velocity_m_s * step_s
        self._mean_m_s = None
        if measured:
            self.update_velocity(*measured)
        self.drift_m2 += max(self._variance_m2() - before_m2, 0.0)

    def update_velocity(self, velocity_m_s: float, variance_m2_s2: float) -> None:
        gain = self.velocity_m2_s2 / (self.velocity_m2_s2 + variance_m2_s2)
        change_m_s = gain * (velocity_m_s - self.velocity_m_s)
        self.velocity_m_s += change_m_s
        self.position_m += self.coupling_s * change_m_s
        self.velocity_m2_s2 = gain * variance_m2_s2

    def update_position(self, innovation_m: float, variance_m2: float, repeats: float) -> None:
        """Steer by a code position. `repeats` of them in a row share much the same error."""
        weighed_m2, variance_before_m2 = variance_m2 * repeats, self._variance_m2()
        total_m2 = variance_before_m2 + weighed_m2
        gain, rest = variance_before_m2 / total_m2, weighed_m2 / total_m2
        self.position_m += gain * innovation_m
        if self.drift_m2 < variance_m2:  # a step is hidden only where the old position deserves it
            self.held_m += gain * innovation_m
        self.velocity_m_s += self.coupling_s * self.velocity_m2_s2 / total_m2 * innovation_m
        self.velocity_m2_s2 *= (self.own_m2 + weighed_m2) / total_m2
        share = weighed_m2 / (self.own_m2 + weighed_m2)
        self.coupling_s *= share
        self.own_m2 *= share
        self.bias_m = rest * self.bias_m + gain * sqrt(variance_m2)
        self.drift_m2 *= rest * rest

    def forget_position(self, smoothly: bool) -> None:
        """Let the next code position replace this one."""
        self.own_m2, self.coupling_s = 1e8, 0.0
        if not smoothly:
            self.held_m, self.drift_m2 = 0.0, 1e8

    def release(self, step_s: float) -> None:
        most_m = (_SLEW_M_S + 0.1 * abs(self.held_m)) * step_s
        self.held_m -= min(max(self.held_m, -most_m), most_m)
