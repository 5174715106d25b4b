"""Simulate a drone flight, run the firmware on it in four ways, and print the errors side by side."""

import argparse
import io
import json
import os
from contextlib import redirect_stderr
from pathlib import Path

from ..errors import UserError
from ..runtimes import micropython
from ..simulator.files import write_simulation
from ..simulator.scenario import Scenario
from . import replay

EXAMPLE = "tinyfix demo -o demo"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", default="demo", metavar="FOLDER", help="for the recordings and the report")


def run(arguments: argparse.Namespace) -> int:
    folder, scenario = Path(arguments.output).absolute(), Scenario(bands=2)
    runtime = "micropython" if micropython.find() else "cpython"
    where = "MicroPython" if runtime == "micropython" else "CPython, since no MicroPython binary was found"
    print(f"A simulated drone flight of {scenario.duration_s:.0f} s at {scenario.rate_hz:.0f} Hz, run on {where}.\n")
    rover, base, truth = map(str, write_simulation(scenario, folder))
    report, summary = folder / "report.html", folder / "summary.json"
    runs = {
        "SPP": ["--set", "smoothing_s=0"],
        "DGNSS": ["--corrections", base, "--set", "smoothing_s=0"],
        "smoothed DGNSS": [
            "--corrections",
            base,
        ],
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
    return 0
