"""Simulate a drone flight, run the firmware on it in four ways, and print the errors side by side.
Then drive through a tunnel, with an inertial sensor."""

import argparse
import io
import json
import math
import os
import tempfile
from contextlib import redirect_stderr
from pathlib import Path

from ..analysis.nmea_log import EpochReader
from ..analysis.truth import Truth
from ..errors import UserError
from ..output import own_files
from ..runtimes import micropython
from ..simulator.files import FILE_NAMES, file_names, write_simulation
from ..simulator.scenario import Scenario
from . import replay

EXAMPLE = "tinyfix demo -o demo"
_REPORT, _SUMMARY = "report.html", "summary.json"
_TUNNEL = Scenario(path="drive", duration_s=110, has_imu=True, tunnel_s=(70, 100))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", default="demo", metavar="FOLDER", help="for the recordings and the report")
    parser.add_argument("--force", action="store_true", help="replace files that tinyfix did not write")


def run(arguments: argparse.Namespace) -> int:
    folder = Path(arguments.output).absolute()
    with own_files(folder, (*FILE_NAMES, _REPORT, _SUMMARY), arguments.force):
        _compare(folder, Scenario(bands=2))
    with own_files(folder / "tunnel", (*file_names(_TUNNEL), _REPORT), arguments.force):
        _drive_through_tunnel(folder / "tunnel")
    return 0


def _compare(folder: Path, scenario: Scenario) -> None:
    runtime = "micropython" if micropython.find() else "cpython"
    where = "MicroPython" if runtime == "micropython" else "CPython, since no MicroPython binary was found"
    print(f"A simulated drone flight of {scenario.duration_s:.0f} s at {scenario.rate_hz:.0f} Hz, run on {where}.\n")
    rover, base, truth = map(str, write_simulation(scenario, folder))
    report, summary = folder / _REPORT, folder / _SUMMARY
    runs = {
        "SPP": ["--set", "smoothing_s=0"],
        "DGNSS": ["--corrections", base, "--set", "smoothing_s=0"],
        "smoothed DGNSS": ["--corrections", base],
        "RTK": ["--corrections", base, "--set", "rtk=true", "--report", str(report)],
    }
    figures = []
    for words in runs.values():
        common = [rover, "--runtime", runtime, "--truth", truth, "--json", str(summary), "-o", os.devnull]
        _replay(common + words)
        figures.append(json.loads(summary.read_text()))
    print(" " * 22 + "".join(f"{name:>16}" for name in runs))
    for label, key in (
        ("horizontal RMS error", "h_rms_m"),
        ("vertical RMS error", "v_rms_m"),
        ("worst horizontal", "h_max_m"),
    ):
        print(f"{label:22}" + "".join(f"{run[key]:14.2f} m" for run in figures))
    print(f"{'integers fixed':22}" + "".join(f"{run['fixed_share']:16.0%}" for run in figures))
    print(f"\nPlots of the last run: {report}")


def _drive_through_tunnel(folder: Path) -> None:
    rover, base, truth, imu = map(str, write_simulation(_TUNNEL, folder))
    words = [rover, "--corrections", base, "--imu", imu, "--set", "vehicle=wheels", "--truth", truth]
    with tempfile.TemporaryDirectory() as scratch:
        _replay([*words, "--report", str(folder / _REPORT), "-o", str(nmea := Path(scratch) / "nmea")])
        *_, last = (epoch for epoch in EpochReader().read(nmea.read_bytes()) if epoch.is_inertial)
    error_m, (start_s, end_s) = math.dist(last.ecef_m, Truth(truth).at(last.day_s) or ()), _TUNNEL.tunnel_s
    print(
        f"\nAfter {end_s - start_s:.0f} s in a tunnel, an IMU is {error_m:.1f} m off, stating {last.sigma_h_m:.1f} m."
    )
    print(f"Plots of that drive: {folder / _REPORT}")


def _replay(words: list[str]) -> None:
    parser = argparse.ArgumentParser()
    replay.add_arguments(parser)
    with redirect_stderr(io.StringIO()):
        if replay.run(parser.parse_args(words)):
            raise UserError("the demo's replay failed")
