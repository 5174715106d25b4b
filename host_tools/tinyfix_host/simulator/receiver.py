"""A receiver's measurements, with the errors that real ones have."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

from tinyfix.common.gnss import GLONASS

from ..encode.signal import Signal
from ..geodesy import local_axes, to_geodetic
from .orbits import LIGHT_M_S, SPIN_RAD_S, Satellite

_MULTIPATH_S = 25.0
_LOWEST_SINE = math.sin(math.radians(5))

Sighting = tuple[Satellite, list[float], float, float]  # and its state, clock and drift, 78 ms ago
TRAVEL_S = 0.078


@dataclass
class _Channel:
    locked_since_s: float
    cycles: int
    multipath: float


class SimulatedReceiver:
    def __init__(self, rng: random.Random, noise: float, slips_per_hour: float, bands: int, drift: float) -> None:
        self._rng, self._noise, self._slips_per_s, self._bands = rng, noise, slips_per_hour / 3600, bands
        self._drift = drift
        self.fade_db = 0.0
        self._channels: dict[tuple[int, int], _Channel] = {}

    def clock_s(self, t: float) -> float:
        """It runs free, and steps back by 1 ms whenever it is half a millisecond off."""
        return math.remainder(self._drift * (t + 900), 1e-3)

    def measure(
        self, t: float, step_s: float, state: Sequence[float], sky: Sequence[Sighting], zenith_ionosphere_m: float
    ) -> list[Signal]:
        """`state` is position and velocity at the true time of the tag `t`."""
        latitude_deg, longitude_deg, height_m = to_geodetic(state[:3])
        up = local_axes(latitude_deg, longitude_deg)[2]
        clock_s, signals, channels = self.clock_s(t), [], {}
        zenith_troposphere_m = 2.42 * math.exp(-height_m / 7400)
        for satellite, orbit, satellite_clock_s, satellite_drift in sky:
            range_m, direction = _range_m(orbit, state, -clock_s, 0.0)
            sine = sum(d * u for d, u in zip(direction, up, strict=True))
            if sine < _LOWEST_SINE:
                continue
            rate_m_s = (_range_m(orbit, state, -clock_s, 0.01)[0] - range_m) / 0.01
            rate_m_s += LIGHT_M_S * (self._drift - satellite_drift)
            range_m += LIGHT_M_S * (clock_s - satellite_clock_s) + zenith_troposphere_m / math.hypot(sine, 0.04)
            # What the broadcast clock gets wrong: the same at both ends.
            range_m += self._noise * math.sin(satellite.number * 12.9898) * (3 if satellite.system == GLONASS else 1)
            slant_m = zenith_ionosphere_m / math.sqrt(1 - 0.9 * (1 - sine * sine)) * (1 + 0.25 * direction[0])
            for band in range(self._bands):
                key = satellite.number, band
                channel = self._channels.get(key)
                if channel is None or self._rng.random() < self._slips_per_s * step_s:
                    channel = _Channel(t - step_s / 2, self._rng.randint(-20, 20), self._rng.gauss(0, 1))
                channels[key] = channel
                blank = Signal(satellite.number, band, 0.0, glonass_channel=satellite.channel)
                signals.append(self._signal(blank, channel, t, step_s, range_m, rate_m_s, slant_m, sine))
        self._channels = channels
        return signals

    def _signal(
        self,
        blank: Signal,
        channel: _Channel,
        t: float,
        step_s: float,
        range_m: float,
        rate_m_s: float,
        slant_m: float,
        sine: float,
    ) -> Signal:
        gauss, wavelength_m = self._rng.gauss, blank.wavelength_m
        cn0_dbhz = 35 + 14 * math.sqrt(sine) - 2 * blank.signal - self.fade_db
        spread = self._noise * 10 ** ((45 - cn0_dbhz) / 20)
        kept = math.exp(-step_s / _MULTIPATH_S)
        channel.multipath = kept * channel.multipath + math.sqrt(1 - kept * kept) * gauss(0, 1)
        ionosphere_m = slant_m * (wavelength_m / 0.190294) ** 2
        return blank._replace(
            code_m=range_m + ionosphere_m + spread * (gauss(0, 0.4) + 0.4 * channel.multipath),
            phase_cycles=(range_m - ionosphere_m + spread * gauss(0, 0.0015)) / wavelength_m + channel.cycles,
            doppler_hz=-(rate_m_s + spread * gauss(0, 0.02)) / wavelength_m,
            cn0_dbhz=cn0_dbhz,
            lock_ms=round(1000 * (t - channel.locked_since_s)),
        )


def _range_m(
    orbit: Sequence[float], state: Sequence[float], late_s: float, ahead_s: float
) -> tuple[float, list[float]]:
    """By iterating the light time, in the frame that the Earth has at reception."""
    x, y, z, vx, vy, vz = orbit
    at_x, at_y, at_z = (state[0] + state[3] * ahead_s, state[1] + state[4] * ahead_s, state[2] + state[5] * ahead_s)
    travel_s = TRAVEL_S
    for _ in range(3):
        since_s, turn = TRAVEL_S - travel_s + late_s + ahead_s, SPIN_RAD_S * travel_s
        sx, sy = x + vx * since_s, y + vy * since_s
        dx, dy, dz = sx + turn * sy - at_x, sy - turn * sx - at_y, z + vz * since_s - at_z
        range_m = math.hypot(dx, dy, dz)
        travel_s = range_m / LIGHT_M_S
    return range_m, [dx / range_m, dy / range_m, dz / range_m]
