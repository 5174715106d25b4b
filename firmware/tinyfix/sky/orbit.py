"""Where a satellite is when its own clock reads a given time."""

from ..common.compat import TYPE_CHECKING
from ..common.gnss import GLONASS, system_of_satellite
from ..common.gpstime import elapsed_ms
from . import glonass_orbit, kepler
from .fixed import CLOCK, VELOCITY

if TYPE_CHECKING:
    from ..common.gpstime import Calendar
    from .ephemeris import Ephemeris


def state_at_transmission(ephemeris: "Ephemeris", calendar: "Calendar", sent_ms: int) -> list[int]:
    """Position, velocity, clock offset and clock drift, as `kepler.state` gives them."""
    model = glonass_orbit.state if system_of_satellite(ephemeris.satellite) == GLONASS else kepler.state
    orbit = model(ephemeris, elapsed_ms(sent_ms, ephemeris.toe_ms(calendar)))
    for axis in range(3):  # the clock is ahead of system time, by up to some milliseconds
        orbit[axis] -= orbit[VELOCITY + axis] * orbit[CLOCK] // 299792458 >> 20
    return orbit
