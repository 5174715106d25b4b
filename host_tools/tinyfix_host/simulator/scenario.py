"""A seeded run of a rover and a base, as real UBX and RTCM bytes with the truth beside them."""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from tinyfix.common.gnss import SYSTEM_LETTERS
from tinyfix.common.gpstime import DAY_MS, WEEK_MS, leap_seconds

from ..encode import navigation, rtcm, ubx
from ..encode.signal import Signal
from ..geodesy import Vector, calendar_ms, local_axes, to_ecef, to_geodetic
from .imu import Sample, SimulatedImu
from .orbits import Satellite
from .paths import Path
from .receiver import TRAVEL_S, SimulatedReceiver

_FULL_COUNTS = (31, 24, 27, 27)
_JAMMING_DB = 12
_SPOOFING_M = 200
_KLOBUCHAR = bytes((14, 1, 255, 255, 50, 2, 253, 255))


@dataclass(frozen=True)
class Scenario:
    seed: int = 1
    duration_s: float = 300.0
    rate_hz: float = 5.0
    path: str = "flight"
    start: Vector = (47.3977, 8.5456, 490.0)
    gps_time: datetime = datetime(2026, 5, 12, 10, 20)
    systems: str = "GRE"
    satellites: int | None = None  # so many high in the sky at the start, instead of whole constellations
    bands: int = 1
    noise: float = 1.0  # 1 is a low-cost receiver; 0 leaves only the atmosphere
    slips_per_hour: float = 6.0  # on each signal
    base_interval_s: float = 1.0
    base_east_m: float = 800.0
    msm: int = 4
    jamming_from_s: float = math.inf  # From then on, the rover's signals are weaker and noisier.
    spoofing_from_s: float = math.inf  # From then on, its ranges are those of a place further east.
    drag_m_s2: float = 0.0  # Unless it is 0, the spoofer does not leap, but draws the place away so quickly.
    tunnel_s: tuple[float, float] = (0.0, 0.0)  # From when until when the rover has no signals.
    has_imu: bool = False
    baseline_m: float = 0.0  # Unless it is 0, the base is a second antenna on the vehicle, this far behind the rover's.
    second_antenna_m: float = 0.0  # Unless it is 0, a third receiver's antenna rides so far behind, beside the base.


class Epoch(NamedTuple):
    time_ms: int  # GPS, since 1980
    rover: bytes
    base: bytes
    truth: list[float]  # ECEF position and velocity
    # What the bytes were made from.
    navigation: bytes
    signals: list[Signal]
    base_signals: list[Signal]
    second_antenna: bytes = b""
    imu: Sequence[Sample] = ()  # since the last epoch


