"""The stated workload, and how it is timed on each runtime."""

import json
import math
import statistics
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from itertools import dropwhile
from typing import Any

from tinyfix.common.gpstime import DAY_MS, WEEK_MS
from tinyfix.fix import RTK_FIXED, is_differential
from tinyfix.harness.imu import imu_record
from tinyfix.harness.records import CORRECTIONS, IMU, ROVER

from . import runtimes
from .analysis.nmea_log import EpochReader
from .encode import rtcm
from .errors import UserError
from .inputs.feed import Delivery
from .runtimes import cpython, emulator, float32, micropython
from .runtimes.process import pipe_through
from .simulator.scenario import Scenario, Simulation

Workload = tuple[list[Delivery], dict[str, Any]]  # and the settings to run it with

_LEAP_S = 18
_EPHEMERIDES_EVERY_MS = 30000
_SERVE = "from tinyfix.harness.records import serve\nfrom tinyfix.harness.bench import Bench\n"
# The records lie in the emulator's spare flash, since an open file would count toward the heap.
_PICO_MAIN = """import machine, uctypes
uart = machine.UART(1, 921600, rxbuf=32, txbuf=256, timeout=1000)
try:
    from tinyfix.harness.bench import Bench
    bench = Bench({changes!r})
    data = memoryview(uctypes.bytearray_at({address}, {size}))
    while data:
        end = 3 + (data[1] << 8 | data[2])
        uart.write(bench.take(data[0], bytes(data[3:end])))
        data = data[end:]
except Exception as error:
    uart.write("!" + repr(error) + "\\n")
uart.write(b"\\0")
"""


def workload(satellites: int, bands: int, duration_s: float) -> list[Delivery]:
    """A drone flight at 10 Hz, with four constellations and MSM4 at 1 Hz."""
    return _deliveries(Scenario(duration_s=duration_s, rate_hz=10, systems="GREC", satellites=satellites, bands=bands))


def _deliveries(scenario: Scenario) -> list[Delivery]:
    deliveries = []
    for epoch in Simulation(scenario).epochs():
        deliveries += [Delivery(IMU, imu_record(at_ms % WEEK_MS, values), at_ms) for at_ms, values in epoch.imu]
        deliveries += [Delivery(CORRECTIONS, epoch.base, epoch.time_ms), Delivery(ROVER, epoch.rover, epoch.time_ms)]
    return deliveries


def imu_workload(satellites: int, duration_s: float, has_imu: bool) -> list[Delivery]:
    """An aerobatic flight at 5 Hz, in which an IMU at 100 Hz soon aligns itself."""
    return _deliveries(
        Scenario(duration_s=duration_s, path="aerobatic", systems="GREC", satellites=satellites, has_imu=has_imu)
    )


def whole_sky_workload(duration_s: float) -> list[Delivery]:
    """The same flight at 5 Hz, with a rover that sends MSM7 of 52 satellites on two bands, as a Unicore does."""
    scenario = Scenario(duration_s=duration_s, rate_hz=5, systems="GREC", satellites=52, bands=2)
    simulation, deliveries = Simulation(scenario), []
    for epoch in simulation.epochs():
        frames = rtcm.msm_epoch(0, epoch.time_ms % WEEK_MS, _LEAP_S, epoch.signals, kind=7)
        if not (epoch.time_ms - simulation.origin_ms) % _EPHEMERIDES_EVERY_MS:
            frames[:0] = [rtcm.ephemeris(satellite.broadcast(0)) for satellite in simulation.satellites]
        deliveries.append(Delivery(CORRECTIONS, epoch.base, epoch.time_ms))
        deliveries.append(Delivery(ROVER, b"".join(frames), epoch.time_ms))
    return deliveries


def rtk_workload(duration_s: float) -> list[Delivery]:
    """The flight at 5 Hz, with 20 satellites of three constellations on two bands."""
    return _deliveries(Scenario(duration_s=duration_s, rate_hz=5, systems="GEC", satellites=20, bands=2))


