"""A GLONASS orbit by Runge-Kutta (ICD 5.1, A.3.1.2): forces in floats, their sums in big ints."""

from ..common.compat import TYPE_CHECKING, const
from . import fields as f
from .fixed import METRE, VELOCITY
from .gravity import acceleration

if TYPE_CHECKING:
    from .ephemeris import Ephemeris

_LONGEST_STEP_MS = const(160000)  # within 3 cm of short steps, 15 minutes from toe


def state(ephemeris: "Ephemeris", since_toe_ms: int) -> list[int]:
    """ECEF position and velocity, then clock offset and drift as light travel, in `fixed` units."""
    fields = ephemeris.fields
    orbit = [fields[f.POSITION + axis] * 512000 for axis in range(3)]
    orbit += [fields[f.VELOCITY + axis] * 1000 for axis in range(3)]
    pull = [fields[f.PULL + axis] * 9.3132257e-7 for axis in range(3)]  # of Sun and Moon
    left_ms = since_toe_ms
    for steps_left in range(abs(since_toe_ms) // _LONGEST_STEP_MS + 1, 0, -1):
        step_ms = left_ms // steps_left
        _step(orbit, pull, step_ms)
        left_ms -= step_ms
    drift = fields[f.AF1] * 299792458
    orbit.append((drift * since_toe_ms // 1000 >> 20) - (fields[f.AF0] * 299792458 >> 10))
    orbit.append(drift >> 20)
    return orbit


def _step(orbit: list[int], pull: list[float], step_ms: int) -> None:
    x, y, z, vx, vy, vz = [value / METRE for value in orbit]
    step_s = step_ms / 1000
    px, py, pz = pull
    ax = ay = az = 0.0
    ux, uy, uz = vx, vy, vz
    forces = []
    for ahead_s in (0.0, step_s / 2, step_s / 2, step_s):
        at_x, at_y, at_z = x + ahead_s * ux, y + ahead_s * uy, z + ahead_s * uz
        ux, uy, uz = vx + ahead_s * ax, vy + ahead_s * ay, vz + ahead_s * az
        ax, ay, az = acceleration(at_x, at_y, at_z, ux, uy)
        ax, ay, az = ax + px, ay + py, az + pz
        forces.append((ax, ay, az))
    scale = step_s * METRE / 6
    first, second, third, fourth = forces
    for axis in range(3):
        middle = second[axis] + third[axis]
        orbit[axis] += orbit[VELOCITY + axis] * step_ms // 1000 + int(scale * step_s * (first[axis] + middle))
        orbit[VELOCITY + axis] += int(scale * (first[axis] + 2 * middle + fourth[axis]))
