"""One exact orbit point, expanded into a cubic that gives the pseudorange for the next minute.

The cubic runs on the satellite's time of transmission, so no receiver clock enters it.
"""

from array import array

from ..compat import TYPE_CHECKING
from ..gnss import TICK_M, TICK_S
from .anchor import transform
from .atmosphere import troposphere_mapping, zenith_troposphere_m
from .fixed import METRE, root, small
from .gravity import acceleration

if TYPE_CHECKING:
    from collections.abc import Sequence

    from .anchor import Anchor, Vector
    from .ephemeris import Ephemeris


class RangeFit:
    """What a receiver at the anchor would measure on the first band, with no ionosphere."""

    def __init__(self, ephemeris: "Ephemeris", orbit: list[int], node_ms: int, anchor: "Anchor") -> None:
        self.ephemeris = ephemeris
        self.node_ms = node_ms
        self.base: RangeFit | None = None  # the same orbit point, seen from the base station
        self.sick_bands = 0  # a bit for each band that the satellite says not to use
        self.ionosphere_m = 0.0  # the model's delay, kept apart since corrections replace it

        # Range and range rate need big ints; what bends them is small enough for floats.
        at_x, at_y, at_z = anchor.ecef
        dx, dy, dz = orbit[0] - at_x, orbit[1] - at_y, orbit[2] - at_z
        distance = root(dx * dx + dy * dy + dz * dz)
        closing = (dx * orbit[3] + dy * orbit[4] + dz * orbit[5]) // distance
        x, y, z, vx, vy, vz = (value / METRE for value in orbit[:6])
        range_m, rate = distance / METRE, closing / METRE
        ux, uy, uz = dx / distance, dy / distance, dz / distance
        ax, ay, az = acceleration(x, y, z, vx, vy)
        later = acceleration(x + 8 * vx, y + 8 * vy, z + 8 * vz, vx + 8 * ax, vy + 8 * ay)
        bend = ux * ax + uy * ay + uz * az + (vx * vx + vy * vy + vz * vz - rate * rate) / range_m
        jerk = (ux * (later[0] - ax) + uy * (later[1] - ay) + uz * (later[2] - az)) / 8
        jerk += 3 * (vx * ax + vy * ay + vz * az - rate * bend) / range_m

        east, north, up = anchor.to_local(ux, uy, uz)
        turn = anchor.to_local(*((v - u * rate) / range_m for v, u in ((vx, ux), (vy, uy), (vz, uz))))
        zenith_m = zenith_troposphere_m(anchor.axes[1][2], anchor.height_m)
        mapping = troposphere_mapping(up)
        troposphere_m = zenith_m * mapping
        troposphere_rate = -troposphere_m * mapping * mapping * up * turn[2]

        # The Earth turns while the signal travels (IS-GPS-200, 20.3.3.4.3.4).
        spin_x, spin_y = 2.3197e-19 * at_x, 2.3197e-19 * at_y  # omega / c, per `fixed` unit
        pseudorange = distance - orbit[6] + int((x * spin_y - y * spin_x + troposphere_m) * METRE)
        ticks = (pseudorange * 512000) // 299792458
        self.whole_ms, self.ticks = small(ticks >> 29), small(ticks & 0x1FFFFFFF)
        rate = (closing - orbit[7] + int((vx * spin_y - vy * spin_x + troposphere_rate) * METRE)) / METRE
        # The gradient of the range is minus the line of sight; climbing also thins the air.
        self.terms = array(
            "f",
            (rate, bend / 2, jerk / 6, -east, -north, -up - troposphere_m / 7000)
            + (-turn[0], -turn[1], -turn[2], troposphere_m, troposphere_rate),
        )

    def since_node_s(self, time_ms: int, code_ms: int, code: int) -> float:
        """When a signal left the satellite, given when it came and its pseudorange."""
        whole_ms = (time_ms - self.node_ms + 302400000) % 604800000 - 302400000 - code_ms
        return 1e-3 * whole_ms - TICK_S * code

    def excess_m(self, t: float, code: int) -> float:
        """A range in ticks minus the model at the anchor, within half a millisecond."""
        terms = self.terms
        ticks = ((code - self.ticks + 0x10000000) & 0x1FFFFFFF) - 0x10000000
        return ticks * TICK_M - t * (terms[0] + t * (terms[1] + t * terms[2]))

    def direction(self) -> "Vector":
        """Toward the satellite, at the node."""
        terms = self.terms
        return -terms[3], -terms[4], -terms[5] - terms[9] / 7000

    def troposphere(self, t: float) -> tuple[float, float]:
        """The delay that the model holds, and its rate."""
        return self.terms[9] + t * self.terms[10], self.terms[10]

    def follow(self, step_m: "Sequence[float]", rotation: "Sequence[Sequence[float]]") -> float:
        """Stay usable after the anchor has moved a little, until the next fit. Gives the change in range."""
        terms = self.terms
        change_m, change_rate, _ = transform((terms[3:6], terms[6:9], step_m), *step_m)
        ticks = self.ticks + round(change_m / TICK_M)
        self.whole_ms, self.ticks = self.whole_ms + (ticks >> 29), ticks & 0x1FFFFFFF
        terms[0] += change_rate
        terms[3], terms[4], terms[5] = transform(rotation, *terms[3:6])
        terms[6], terms[7], terms[8] = transform(rotation, *terms[6:9])
        return change_m
