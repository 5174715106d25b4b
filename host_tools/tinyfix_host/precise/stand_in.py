"""An ephemeris made from the products, for a satellite that has no broadcast one for the corrections to refer to."""

import math

from tinyfix.common.gnss import GALILEO, system_of_satellite
from tinyfix.common.gpstime import WEEK_MS
from tinyfix.common.space import cross, inner, minus, norm, plus, scaled, unit
from tinyfix.sky.ephemeris import Ephemeris

from ..inputs.rinex_nav import quantise
from .series import EARTH_RAD_MS, Clock, Orbit

LASTS_MS = 240000  # In so long, an orbit leaves its ellipse by two metres. Both systems can state such a toe.
_GM_M3_S2 = 3.986004418e14
_STEP_MS = 500
_ACCURACY_M = 4.0
_INAV_SOURCES = 517


def stand_in(satellite: int, orbit: Orbit, clock: Clock, time_ms: int, issue: int) -> Ephemeris | None:
    """The ellipse that touches the orbit at this time. None where the products do not reach."""
    before_m, after_m = orbit.position_m(time_ms - _STEP_MS), orbit.position_m(time_ms + _STEP_MS)
    earlier, later = clock.offset_s(time_ms - _STEP_MS), clock.offset_s(time_ms + _STEP_MS)
    if not (before_m and after_m and earlier and later):
        return None
    place_m, step_s = scaled(plus(before_m, after_m), 0.5), 2 * _STEP_MS / 1000
    pace_m_s = plus(cross((0.0, 0.0, 1000 * EARTH_RAD_MS), place_m), minus(after_m, before_m), 1 / step_s)
    radius_m, pole = norm(place_m), unit(cross(place_m, pace_m_s))
    inverse_axis = 2 / radius_m - inner(pace_m_s, pace_m_s) / _GM_M3_S2
    if inverse_axis <= 0:
        return None
    # The eccentricity, times the cosine and the sine of the eccentric anomaly.
    cosine, sine = 1 - radius_m * inverse_axis, inner(place_m, pace_m_s) * math.sqrt(inverse_axis / _GM_M3_S2)
    eccentricity, node_rad = math.hypot(cosine, sine), math.atan2(pole[0], -pole[1])
    if eccentricity >= 0.5:
        return None
    node = math.cos(node_rad), math.sin(node_rad), 0.0
    latitude_rad = math.atan2(inner(place_m, cross(pole, node)), inner(place_m, node))
    true_rad = math.atan2(math.sqrt(1 - eccentricity**2) * sine, cosine - eccentricity**2)
    toe_ms = time_ms - time_ms % LASTS_MS
    since_s, drift = (time_ms - toe_ms) / 1000, (later[0] - earlier[0]) / step_s
    angles_rad = {
        6: math.atan2(sine, cosine) - sine - math.sqrt(_GM_M3_S2 * inverse_axis**3) * since_s,
        13: node_rad + EARTH_RAD_MS * (time_ms % WEEK_MS),
        15: math.acos(pole[2]),
        17: latitude_rad - true_rad,
    }
    # The numbers are by their places in a RINEX record.
    values = {at: math.remainder(angle_rad, math.tau) for at, angle_rad in angles_rad.items()}
    values |= {0: (earlier[0] + later[0]) / 2 - drift * since_s, 1: drift, 3: issue, 8: eccentricity}
    values |= {10: inverse_axis**-0.5, 11: toe_ms % WEEK_MS / 1000, 23: _ACCURACY_M}
    values |= {20: _INAV_SOURCES * (system_of_satellite(satellite) == GALILEO)}
    try:
        return quantise(satellite, toe_ms, [values.get(at, 0.0) for at in range(29)])[1]
    except ValueError:
        return None
