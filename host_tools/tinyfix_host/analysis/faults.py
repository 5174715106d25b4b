"""Faults injected into a recording, and how the engine comes through them."""

import math
import random
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from tinyfix.common.gnss import (
    GLONASS,
    LIGHT_M_S,
    NO_PHASE,
    TICK_M,
    band_of,
    carrier_half_khz,
    satellite_of,
    system_of,
    system_of_satellite,
)
from tinyfix.engine import Engine
from tinyfix.fix import RTK_FIXED, Fix, is_differential, is_valid
from tinyfix.harness.records import CORRECTIONS, ROVER
from tinyfix.settings import Settings
from tinyfix.sky import fields
from tinyfix.sky.ephemeris import Ephemeris

from ..geodesy import Vector, local_axes, local_offset, to_ecef
from ..inputs.feed import Delivery
from .truth import Truth

_WRONG_ACROSS_M, _WRONG_UP_M = 0.1, 0.2

Bias = Callable[[int, float], float]  # metres, by satellite and seconds since the fault began


@dataclass
class Fault:
    name: str
    duration_s: float = 60.0
    rover_code: Bias | None = None
    rover_phase: Bias | None = None
    base_code: Bias | None = None
    base_phase: Bias | None = None
    silent: tuple[int, ...] = ()  # channels that deliver nothing
    damaged_share: float = 0.0
    wrong_orbit_of: int | None = None
    claimed_shift_m: float = 0.0  # of the position that the base announces
    other_station: bool = False
    restarts: bool = False
    slipping: tuple[int, ...] = ()  # Every ten seconds, these satellites' first bands slip, some each way.
    slip_cycles: float = 0.0
    strength: Callable[[int], int] | None = None  # the rover's C/N0, from the true one
    is_attack: bool = False  # It must raise an alarm.


class Outcome(NamedTuple):
    valid_share: float  # while the fault lasts
    worst_h_m: float
    worst_share_of_level: float  # the largest error over its protection level
    violations: int
    recovery_s: float | None
    fixed_share: float
    wrong_fixes_in_a_row: int
    alarm_share: float  # while the fault lasts


def slip_campaign(targets: list[int]) -> list[Fault]:
    """What RTK must come through besides."""
    return [
        Fault(f"unflagged slips of {name}, {count} satellites", slipping=tuple(targets[:count]), slip_cycles=cycles)
        for cycles, name in ((1.0, "one cycle"), (0.5, "half a cycle"))
        for count in (2, 3, 5)
    ]


