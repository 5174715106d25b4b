"""Where a satellite is when its own clock reads a given time."""

from ..compat import TYPE_CHECKING
from ..gnss import GLONASS
from ..gpstime import elapsed_ms

if TYPE_CHECKING:
    from ..gpstime import Calendar
    from .ephemeris import Ephemeris


def state_at_transmission(ephemeris: "Ephemeris", calendar: "Calendar", sent_ms: int) -> list[int]:
    """Position, velocity, clock offset and clock drift, as `kepler.state` gives them."""
    if ephemeris.satellite >> 6 == GLONASS:
        from .glonass_orbit import state
    else:
        from .kepler import state
    orbit = state(ephemeris, elapsed_ms(sent_ms, ephemeris.toe_ms(calendar)))
    for axis in range(3):  # the clock is ahead of system time, by up to some milliseconds
        orbit[axis] -= orbit[axis + 3] * orbit[6] // 299792458 >> 20
    return orbit
