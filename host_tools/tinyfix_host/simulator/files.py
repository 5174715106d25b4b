"""Writes a simulation to a folder."""

from contextlib import ExitStack
from pathlib import Path

from tinyfix.common.gpstime import WEEK_MS

from ..geodesy import gps_to_utc
from ..output import replacing
from ..progress import with_progress
from .scenario import Scenario, Simulation

FILE_NAMES = ("rover.ubx", "base.rtcm3", "truth.csv")


def file_names(scenario: Scenario) -> tuple[str, ...]:
    return FILE_NAMES + ("second-antenna.ubx",) * bool(scenario.second_antenna_m) + ("imu.csv",) * scenario.has_imu


def write_simulation(scenario: Scenario, folder: Path) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / name for name in file_names(scenario)]
    with ExitStack() as stack:
        rover, base, truth, *second = (stack.enter_context(replacing(path)) for path in paths)
        imu = second.pop() if scenario.has_imu else None
        if imu:
            imu.write(b"gps_week,gps_tow_s,ax_m_s2,ay_m_s2,az_m_s2,gx_rad_s,gy_rad_s,gz_rad_s\n")
        truth.write(b"utc_s_of_day,x_m,y_m,z_m\n")
        for epoch in with_progress(Simulation(scenario).epochs(), round(scenario.duration_s * scenario.rate_hz)):
            rover.write(epoch.rover)
            base.write(epoch.base)
            for file in second:
                file.write(epoch.second_antenna)
            for time_ms, values in epoch.imu:
                assert imu
                imu.write(
                    b"%d,%.3f,%.4f,%.4f,%.4f,%.6f,%.6f,%.6f\n" % (time_ms // WEEK_MS, time_ms % WEEK_MS / 1000, *values)
                )
            utc = gps_to_utc(epoch.time_ms)
            day_s = 3600 * utc.hour + 60 * utc.minute + utc.second + utc.microsecond / 1e6
            truth.write(b"%.3f,%.4f,%.4f,%.4f\n" % (day_s, *epoch.truth[:3]))
    return paths