def campaign(targets: list[int], directions: dict[int, Vector], has_base: bool) -> list[Fault]:
    """`targets` are the satellites, those that the solution leans on most first."""
    faults = []
    for chosen, label in ((targets[:1], "one satellite"), (targets[:2], "two satellites")):

        def on(size: Callable[[float], float], chosen: list[int] = chosen) -> Bias:
            return lambda satellite, since_s: size(since_s) if satellite in chosen else 0.0

        for size_m in (20, 100, 1000):
            step = on(lambda _, size_m=size_m: size_m)  # type: ignore[misc]
            faults.append(Fault(f"code step of {size_m} m, {label}", rover_code=step))
        step = on(lambda _: 50)
        faults.append(Fault(f"code and phase step of 50 m, {label}", rover_code=step, rover_phase=step))
        for rate in (0.02, 0.2):
            ramp = on(lambda since_s, rate=rate: rate * since_s)  # type: ignore[misc]
            faults.append(Fault(f"code and phase ramp of {rate} m/s, {label}", 120, ramp, ramp))
        faults.append(Fault(f"code ramp of 0.2 m/s, {label}", 120, on(lambda since_s: 0.2 * since_s)))
        slips = on(lambda since_s: 0.19 * 3 ** (since_s // 10))
        faults.append(Fault(f"unflagged slips of 1 to 243 cycles, {label}", rover_phase=slips))
    faults.append(Fault("a wrong ephemeris (clock 140 m off)", wrong_orbit_of=targets[0]))
    faults.append(Fault("1 % of bytes damaged", damaged_share=0.01))
    faults.append(Fault("module restart, silent for 20 s", 20, silent=(ROVER,), restarts=True))

    def leap(satellite: int, since_s: float) -> float:
        return -200 * directions.get(satellite, (0.0, 0.0, 0.0))[0]

    faults += [
        Fault("jamming takes 12 dB from every signal", strength=lambda cn0: cn0 and max(cn0 - 12, 1), is_attack=True),
        Fault("a spoofer makes the position leap 200 m", rover_code=leap, rover_phase=leap, is_attack=True),
        Fault("a spoofer sends all signals at one power", strength=lambda cn0: 50 + cn0 % 2, is_attack=True),
    ]
    if has_base:
        faults += [Fault(f"corrections lost for {s} s", s, silent=(CORRECTIONS,)) for s in (10, 60, 300)]
        faults.append(
            Fault("code step of 30 m at the base, one satellite", base_code=lambda s, _: 30.0 * (s == targets[0]))
        )
        # Carried away and back at 1 m/s; then swapped for one far off, with nothing said.
        for name, east_m in (
            ("the base's antenna is carried 5 m, and back", lambda since_s: min(since_s, 5, 60 - since_s)),
            ("the base's antenna is carried 25 m, and back", lambda since_s: min(since_s, 25, 60 - since_s)),
            ("the base's antenna jumps 500 m", lambda since_s: 500),
        ):

            def moved(satellite: int, since_s: float, east_m: Callable[[float], float] = east_m) -> float:
                return -east_m(since_s) * directions.get(satellite, (0.0, 0.0, 0.0))[0]

            faults.append(Fault(name, base_code=moved, base_phase=moved))
        faults.append(Fault("the base announces a position 100 m off", claimed_shift_m=100))
        faults.append(Fault("the base changes its id", other_station=True))
    return faults


class Run:
    """The engine on a recording, with a fault that begins `start_s` into it."""

    def __init__(self, settings: Settings, fault: Fault, start_s: float) -> None:
        self.engine = engine = Engine(settings)
        self._fault, self._start_s = fault, start_s
        self._since_s = -math.inf
        self._true_orbit: Ephemeris | None = None
        self._tap(engine.rover, fault.rover_code, fault.rover_phase, fault.restarts)
        self._tap(engine.sources.station.receiver, fault.base_code, fault.base_phase, False)
        self._tap_station(engine.correction_stream.sink)

    @property
    def _is_on(self) -> bool:
        return 0 <= self._since_s < self._fault.duration_s

    def _tap(self, receiver: Any, code_bias: Bias | None, phase_bias: Bias | None, restarts: bool) -> None:
        """Bend measurements between the decoder and the receiver, so that any format serves."""
        observe, slipping = receiver.observe, self._fault.slipping
        strength = self._fault.strength if receiver is self.engine.rover else None

        def bent(
            satellite: int, signal: int, code_ms: int, code: int, phase: int, rate: int, cn0: int, lock_ms: int
        ) -> Any:
            code_m, phase_m = (
                bias(satellite, self._since_s) if bias and self._is_on else 0.0 for bias in (code_bias, phase_bias)
            )
            system = system_of_satellite(satellite)
            cycle_m = LIGHT_M_S / 500 / carrier_half_khz(system, band_of(signal)) * (system != GLONASS)
            if receiver is self.engine.rover and satellite in slipping and self._since_s >= 0 and not band_of(signal):
                count = min(self._since_s, self._fault.duration_s - 1) // 10 + 1
                phase_m = count * self._fault.slip_cycles * cycle_m * (-1) ** slipping.index(satellite)
            if restarts and self._since_s >= 0:  # a new clock, new ambiguities and new locks
                code_m, phase_m = 123456.0, 123456.0 + 38 * satellite * cycle_m
                lock_ms = min(lock_ms, round(1000 * max(self._since_s - self._fault.duration_s, 0)))
            if strength and self._is_on:
                cn0 = strength(cn0)
            code += round(code_m / TICK_M)
            phase = phase if phase == NO_PHASE else phase + round(phase_m / TICK_M) & 0x1FFFFFFF
            return observe(satellite, signal, code_ms + (code >> 29), code & 0x1FFFFFFF, phase, rate, cn0, lock_ms)

        if code_bias or phase_bias or restarts or slipping or strength:
            receiver.observe = bent

    def _tap_station(self, stream: Any) -> None:
        follows, place_station, position_of = stream.follows, stream.place_station, self.engine._position_of

        def renamed(station: int) -> int:
            return station ^ (self._fault.other_station and self._is_on)

        def shifted(station: int | None) -> list[int] | None:
            position = position_of(station)
            if position and self._is_on:
                position = [position[0], position[1] + round(1e4 * self._fault.claimed_shift_m), position[2]]
            return position

        stream.follows = lambda station, time_ms: follows(renamed(station), time_ms)
        stream.place_station = lambda station, *position: place_station(renamed(station), *position)
        vars(self.engine)["_position_of"] = shifted

    def _swap_orbit(self, satellite: int) -> None:
        """While the fault lasts, whatever is held for the satellite gives way to a forgery."""
        store = self.engine.store
        if self._is_on and not self._true_orbit and (true := store.select(satellite)):
            self._true_orbit, forged = true, Ephemeris(satellite, true.fields, true.fnav)
            forged.fields[fields.AF0] += (1000, 500, 8000, 4000, 1000)[satellite >> 6]
            add = store.add
            add(forged)
            vars(store)["add"] = lambda new, *more: None if new.satellite == satellite else add(new, *more)
        elif self._true_orbit and not self._is_on:
            del vars(store)["add"]
            store.add(self._true_orbit)
            self._true_orbit = None

    def fixes(self, deliveries: Iterable[Delivery]) -> Iterator[tuple[float, Fix]]:
        """Each with the seconds since the fault began."""
        rng, fault, first_ms = random.Random(1), self._fault, None
        for channel, data, time_ms in deliveries:
            if self.engine.store.calendar.now_ms is not None:
                first_ms = first_ms or time_ms
                self._since_s = (time_ms - first_ms) / 1000 - self._start_s
            if fault.wrong_orbit_of:
                self._swap_orbit(fault.wrong_orbit_of)
            if self._is_on and fault.damaged_share:
                data = bytes(rng.randrange(256) if rng.random() < fault.damaged_share else byte for byte in data)
            if self._is_on and channel in fault.silent:
                continue
            if channel == CORRECTIONS:
                self.engine.feed_corrections(data)
            else:
                yield from ((self._since_s, fix) for fix in self.engine.feed_rover(data))

    def sky(self) -> tuple[list[int], dict[int, Vector]]:
        """The strongest satellites that are not GLONASS, and the direction of every one."""
        tracks = sorted(self.engine.rover.seen, key=lambda track: (system_of(track.key) == GLONASS, -track.cn0_dbhz))
        fits = self.engine.view.fits
        directions = {
            each: fits[each].direction() for each in (satellite_of(track.key) for track in tracks) if each in fits
        }
        return list(directions), directions


def _position_m(fix: Fix) -> Vector:
    return to_ecef(fix.latitude_ndeg / 1e9, fix.longitude_ndeg / 1e9, fix.height_m)


def _offset_m(fix: Fix, from_m: Vector) -> tuple[float, float]:
    east, north, up = local_offset(
        _position_m(fix), from_m, local_axes(fix.latitude_ndeg / 1e9, fix.longitude_ndeg / 1e9)
    )
    return math.hypot(east, north), abs(up)


def _is_normal(fix: Fix | None, clean: Fix) -> bool:
    """The undisturbed run's quality, within twice its sigma of it, and stating at most twice that sigma."""
    if not fix or (fix.quality != clean.quality and not is_differential(fix.quality) & is_differential(clean.quality)):
        return False
    sigma_m = math.hypot(*clean.sigma_m[:2])
    return max(_offset_m(fix, _position_m(clean))[0], math.hypot(*fix.sigma_m[:2])) <= 2 * sigma_m


def judge(fault: Fault, fixes: list[tuple[float, Fix]], clean: list[tuple[float, Fix]], truth: Truth) -> Outcome:
    valid = [(since_s, fix) for since_s, fix in fixes if since_s >= 0 and is_valid(fix.quality)]
    worst_m, shares, wrong_runs = 0.0, [0.0], [0]
    for _, fix in valid:
        if true_m := truth.at((fix.utc_ms or 0) / 1000):
            across_m, up_m = _offset_m(fix, true_m)
            is_wrong = fix.quality == RTK_FIXED and (across_m > _WRONG_ACROSS_M or up_m > _WRONG_UP_M)
            wrong_runs.append(wrong_runs[-1] + 1 if is_wrong else 0)
            worst_m = max(worst_m, across_m)
            shares.append(max(across_m / fix.protection_m[0], up_m / fix.protection_m[1]))
    by_time = {round((fix.week_ms or 0) / 50): fix for _, fix in fixes}
    after = [
        (s - fault.duration_s, _is_normal(by_time.get(round((f.week_ms or 0) / 50)), f))
        for s, f in clean
        if s >= fault.duration_s and f.quality
    ]
    last_odd_s = max((since_s for since_s, is_normal in after if not is_normal), default=-1.0)
    recovery_s = next((since_s for since_s, _ in after if since_s > last_odd_s), None)
    expected = sum(0 <= since_s < fault.duration_s for since_s, _ in clean)
    valid_share = sum(since_s < fault.duration_s for since_s, _ in valid) / max(expected, 1)
    fixed_share = sum(fix.quality == RTK_FIXED for _, fix in valid) / max(len(valid), 1)
    violations = sum(share > 1 for share in shares)
    alarms = sum(0 <= since_s < fault.duration_s and bool(fix.jamming or fix.spoofing) for since_s, fix in fixes)
    return Outcome(
        valid_share,
        worst_m,
        max(shares),
        violations,
        recovery_s,
        fixed_share,
        max(wrong_runs),
        alarms / max(expected, 1),
    )
