"""One exact orbit point, expanded into a cubic that gives the pseudorange for the next minute.

The cubic runs on the satellite's time of transmission, so no receiver clock enters it. Throughout,
`t` is that time in seconds since the fit's node.
"""

from array import array

from ..common.compat import TYPE_CHECKING, const, inline, record
from ..common.gnss import (
    HALF_MS_TICKS,
    NO_WHOLE_MS,
    TICK_BITS,
    TICK_M,
    TICK_MASK,
    TICK_S,
    TICKS_PER_MS,
    wrap_ticks,
)
from ..common.gpstime import week_elapsed_ms
from ..common.numeric import transform
from .atmosphere import troposphere_mapping, zenith_troposphere_m
from .fixed import CLOCK, DRIFT, METRE, root, small
from .gravity import acceleration

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..common.numeric import Vector
    from .anchor import Anchor
    from .ephemeris import Ephemeris

# The places in `terms`: the cubic's coefficients, the range's gradient and its rate, and the atmosphere.
# The range's whole milliseconds are there too, since a fifth field would cost each fit another block of heap.
_RATE = const(0)
_BEND = const(1)
_JERK = const(2)
_EAST = const(3)
_NORTH = const(4)
_UP = const(5)
_EAST_RATE = const(6)
_NORTH_RATE = const(7)
_UP_RATE = const(8)
_TROPOSPHERE = const(9)
_IONOSPHERE = const(10)
_WHOLE_MS = const(11)

_SCALE_HEIGHT_M = const(7000)  # of the troposphere's delay
_JERK_STEP_S = const(8)
_TWO_LIGHT_MS_M = 599584.916
_SPIN_OVER_LIGHT = 2.3197e-19  # the Earth's rotation over the speed of light, per `fixed` unit of length


@record
class RangeFit:
    """What a receiver at the anchor would measure on the first band, with no ionosphere."""

    def __init__(self, ephemeris: "Ephemeris", node_ms: int, ticks: int, terms: "array[float]") -> None:
        self.ephemeris = ephemeris
        self.node_ms = node_ms
        self.ticks = ticks
        self.terms = terms

    @inline
    def whole_ms(self) -> int:
        """The range at the node is these and `ticks`."""
        return int(self.terms[_WHOLE_MS])

    @inline
    def ionosphere_m(self) -> float:
        """The model's delay. It is no part of the cubic, since corrections replace it."""
        return self.terms[_IONOSPHERE]

    def set_ionosphere(self, delay_m: float) -> None:
        self.terms[_IONOSPHERE] = delay_m

    @inline
    def since_node_s(self, time_ms: int, code_ms: int, code: int) -> float:
        """When a signal left the satellite, given when it came and its pseudorange."""
        return 1e-3 * (week_elapsed_ms(time_ms, self.node_ms) - code_ms) - TICK_S * code

    def excess_m(self, t: float, code: int) -> float:
        """A range in ticks minus the model at the anchor, within half a millisecond."""
        terms = self.terms
        return wrap_ticks(code - self.ticks) * TICK_M - t * (terms[_RATE] + t * (terms[_BEND] + t * terms[_JERK]))

    def beyond_m(self, other: "RangeFit", t: float, lead_s: float) -> float:
        """This cubic at `t`, minus another of the same node `lead_s` earlier. The large parts cancel exactly."""
        ours, theirs, then = self.terms, other.terms, t - lead_s
        their_rate = theirs[_RATE]
        small_m = t * (ours[_RATE] - their_rate + t * (ours[_BEND] + t * ours[_JERK]))
        return small_m - then * then * (theirs[_BEND] + then * theirs[_JERK]) + their_rate * lead_s

    @inline
    def curvature_m(self, square_m2: float, along_m: float) -> float:
        """What the gradient misses, for a step of this squared length that adds `along_m` to the range."""
        return (square_m2 - along_m * along_m) / (_TWO_LIGHT_MS_M * (self.terms[_WHOLE_MS] + 0.5))

    @inline
    def whole_ms_of(self, code_ms: int, code: int) -> int:
        """Of a base's code. The clock of a base whose messages leave them out is near GPS time."""
        return code_ms if code_ms != NO_WHOLE_MS else self.whole_ms() + (self.ticks - code + HALF_MS_TICKS >> TICK_BITS)

    def mean_rate_m_s(self, t: float, step_s: float, position_m: "Vector") -> float:
        """The range's rate at a point near the anchor, over the step that ends at `t`.

        It comes from the cubic's slope, since float32 would lose millimetres in a difference of its values.
        """
        terms, start = self.terms, t - step_s
        east_m, north_m, up_m = position_m
        jerk = terms[_JERK]
        return terms[_RATE] + (
            (terms[_BEND] + jerk * start) * (t + start)
            + jerk * t * t
            + terms[_EAST_RATE] * east_m
            + terms[_NORTH_RATE] * north_m
            + terms[_UP_RATE] * up_m
        )

    @inline
    def east_gradient(self, t: float) -> float:
        return self.terms[_EAST] + t * self.terms[_EAST_RATE]

    @inline
    def north_gradient(self, t: float) -> float:
        return self.terms[_NORTH] + t * self.terms[_NORTH_RATE]

    @inline
    def up_gradient(self, t: float) -> float:
        return self.terms[_UP] + t * self.terms[_UP_RATE]

    @inline
    def sin_elevation(self) -> float:
        """At the node, and good enough for a weight or a mask."""
        return -self.terms[_UP]

    def direction(self) -> "Vector":
        """Toward the satellite, at the node."""
        terms = self.terms
        return -terms[_EAST], -terms[_NORTH], -terms[_UP] - terms[_TROPOSPHERE] / _SCALE_HEIGHT_M

    def troposphere(self, t: float) -> tuple[float, float]:
        """The delay that the model holds, and its rate."""
        _, _, up = self.direction()
        rate_m_s = _troposphere_rate(self.terms[_TROPOSPHERE], up, -self.terms[_UP_RATE])
        return self.terms[_TROPOSPHERE] + t * rate_m_s, rate_m_s

    def follow(self, step_m: "Sequence[float]", rotation: "Sequence[Sequence[float]]") -> float:
        """Stay usable after the anchor has moved a little, until the next fit. Gives the change in range."""
        terms = self.terms
        gradient, gradient_rate = terms[_EAST : _UP + 1], terms[_EAST_RATE : _UP_RATE + 1]
        change_m, change_rate, square_m2 = transform((gradient, gradient_rate, step_m), *step_m)
        change_m += self.curvature_m(square_m2, change_m)
        ticks = self.ticks + round(change_m / TICK_M)
        self.ticks = ticks & TICK_MASK
        terms[_WHOLE_MS] += ticks >> TICK_BITS
        terms[_RATE] += change_rate
        terms[_EAST], terms[_NORTH], terms[_UP] = transform(rotation, *gradient)
        terms[_EAST_RATE], terms[_NORTH_RATE], terms[_UP_RATE] = transform(rotation, *gradient_rate)
        return change_m


