"""Sums the IMU's samples into increments of angle and velocity, with coning and sculling.

This is the algorithm of two sub-intervals (Savage, "Strapdown inertial navigation integration algorithm design", 1998).
"""

from ...common.compat import TYPE_CHECKING, record
from ...common.numeric import transform, zeros
from ...common.space import cross, plus
from ...common.vectors import add_scaled

if TYPE_CHECKING:
    from array import array

    from ...common.numeric import Vector
    from .rotation import Rows

    Sample = array[float]  # the specific force, and then the turn rate, in the IMU's own axes


@record
class Increment:
    """What happened over some samples, in the axes that the vehicle had before the first."""

    def __init__(self, span_s: float, turn_rad: "Vector", push_m_s: "Vector") -> None:
        self.span_s = span_s
        self.turn_rad = turn_rad  # a rotation vector
        self.push_m_s = push_m_s  # the specific force's integral


def integrate(samples: "list[Sample]", steps_ms: list[int], biases: "Sample", mounting: "Rows | None") -> Increment:
    """`steps_ms` lie between the samples. The `biases` are in the IMU's axes, and `mounting` turns those."""
    middle = (len(steps_ms) + 1) // 2
    first_ms, second_ms = sum(steps_ms[:middle]), sum(steps_ms[middle:])
    ax, ay, az, gx, gy, gz = _trapezoids(samples, steps_ms[:middle], biases)
    bx, by, bz, hx, hy, hz = _trapezoids(samples[middle:], steps_ms[middle:], biases)
    span_ms = first_ms + second_ms
    share = span_ms * span_ms / (6 * first_ms * second_ms) if second_ms else 0.0  # This is 2/3 for equal halves.
    sx, sy, sz = share * gx, share * gy, share * gz
    angle, speed = (gx + hx, gy + hy, gz + hz), (ax + bx, ay + by, az + bz)
    turn_rad = plus(angle, cross((sx, sy, sz), (hx, hy, hz)))
    sculling = plus(cross((sx, sy, sz), (bx, by, bz)), cross((ax, ay, az), (hx, hy, hz)), share)
    # The force turns with the vehicle: by half the angle, and to second order.
    turned = cross(angle, speed)
    push_m_s = plus(plus(speed, sculling), plus(turned, cross(angle, turned), 1 / 3), 0.5)
    if mounting:
        turn_rad, push_m_s = transform(mounting, *turn_rad), transform(mounting, *push_m_s)
    return Increment(span_ms / 1000, turn_rad, push_m_s)


def _trapezoids(samples: "list[Sample]", steps_ms: list[int], biases: "Sample") -> "Sample":
    total, before_ms = zeros(6), 0
    for sample, after_ms in zip(samples, steps_ms + [0]):
        add_scaled(total, (before_ms + after_ms) / 2000, sample, 0)
        before_ms = after_ms
    add_scaled(total, sum(steps_ms) / -1000, biases, 0)
    return total