def through_the_main_loop(runtime: str, deliveries: list[Delivery], changes: dict[str, Any]) -> dict[str, Any]:
    """When the integers are first fixed, and what is lost. On the Pico, the bytes come through its UARTs."""
    *sentences, summary = runtimes.run(runtime, deliveries, changes)
    epochs, counters = EpochReader().read(b"".join(sentences)), json.loads(summary[1:])["counters"]
    fixed = [epoch.day_s for epoch in epochs if epoch.quality == RTK_FIXED]
    start_s = deliveries[0].time_ms % DAY_MS / 1000 - _LEAP_S
    return {
        "first_fixed_s": round(fixed[0] - start_s, 1) if fixed else None,
        "fixed_share": round(len(fixed) / len(epochs), 3),
        "dropped_epochs": sum(each.channel == ROVER for each in deliveries) - len(epochs),
        "lost_samples": counters.get("lost_samples", 0),
        "late_epochs": sum(not epoch.quality for epoch in dropwhile(lambda epoch: not epoch.quality, epochs)),
        "attitude_share": round(sum(not math.isnan(epoch.roll_deg) for epoch in epochs) / len(epochs), 3),
    } | {name: value for name, value in counters.items() if name.startswith("latency")}


def timed_epochs(
    runtime: str, deliveries: list[Delivery], changes: dict[str, Any], port: str | None = None
) -> Iterator[bytes]:
    """The lines of `tinyfix.harness.bench`."""
    if port:
        from .runtimes import port as board

        return board.run(port, deliveries, changes, "bench", "Bench")
    if runtime == "micropython":
        code = _SERVE + "serve(sys.stdin.buffer, sys.stdout.buffer, Bench)"
        return pipe_through("MicroPython", micropython.command(code), micropython.records(deliveries, changes))
    if runtime == "pico":
        _, *records = micropython.records(deliveries, changes)
        spare = b"".join(records)
        main = _PICO_MAIN.format(changes=changes, address=emulator.SPARE_FLASH_START, size=len(spare))
        files = emulator.code_files() | {"main.py": main.encode()}
        return emulator.lines_until_zero(emulator.emulate(files, iter(()), spare_flash=spare))
    module = float32.load("harness.bench") if runtime == "float32" else import_module("tinyfix.harness.bench")
    return cpython.run(deliveries, changes, module.Bench)


def figures(lines: Iterable[bytes]) -> dict[str, Any]:
    """Times are over the epochs after the first fix. The heap is over all, since a roomy one is seldom collected."""
    epochs = []
    for line in lines:
        if line.startswith(b"!"):
            raise UserError(f"the benchmark failed on the board: {line[1:].decode().strip()}")
        epochs.append(json.loads(line))
    first = next((at for at, epoch in enumerate(epochs[:-1]) if epoch[0]), None)
    if first is None:
        raise UserError("the benchmark gave no fix to time: run it for longer")
    qualities, stages, garbage, _ = zip(*epochs[first + 1 :], strict=True)
    times_ms = sorted(sum(epoch.values()) / 1000 for epoch in stages)
    names = sorted({name for epoch in stages for name in epoch})
    return {
        "epoch_ms_mean": round(statistics.fmean(times_ms), 2),
        "epoch_ms_p99": round(times_ms[len(times_ms) * 99 // 100], 2),
        "epoch_ms_max": round(times_ms[-1], 2),
        "heap_kb": round(max(epoch[3] for epoch in epochs) / 1024, 1) or None,
        "garbage_kb_per_epoch": round(statistics.fmean([size for size in garbage if size > 0] or [0]) / 1024, 1)
        or None,
        "first_fix_ms": round(sum(sum(epoch[1].values()) for epoch in epochs[: first + 1]) / 1000),
        "dgnss_share": round(sum(map(is_differential, qualities)) / len(qualities), 3),
        "stage_ms": {name: round(statistics.fmean(epoch.get(name, 0) for epoch in stages) / 1000, 2) for name in names},
    }


def measure(runtime: str, workloads: list[Workload], port: str | None = None) -> list[dict[str, Any]]:
    """Emulated time does not suffer from running them side by side."""
    with ThreadPoolExecutor(2 if runtime == "pico" else 1) as pool:
        return list(pool.map(lambda each: figures(timed_epochs(runtime, each[0], each[1], port)), workloads))
