"""Satellites on known orbits, and the ephemerides that they would broadcast."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from tinyfix.common.gnss import BEIDOU, GALILEO, GLONASS
from tinyfix.common.gpstime import BEIDOU_LAG_MS, DAY_MS, leap_seconds
from tinyfix.sky.ephemeris import Ephemeris

from ..geodesy import Vector
from ..inputs.rinex_nav import quantise

LIGHT_M_S = 299792458.0
SPIN_RAD_S = 7.2921151467e-5
WEEK_S = 604800
# By system: semi-major axis, inclination, and how often a new ephemeris comes.
SHAPES = ((26559.7e3, 55.0, 7200), (25508e3, 64.8, 1800), (29599.8e3, 56.0, 600), (27906e3, 55.0, 3600))


@dataclass
class Satellite:
    """Times are seconds since `origin_s`, which counts GPS seconds since 1980."""

    number: int
    origin_s: int
    node_rad: float  # its longitude at the origin
    anomaly_rad: float
    eccentricity: float
    perigee_rad: float
    clock_s: float
    drift: float
    channel: int = 0
    _integrated: dict[int, list[float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.system = self.number >> 6
        self.axis_m, inclination_deg, self.issue_s = SHAPES[self.system]
        self.inclination_rad = math.radians(inclination_deg)
        self.mu = 3.986004418e14 if self.system in (GALILEO, BEIDOU) else 3.986005e14
        self.spin_rad_s = 7.292115e-5 if self.system == BEIDOU else SPIN_RAD_S
        self.motion_rad_s = math.sqrt(self.mu / self.axis_m**3)

    def _ellipse(self, t: float) -> tuple[Vector, float]:
        mean, e = self.anomaly_rad + self.motion_rad_s * t, self.eccentricity
        eccentric = mean
        for _ in range(3):
            eccentric -= (eccentric - e * math.sin(eccentric) - mean) / (1 - e * math.cos(eccentric))
        latitude = self.perigee_rad + math.atan2(math.sqrt(1 - e * e) * math.sin(eccentric), math.cos(eccentric) - e)
        radius_m = self.axis_m * (1 - e * math.cos(eccentric))
        along, across = radius_m * math.cos(latitude), radius_m * math.sin(latitude)
        node, flat = self.node_rad - self.spin_rad_s * t, across * math.cos(self.inclination_rad)
        x, y = along * math.cos(node) - flat * math.sin(node), along * math.sin(node) + flat * math.cos(node)
        relativity_s = -2 * math.sqrt(self.mu * self.axis_m) * e * math.sin(eccentric) / LIGHT_M_S**2
        return (x, y, across * math.sin(self.inclination_rad)), relativity_s

    def _ellipse_state(self, t: float) -> tuple[list[float], float, float]:
        (before, early_s), (after, late_s) = self._ellipse(t - 0.01), self._ellipse(t + 0.01)
        state = [(a + b) / 2 for a, b in zip(after, before, strict=True)]
        state += [(a - b) / 0.02 for a, b in zip(after, before, strict=True)]
        return state, (early_s + late_s) / 2, (late_s - early_s) / 0.02

    def state(self, t: float) -> tuple[list[float], float, float]:
        """ECEF position and velocity; the clock's offset and its drift."""
        clock_s = self.clock_s + self.drift * t
        if self.system != GLONASS:
            state, relativity_s, relativity_rate = self._ellipse_state(t)
            return state, clock_s + relativity_s, self.drift + relativity_rate
        index = round(t / 30)
        known = self._integrated
        if not known:
            known[0] = self._ellipse_state(0.0)[0]
        while index not in known:
            nearest, step = (max(known), 1) if index > 0 else (min(known), -1)
            known[nearest + step] = _runge_kutta(known[nearest], 30.0 * step)
        return _runge_kutta(known[index], t - 30 * index), clock_s, self.drift

    def broadcast(self, t: float) -> Ephemeris:
        now_s, period_s = self.origin_s + int(t), self.issue_s
        if self.system == GLONASS:
            leap_s = leap_seconds(now_s * 1000 // DAY_MS)
            utc_s = (now_s - leap_s) // period_s * period_s + 900
            (x, y, z, vx, vy, vz), clock_s, drift = self.state(utc_s + leap_s - self.origin_s)
            values = [
                clock_s,
                drift,
                0,
                x / 1e3,
                vx / 1e3,
                0,
                0,
                y / 1e3,
                vy / 1e3,
                0,
                self.channel,
                z / 1e3,
                vz / 1e3,
                0,
            ]
            return quantise(self.number, 1000 * utc_s, values)[1]
        lag_s = BEIDOU_LAG_MS // 1000 * (self.system == BEIDOU)
        toe_s = (now_s - lag_s) // period_s * period_s + (period_s if self.system == 0 else 0)
        at = toe_s + lag_s - self.origin_s
        node_rad = math.remainder(self.node_rad + self.spin_rad_s * (toe_s % WEEK_S - at), math.tau)
        anomaly_rad = math.remainder(self.anomaly_rad + self.motion_rad_s * at, math.tau)
        values = [self.clock_s + self.drift * at, self.drift, 0, toe_s // period_s % 251, 0, 0, anomaly_rad]
        values += [0, self.eccentricity, 0, math.sqrt(self.axis_m), toe_s % WEEK_S, 0, node_rad, 0]
        values += [self.inclination_rad, 0, self.perigee_rad, 0, 0, 0x205, 0, 0, 2.0, 0, 0, 0]
        return quantise(self.number, 1000 * toe_s, values)[1]


def _slope(state: Sequence[float]) -> list[float]:
    """GLONASS ICD, A.3.1.2, without Sun and Moon."""
    x, y, z, vx, vy, vz = state
    radius_m, spin = math.hypot(x, y, z), 7.292115e-5
    point = 3.986004418e14 / radius_m**3
    bulge = 1.5 * 1.08262575e-3 * point * (6378136 / radius_m) ** 2
    polar = 5 * (z / radius_m) ** 2
    level = spin * spin - point - bulge * (1 - polar)
    return [vx, vy, vz, level * x + 2 * spin * vy, level * y - 2 * spin * vx, -(point + bulge * (3 - polar)) * z]


def _runge_kutta(state: list[float], step_s: float) -> list[float]:
    slopes = [_slope(state)]
    for share in (0.5, 0.5, 1.0):
        slopes.append(_slope([s + share * step_s * k for s, k in zip(state, slopes[-1], strict=True)]))
    return [s + step_s * (a + 2 * b + 2 * c + d) / 6 for s, a, b, c, d in zip(state, *slopes, strict=True)]
