"""What a range has at centimetres, beyond its fit: the troposphere, the tide, the antennas, and wind-up."""

from math import sqrt

from ..common.compat import TYPE_CHECKING, record
from ..common.gnss import satellite_id, system_of_satellite
from ..common.gpstime import DAY_MS
from ..common.space import inner, plus
from ..correct.ssr.source import EARTH_RADIUS_M
from ..sky.atmosphere import zenith_troposphere_m
from ..sky.niell import Niell
from ..sky.range_fit import direction_at
from ..sky.sun_and_moon import SunAndMoon

if TYPE_CHECKING:
    from ..common.gpstime import Calendar
    from ..common.numeric import Vector
    from ..correct.ssr.source import Pose
    from ..sky.anchor import Anchor
    from ..sky.range_fit import RangeFit
    from ..sky.ssr.antennas import Antennas

_LOWEST_SINE = 0.03
_GRADIENT_CURVE = 0.0032  # Chen and Herring, J. Geophys. Res. 102, 1997


@record
class Sight:
    """Of one satellite."""

    def __init__(self, toward: "Vector", beyond_m: float, slants: "Vector") -> None:
        self.toward = toward
        self.modelled_m = beyond_m  # beyond the range fit
        self.slants = slants  # how much it has of the troposphere's zenith delay, and of its slopes east and north


class Site:
    """It holds for some tens of seconds."""

    def __init__(self, anchor: "Anchor", calendar: "Calendar", antennas: "Antennas") -> None:
        day, bodies_ms = calendar.day() or 0, (calendar.now_ms or 0) % DAY_MS - calendar.leap_ms()
        bodies = SunAndMoon(anchor, day, bodies_ms)
        self.site_anchor, self.sun, self._tide_m = anchor, bodies.sun, bodies.tide_m()
        self._niell, self._antennas = Niell(180 * anchor.latitude_sc, day), antennas
        self._place_m, self._height_m, self._zenith_m = self._tide_m, 0.0, 0.0

    def stand_at(self, position_m: "Vector") -> None:
        """From the anchor."""
        anchor, (east_m, north_m, up_m) = self.site_anchor, position_m
        self._place_m = plus(position_m, self._tide_m)
        self._height_m = anchor.height_m + up_m + (east_m * east_m + north_m * north_m) / (2 * EARTH_RADIUS_M)
        self._zenith_m = zenith_troposphere_m(anchor.cos_latitude, self._height_m)

    def sight_of(self, fit: "RangeFit", pose: "Pose", t: float) -> Sight:
        """The fit's own troposphere is too coarse, and is taken out again."""
        place_m, satellite = self._place_m, fit.ephemeris.satellite
        toward = east, north, up = direction_at(fit, t)
        along_m, (coarse_m, _) = -inner(toward, place_m), fit.troposphere(t)
        # The vertical leans away from the anchor's.
        sine = min(max(up + (east * place_m[0] + north * place_m[1]) / EARTH_RADIUS_M, _LOWEST_SINE), 1.0)
        cosine = sqrt(1 - sine * sine)
        dry, wet = self._niell.mappings(sine, self._height_m)
        beyond_m = along_m + fit.curvature_m(inner(place_m, place_m), along_m) + dry * self._zenith_m - coarse_m
        beyond_m += self._antennas.delay_m(satellite_id(system_of_satellite(satellite), 0), toward, cosine)
        beyond_m += self._antennas.delay_m(satellite, toward, cosine * EARTH_RADIUS_M / pose.orbit_radius_m)
        slope = 1 / (sine * sine + _GRADIENT_CURVE * cosine)
        return Sight(toward, beyond_m, (wet, slope * east, slope * north))