class Simulation:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.origin_ms = calendar_ms(scenario.gps_time) // 1000 * 1000
        self._rng = random.Random(scenario.seed)
        self._path = Path(scenario.path, scenario.start, scenario.duration_s)
        self.imu = SimulatedImu(self._path, scenario.start, scenario.seed) if scenario.has_imu else None
        self._east, _, self._up = local_axes(*scenario.start[:2])
        ground_m = to_ecef(*scenario.start[:2], min(scenario.start[2], 500.0))
        beside_m = [axis + scenario.base_east_m * step for axis, step in zip(ground_m, self._east, strict=True)]
        self.base_m = list(to_ecef(*to_geodetic(beside_m)[:2], min(scenario.start[2], 500.0)))
        self.satellites = self._launch()

    def _launch(self) -> list[Satellite]:
        systems = [SYSTEM_LETTERS.index(letter) for letter in self.scenario.systems]
        count, uniform = self.scenario.satellites, self._rng.uniform
        if count is None:
            places = [(system, index) for system in systems for index in range(_FULL_COUNTS[system])]
        else:
            places = [(systems[at % len(systems)], at // len(systems)) for at in range(count)]
        satellites = []
        for system, index in places:
            while True:
                planes = 6 if system == 0 else 3
                node = math.tau * index / planes + system if count is None else uniform(0, math.tau)
                along = math.tau * index / _FULL_COUNTS[system] + system if count is None else uniform(0, math.tau)
                perigee, eccentricity = uniform(-3, 3), uniform(0, 0.015 if system == 0 else 0.001)
                prn = index + (19 if system == 3 else 1)
                clock = uniform(-4e-4, 4e-4), uniform(-1e-11, 1e-11)
                satellite = Satellite(
                    system << 6 | prn,
                    self.origin_ms // 1000,
                    node,
                    along - perigee,
                    eccentricity,
                    perigee,
                    *clock,
                    index % 14 - 7,
                )
                if count is None or self._sine(satellite, 0.0, self._path.origin_m) > 0.3:
                    break
            satellites.append(satellite)
        return satellites

    def _sine(self, satellite: Satellite, t: float, from_m: Vector | list[float]) -> float:
        line = [a - b for a, b in zip(satellite.state(t)[0][:3], from_m[:3], strict=True)]
        return sum(a * b for a, b in zip(line, self._up, strict=True)) / math.hypot(*line)

    def epochs(self) -> Iterator[Epoch]:
        scenario = self.scenario
        step_ms, base_step_ms = round(1000 / scenario.rate_hz), round(1000 * scenario.base_interval_s)
        common = scenario.noise, scenario.slips_per_hour, scenario.bands
        rover = SimulatedReceiver(self._rng, *common, drift=4.7e-7)
        base = SimulatedReceiver(self._rng, *common, drift=0.0)
        second = SimulatedReceiver(self._rng, *common, drift=-2.1e-7) if scenario.second_antenna_m else None
        near: list[Satellite] = []
        for since_ms in range(0, round(1000 * scenario.duration_s), step_ms):
            t, time_ms = since_ms / 1000, self.origin_ms + since_ms
            leap_s, (week, week_ms) = leap_seconds(time_ms // DAY_MS), divmod(time_ms, WEEK_MS)
            if since_ms % 60000 < step_ms:
                near = [s for s in self.satellites if self._sine(s, t, self._path.state(t)) > 0.03]
            sky = [(satellite, *satellite.state(t - TRAVEL_S)) for satellite in near]
            ionosphere_m = 4.0 + 1.5 * math.sin(t / 3000)
            truth = self._path.state(t - rover.clock_s(t))
            rover.fade_db = _JAMMING_DB * (t >= scenario.jamming_from_s)
            heard_sky = [] if scenario.tunnel_s[0] <= t < scenario.tunnel_s[1] else sky
            signals = rover.measure(t, step_ms / 1000, self._spoofed(t, truth), heard_sky, ionosphere_m)
            pages = self._navigation(since_ms, step_ms, near, leap_s)
            rover_bytes = pages + ubx.rawx(week, week_ms / 1000, signals, leap_s)
            base_bytes, seen = b"", []
            if since_ms % base_step_ms < step_ms:
                if since_ms % 10000 < base_step_ms and not scenario.baseline_m:
                    base_bytes = rtcm.station_position(7, self.base_m)
                seen = base.measure(t, base_step_ms / 1000, self.base_state(t), sky, ionosphere_m)
                base_bytes += b"".join(rtcm.msm_epoch(7, week_ms, leap_s, seen, scenario.msm))
            second_bytes = b""
            if second:
                aft = self._state_behind(t - second.clock_s(t), scenario.second_antenna_m)
                heard = second.measure(t, step_ms / 1000, aft, heard_sky, ionosphere_m)
                second_bytes = ubx.rawx(week, week_ms / 1000, heard, leap_s)
            samples = self.imu.samples(self.origin_ms, since_ms - step_ms, since_ms) if self.imu else ()
            yield Epoch(time_ms, rover_bytes, base_bytes, truth, pages, signals, seen, second_bytes, samples)

    def _spoofed(self, t: float, truth: list[float]) -> list[float]:
        since_s, drag_m_s2 = t - self.scenario.spoofing_from_s, self.scenario.drag_m_s2
        if since_s < 0:
            return truth
        shifts = (drag_m_s2 * since_s**2 / 2, drag_m_s2 * since_s) if drag_m_s2 else (_SPOOFING_M, 0)
        steps = [shift * east for shift in shifts for east in self._east]
        return [axis + step for axis, step in zip(truth, steps, strict=True)]

    def base_state(self, t: float) -> list[float]:
        """ECEF position and velocity."""
        if not self.scenario.baseline_m:
            return [*self.base_m, 0.0, 0.0, 0.0]
        return self._state_behind(t, self.scenario.baseline_m)

    def _state_behind(self, t: float, distance_m: float) -> list[float]:
        now, soon = (self._path.behind(at, distance_m) for at in (t, t + 0.01))
        return [*now, *((later - earlier) / 0.01 for earlier, later in zip(now, soon, strict=True))]

    def _navigation(self, since_ms: int, step_ms: int, near: list[Satellite], leap_s: int) -> bytes:
        """Pages at their real pace. The first epoch has them all, as after a warm start."""
        frames = [navigation.ionosphere_page(_KLOBUCHAR, leap_s)] if since_ms % 750000 < step_ms else []
        seconds = range((since_ms - step_ms) // 1000 + 1, since_ms // 1000 + 1) if since_ms else [0]
        for second in seconds:
            start_s, offset_s = second - second % 30, second % 30
            week_s = (self.origin_ms // 1000 + start_s) % 604800
            for satellite in near:
                number, rest = divmod(offset_s, navigation.PAGE_S[satellite.system])
                if not since_ms:
                    frames += navigation.pages(satellite.broadcast(0), week_s)
                elif number and not rest and number <= 5:
                    frames += navigation.pages(satellite.broadcast(start_s), week_s)[number - 1 : number]
        return b"".join(frames)