def fit_range(ephemeris: "Ephemeris", orbit: list[int], node_ms: int, anchor: "Anchor") -> RangeFit:
    """Range and range rate need big ints. What bends them is small enough for floats."""
    # 1. The geometric range, and its first three derivatives.
    at_x, at_y, at_z = anchor.ecef
    x_fixed, y_fixed, z_fixed, vx_fixed, vy_fixed, vz_fixed, _, _ = orbit
    dx, dy, dz = x_fixed - at_x, y_fixed - at_y, z_fixed - at_z
    distance = root(dx * dx + dy * dy + dz * dz)
    receding = (dx * vx_fixed + dy * vy_fixed + dz * vz_fixed) // distance
    x, y, z, vx, vy, vz = [value / METRE for value in orbit[:CLOCK]]
    range_m, rate = distance / METRE, receding / METRE
    ux, uy, uz = dx / distance, dy / distance, dz / distance
    ax, ay, az = acceleration(x, y, z, vx, vy)
    step_s = _JERK_STEP_S
    bx, by, bz = acceleration(x + step_s * vx, y + step_s * vy, z + step_s * vz, vx + step_s * ax, vy + step_s * ay)
    bend = ux * ax + uy * ay + uz * az + (vx * vx + vy * vy + vz * vz - rate * rate) / range_m
    jerk = (ux * (bx - ax) + uy * (by - ay) + uz * (bz - az)) / step_s
    jerk += 3 * (vx * ax + vy * ay + vz * az - rate * bend) / range_m

    # 2. The line of sight, how it turns, and the troposphere along it.
    east, north, up = anchor.to_local(ux, uy, uz)
    east_rate, north_rate, up_rate = anchor.to_local(
        (vx - ux * rate) / range_m, (vy - uy * rate) / range_m, (vz - uz * rate) / range_m
    )
    troposphere_m = zenith_troposphere_m(anchor.cos_latitude, anchor.height_m) * troposphere_mapping(up)
    troposphere_rate = _troposphere_rate(troposphere_m, up, up_rate)

    # 3. The satellite's clock, and the Earth's turn while the signal travels (IS-GPS-200, 20.3.3.4.3.4).
    spin_x, spin_y = _SPIN_OVER_LIGHT * at_x, _SPIN_OVER_LIGHT * at_y
    pseudorange = distance - orbit[CLOCK] + int((x * spin_y - y * spin_x + troposphere_m) * METRE)
    ticks = pseudorange * (1000 * TICKS_PER_MS // METRE) // 299792458
    rate = (receding - orbit[DRIFT] + int((vx * spin_y - vy * spin_x + troposphere_rate) * METRE)) / METRE

    # The range's gradient is minus the line of sight. Climbing also thins the air.
    terms = array(
        "f",
        (rate, bend / 2, jerk / 6, -east, -north, -up - troposphere_m / _SCALE_HEIGHT_M)
        + (-east_rate, -north_rate, -up_rate, troposphere_m, 0.0, ticks >> TICK_BITS),
    )
    return RangeFit(ephemeris, node_ms, small(ticks & TICK_MASK), terms)


@inline
def direction_at(fit: RangeFit, t: float) -> "Vector":
    up = -fit.up_gradient(t) - fit.terms[_TROPOSPHERE] / _SCALE_HEIGHT_M
    return -fit.east_gradient(t), -fit.north_gradient(t), up


def _troposphere_rate(delay_m: float, sine: float, sine_rate: float) -> float:
    return -delay_m * troposphere_mapping(sine) ** 2 * sine * sine_rate
