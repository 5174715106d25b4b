"""Writes a simulation to a folder."""

from contextlib import ExitStack
from pathlib import Path

from ..geodesy import gps_to_utc
from ..output import replacing
from ..progress import with_progress
from .scenario import Scenario, Simulation

FILE_NAMES = ("rover.ubx", "base.rtcm3", "truth.csv")


def file_names(scenario: Scenario) -> tuple[str, ...]:
    return FILE_NAMES + ("second-antenna.ubx",) * bool(scenario.second_antenna_m)


def write_simulation(scenario: Scenario, folder: Path) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / name for name in file_names(scenario)]
    with ExitStack() as stack:
        rover, base, truth, *second = (stack.enter_context(replacing(path)) for path in paths)
        truth.write(b"utc_s_of_day,x_m,y_m,z_m\n")
        for epoch in with_progress(Simulation(scenario).epochs(), round(scenario.duration_s * scenario.rate_hz)):
            rover.write(epoch.rover)
            base.write(epoch.base)
            for file in second:
                file.write(epoch.second_antenna)
            utc = gps_to_utc(epoch.time_ms)
            day_s = 3600 * utc.hour + 60 * utc.minute + utc.second + utc.microsecond / 1e6
            truth.write(b"%.3f,%.4f,%.4f,%.4f\n" % (day_s, *epoch.truth[:3]))
    return paths
