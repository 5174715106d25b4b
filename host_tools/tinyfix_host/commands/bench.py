"""Time the engine on a simulated flight: 30 satellites of four constellations at 10 Hz, DGNSS from
MSM4 at 1 Hz, with integrity, filter and NMEA on. The same on two bands, and with an MSM7
rover that sees a whole sky. The settings that say how much work is done are those of the Pico's
profile, on every runtime. Pico times are emulated time."""

import argparse
import json
from collections.abc import Sequence
from typing import Any

from .. import benchmark, runtimes
from ..errors import say
from ..options import between
from ..profiles import load_profiles
from ..runtimes import emulator, micropython

EXAMPLE = "TINYFIX_PICO_UF2=RPI_PICO.uf2 tinyfix bench --json"
_PACE_SETTINGS = ("code_interval_s", "slices_per_s", "max_bands", "second_band_code", "rtk_signals")
_SHORTEST_IMU_RUN_S = 30
_IMU_PERIOD_MS = 200
_COLUMNS = ("epoch_ms_mean", "epoch_ms_p99", "epoch_ms_max", "first_fix_ms", "heap_kb", "garbage_kb_per_epoch")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one object, keyed by runtime")
    parser.add_argument("--runtime", action="append", choices=runtimes.NAMES, help="only this one; may be repeated")
    parser.add_argument("--port", help="also time the flashed board at this serial port")
    parser.add_argument("--satellites", type=between(8, 64, int), default=30, metavar="N")
    parser.add_argument(
        "--duration", type=between(2, 50), default=12, metavar="S", help="of the flight; past 41, orbits are renewed"
    )
    parser.add_argument("--one-band", action="store_true", help="leave the runs on two bands and on MSM7 out")
    parser.add_argument("--imu", action="store_true", help="time DGNSS at 5 Hz instead, with and without a 100 Hz IMU")
    parser.add_argument("--rtk", action="store_true", help="time RTK instead: 20 satellites on two bands at 5 Hz")


def _present() -> list[str]:
    absent = {"micropython": None if micropython.find() else "no MicroPython binary found", "pico": emulator.missing()}
    for name, advice in absent.items():
        if advice:
            say(f"leaving {name} out: {advice}")
    return [name for name in runtimes.NAMES if not absent.get(name)]


def _workloads(arguments: argparse.Namespace) -> dict[str, benchmark.Workload]:
    """The first one's figures stand at the top of the JSON, and the others' under their names."""
    satellites, duration_s = arguments.satellites, arguments.duration
    profile = load_profiles()["pico"].settings
    pace = {name: profile[name] for name in _PACE_SETTINGS}
    if arguments.imu:
        duration_s, pace = max(duration_s, _SHORTEST_IMU_RUN_S), pace | {"second_band": False}
        flights = (benchmark.imu_workload(satellites, duration_s, has_imu) for has_imu in (True, False))
        return {name: (flight, pace) for name, flight in zip(("imu", "no_imu"), flights, strict=True)}
    if arguments.rtk:
        return {"rtk": (benchmark.rtk_workload(duration_s), pace | {"rtk": True})}
    workloads = {"one_band": (benchmark.workload(satellites, 1, duration_s), pace | {"second_band": False})}
    if not arguments.one_band:
        workloads["two_bands"] = benchmark.workload(satellites, 2, duration_s), pace | {"second_band_code": True}
        workloads["msm7"] = benchmark.whole_sky_workload(duration_s), profile
    return workloads


def run(arguments: argparse.Namespace) -> int:
    names = (arguments.runtime or _present()) + ["board"] * bool(arguments.port)
    workloads = _workloads(arguments)
    results: dict[str, Any] = {}
    for name in names:
        say(f"timing {name}")
        first, *others = benchmark.measure(name, list(workloads.values()), arguments.port if name == "board" else None)
        results[name] = first | dict(zip(list(workloads)[1:], others, strict=True))
        if arguments.imu:  # The difference has the collection of the IMU's garbage too.
            results[name]["imu_load_share"] = round(
                (first["epoch_ms_mean"] - others[0]["epoch_ms_mean"]) / _IMU_PERIOD_MS, 3
            )
        if (arguments.rtk or arguments.imu) and name != "board":
            results[name] |= benchmark.through_the_main_loop(name, *next(iter(workloads.values())))
    if arguments.json:
        print(json.dumps(results, indent=2))
        return 0
    rows = dict(results)
    for variant in list(workloads)[1:]:
        rows |= {f"{name}, {variant.replace('_', ' ')}": row[variant] for name, row in results.items()}
    stages = {name: row["stage_ms"] for name, row in rows.items()}
    _print_table("", _COLUMNS, rows)
    _print_table("mean ms by stage", list(stages[names[0]]), stages)
    if arguments.imu:
        columns = "imu_load_share", "attitude_share", "lost_samples", "dropped_epochs", "late_epochs", "latency_ms_max"
        _print_table("", columns, results)
    elif arguments.rtk:
        _print_table("", ("first_fixed_s", "fixed_share", "dropped_epochs", "latency_ms_max"), rows)
    return 0


def _print_table(title: str, columns: Sequence[str], rows: dict[str, Any]) -> None:
    print(f"{title:24}" + "".join(f"   {column}" for column in columns))
    for name, row in sorted(rows.items()):
        print(
            f"{name:24}"
            + "".join(f"{'-' if row.get(column) is None else row[column]:>{len(column) + 3}}" for column in columns)
        )
    print()
