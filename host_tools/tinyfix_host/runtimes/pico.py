"""The flashed firmware, main loop and all, on an emulated Pico. Recordings come in by its UARTs."""

import json
import statistics
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise, tee
from typing import Any

from tinyfix.common.gpstime import elapsed_ms
from tinyfix.harness.imu import imu_sample
from tinyfix.harness.records import CORRECTIONS, IMU, ROVER, SECOND_ANTENNA
from tinyfix.settings import Settings
from tinyfix.wire.rtcm3.ephemeris import MESSAGES

from ..encode.mavlink import rtcm_data
from ..firmware_files import MAIN_FILE
from ..inputs.feed import Delivery
from ..profiles import load_profiles
from ..settings_text import with_changes
from .chips import Sampler, description
from .emulator import (
    AUTOPILOT_UART,
    END,
    MODULE_UART,
    PULSE,
    SAMPLE,
    Event,
    code_files,
    emulate,
    pin_record,
    record,
    timed_record,
)

_LONGEST_GAP_MS = 2000  # idle time costs as much to emulate as it tells
_LIVE_BYTES = 2500  # of corrections, between two epochs
_SAME_TIME_MS = 25  # A fix's time has the receiver's clock offset taken out.
_DELIVERIES_FOR_THE_RATE = 8000
_SECOND_ANTENNA_PIN = 13
_PPS_PIN = 14
_CHIP_LEAD_MS = 300
_MODULE_LATENCY_MS = 30
_IMU_WIRING = {"imu": "icm42688", "imu_bus": "i2c,1,6,7", "pps_pin": str(_PPS_PIN)}
_RECORD_BYTES = 0xFF00
_USUAL = Settings()
WIRING = {
    "module_uart": "0,0,1",
    "autopilot_uart": "1,4,5",
    "second_antenna_uart": f"pio,{_SECOND_ANTENNA_PIN}",
    "module_setup": False,
    "corrections": "autopilot",
    "output": "uart",
    "protocol": "nmea",
    "mode": "rover",
    "log": "none",
}
_STATUS_FIELDS = ("epochs", "dropped_epochs", "rover_damaged", "correction_damaged", "overruns", "restarts")


def records(
    deliveries: Iterable[Delivery],
    module_baud: int = _USUAL.module_baud,
    sent: deque[Delivery] | None = None,
    imu: str = "",
) -> Iterator[bytes]:
    """`sent` is given the delivery of each record but those of the `imu`, which names a chip."""
    held: deque[tuple[int, bytes]] = deque()  # These wait, since the chip's must come ahead of their time.
    sampler, wait_ms = (Sampler(imu), _CHIP_LEAD_MS + _MODULE_LATENCY_MS) if imu else (None, 0)
    at_ms = second = 0
    for at_ms, (channel, data, time_ms) in _scheduled(deliveries):
        if channel == IMU and sampler:
            _, force_m_s2, rate_rad_s = imu_sample(data)
            for due_ms, packet in sampler.packets(at_ms + _CHIP_LEAD_MS, [*force_m_s2, *rate_rad_s]):
                yield timed_record(SAMPLE, at_ms, due_ms, packet)
            if second and second != time_ms // 1000:
                yield timed_record(PULSE, at_ms, at_ms + _CHIP_LEAD_MS - time_ms % 1000, bytes((_PPS_PIN,)))
            second = time_ms // 1000
        for start in range(0, len(data) * (channel != IMU), _RECORD_BYTES):
            if sent is not None:
                sent.append(Delivery(channel, b"", time_ms))
            piece, due_ms = data[start : start + _RECORD_BYTES], at_ms + wait_ms
            if channel == SECOND_ANTENNA:
                held.append((due_ms, pin_record(_SECOND_ANTENNA_PIN, module_baud, due_ms, piece)))
            else:
                held.append((due_ms, record(AUTOPILOT_UART if channel == CORRECTIONS else MODULE_UART, due_ms, piece)))
        while held and held[0][0] <= at_ms:
            yield held.popleft()[1]
    yield from (each for _, each in held)
    yield record(END, at_ms + 4500)  # long enough for the last status


def _scheduled(deliveries: Iterable[Delivery]) -> Iterator[tuple[int, Delivery]]:
    """Each with its time in the emulator."""
    at_ms, previous_ms, backlog_bytes = 0, None, 0
    for delivery in deliveries:
        channel, data, time_ms = delivery
        if previous_ms not in (None, time_ms):
            at_ms, backlog_bytes = at_ms + min(abs(time_ms - (previous_ms or 0)), _LONGEST_GAP_MS), 0
        previous_ms = time_ms
        if channel == CORRECTIONS:
            # A warm start, or a base that began before the rover, is no live stream: give the board time.
            backlog_bytes += len(data)
            if int.from_bytes(data[3:5]) >> 4 in MESSAGES:
                at_ms += 20
            elif backlog_bytes > _LIVE_BYTES:
                at_ms += len(data) // 4
        yield at_ms, delivery


def board_files(changes: dict[str, Any]) -> dict[str, bytes]:
    """An image brings its board's profile. The defaults are spelled out, so that only `changes` count."""
    settings = with_changes("", {name: getattr(_USUAL, name) for name in load_profiles()["pico"].settings} | changes)
    return code_files() | {"main.py": MAIN_FILE.read_bytes(), "tinyfix.conf": settings.encode()}


