"""Simulate a drone flight, run the firmware on it in four ways, and print the errors side by side."""

import argparse
import io
import json
import os
from contextlib import redirect_stderr
from pathlib import Path

from ..errors import UserError
from ..output import own_files
from ..runtimes import micropython
from ..simulator.files import FILE_NAMES, write_simulation
from ..simulator.scenario import Scenario
from . import replay

EXAMPLE = "tinyfix demo -o demo"
_REPORT, _SUMMARY = "report.html", "summary.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", default="demo", metavar="FOLDER", help="for the recordings and the report")
    parser.add_argument("--force", action="store_true", help="replace files that tinyfix did not write")


def run(arguments: argparse.Namespace) -> int:
    folder = Path(arguments.output).absolute()
    with own_files(folder, (*FILE_NAMES, _REPORT, _SUMMARY), arguments.force):
        _compare(folder, Scenario(bands=2))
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
    parser = argparse.ArgumentParser()
    replay.add_arguments(parser)
    figures = []
    for words in runs.values():
        common = [rover, "--runtime", runtime, "--truth", truth, "--json", str(summary), "-o", os.devnull]
        with redirect_stderr(io.StringIO()):
            if replay.run(parser.parse_args(common + words)):
                raise UserError("the demo's replay failed")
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