def run(deliveries: Iterable[Delivery], changes: dict[str, Any]) -> Iterator[bytes]:
    rest = iter(deliveries)
    first = list(islice(rest, _DELIVERIES_FOR_THE_RATE))
    settings: dict[str, Any] = {"rate_hz": _rate_hz(first)} | changes | WIRING
    imu, devices = "", []
    if any(delivery.channel == IMU for delivery in first):
        settings = _IMU_WIRING | {name: value for name, value in settings.items() if (name, value) != ("imu", "none")}
        imu, devices = settings["imu"], [description(settings["imu"], settings["imu_bus"])]
    settings.pop("exact", None)  # A board says no more than its NMEA.
    wire_format = settings.pop("format", "")
    module_baud = settings.get("module_baud", _USUAL.module_baud)
    played: Iterator[Delivery] = chain(first, rest)
    if wire_format:
        # A board speaks one protocol at a time, so it takes a run of its own.
        played, again = tee(played)
        # No autopilot is there to ask a u-blox for a higher baud rate.
        changed = {"autopilot_baud": _USUAL.autopilot_baud} | settings | {"protocol": wire_format}
        for event in emulate(
            board_files(changed), records(_wrapped(again, wire_format), module_baud, None, imu), devices=devices
        ):
            if event.data:
                yield b"=" + event.data.hex().encode() + b"\n"
    listener = _Listener()
    for event in emulate(board_files(settings), records(played, module_baud, listener.sent, imu), devices=devices):
        yield from listener.hear(event)
    yield b"#" + json.dumps(listener.summary()).encode() + b"\n"


def _wrapped(deliveries: Iterable[Delivery], protocol: str) -> Iterator[Delivery]:
    for delivery in deliveries:
        is_wrapped = protocol == "mavlink" and delivery.channel == CORRECTIONS
        yield delivery._replace(data=rtcm_data(delivery.data)) if is_wrapped else delivery


def _rate_hz(deliveries: list[Delivery]) -> int:
    """A board knows its rate before the first epoch, since it has set the module up."""
    times_ms = dict.fromkeys(delivery.time_ms for delivery in deliveries if delivery.channel != IMU)
    steps_ms = [abs(later - earlier) for earlier, later in pairwise(times_ms)]
    return min(max(round(1000 / statistics.median_low(steps_ms or [1000])), 1), 20)


class _Listener:
    """Stands at the autopilot's end of the line, with a stopwatch."""

    def __init__(self) -> None:
        self.sent: deque[Delivery] = deque()
        self._counters: dict[str, float] = {"lost_bytes": 0}
        self._reasons: dict[str, Counter[str]] = {"no_fix": Counter(), "spp": Counter()}
        self._begun: deque[tuple[int, float]] = deque(maxlen=50)  # each epoch's time, and when it began to come
        self._told_ms = self._valid_ms = -1.0  # when the last epoch that the board has told began, and the last valid
        self._latencies_ms: list[float] = []
        self._line = self._epoch = b""
        self._is_valid = self._has_time = False

    def hear(self, event: Event) -> Iterator[bytes]:
        if event.name == "lost":
            self._counters["lost_bytes"] += 1
        elif event.name == "lost_sample":
            self._counters["lost_samples"] = self._counters.get("lost_samples", 0) + 1
        elif event.name == "begun":
            channel, _, time_ms = self.sent.popleft()
            if channel == ROVER and not (self._begun and self._begun[-1][0] == time_ms):
                self._begun.append((time_ms, event.time_ms))
        self._line += event.data
        if self._line.endswith(b"\n"):
            line, self._line = self._line, b""
            yield from self._read(line, event.time_ms)

    def summary(self) -> dict[str, Any]:
        if self._latencies_ms:
            self._counters["latency_ms_mean"] = round(statistics.fmean(self._latencies_ms), 1)
            self._counters["latency_ms_max"] = round(max(self._latencies_ms), 1)
        return {"counters": self._counters, "reasons": self._reasons, "misplaced_m": 0}

    def _read(self, line: bytes, at_ms: float) -> Iterator[bytes]:
        kind, *fields = line[:-5].decode(errors="replace").split(",")
        if kind == "$PTFXS":
            self._counters |= zip(_STATUS_FIELDS, map(int, fields), strict=False)
            if fields[-1] and self._has_time:  # Reasons are sampled, since only the status tells them.
                self._reasons["spp" if self._is_valid else "no_fix"][fields[-1]] += 1
        elif kind == "$GNTXT":
            yield line
        else:
            self._epoch += line
        if kind == "$GNRMC":
            time, status, *_ = fields
            self._is_valid = status == "A"
            begun_ms = self._begun_ms(time) if time else None
            self._has_time = begun_ms is not None
            if begun_ms is not None:  # Other sentences only fill the silence before and after the recording.
                self._latencies_ms += [at_ms - begun_ms] * self._is_valid
                yield self._epoch
            elif b"$PASHR" in self._epoch:  # The inertial sensor stands in for an epoch.
                yield self._epoch
            self._epoch = b""

    def _begun_ms(self, utc: str) -> float | None:
        """When the epoch of this time began to come. Whole seconds are left aside, leap seconds with them."""
        part_ms = round(1000 * float(utc[6:]))
        # A "no fix" that is a second late is taken for the next epoch's, and must not hide that one's fix.
        after_ms = self._valid_ms if self._is_valid else self._told_ms
        for time_ms, begun_ms in reversed(self._begun):
            if abs(elapsed_ms(time_ms, part_ms, 1000)) <= _SAME_TIME_MS and begun_ms > after_ms:
                self._told_ms, self._valid_ms = begun_ms, begun_ms if self._is_valid else self._valid_ms
                return begun_ms
        return None
