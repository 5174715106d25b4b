"""`replay --imu` on files as people save them."""

import csv
import math

import numpy as np
import pytest

from support import tinyfix
from tinyfix_host.errors import UserError
from tinyfix_host.inputs.imu import ImuLog
from tinyfix_host.simulator.files import write_simulation
from tinyfix_host.simulator.scenario import Scenario

HEADER = "gps_week,gps_tow_s,ax_m_s2,ay_m_s2,az_m_s2,gx_rad_s,gy_rad_s,gz_rad_s"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("imu")
    write_simulation(Scenario(path="aerobatic", duration_s=22, satellites=10, has_imu=True, tunnel_s=(16, 20)), folder)
    return folder


def rewritten(folder, target, change=lambda rows: rows, header=HEADER, separator=","):
    rows = change(np.loadtxt(folder / "imu.csv", delimiter=",", skiprows=1))
    np.savetxt(target, rows, "%.6f", separator, header=header, comments="")
    return str(target)


def test_the_csv_has_the_attitude_and_the_tunnel(folder, tmp_path):
    done = tinyfix("replay", folder / "rover.ubx", "--imu", folder / "imu.csv", "--csv", tmp_path / "track.csv")
    rows = list(csv.DictReader((tmp_path / "track.csv").open()))
    assert done.returncode == 0 and " estimated" in done.stderr and "IMU" not in done.stderr
    assert rows[0]["roll_deg"] == "" and rows[90]["quality"] == "6" and abs(float(rows[75]["roll_deg"])) > 60


def test_units_are_read_from_the_titles_or_from_a_row(folder, tmp_path):
    def converted(rows):
        return (rows * [0, 1000, *[1 / 9.80665] * 3, *[math.degrees(1)] * 3])[:, 1:]

    plain = ImuLog(str(folder / "imu.csv"), "0,0,0")
    for header in (
        "My flight\n\nTOW (ms);Accel X (g);Accel Y (g);Accel Z (g);Gyro X [°/s];Gyro Y [°/s];Gyro Z [°/s]",
        "tow;accX;accY;accZ;gyroX;gyroY;gyroZ\nms;g;g;g;dps;dps;dps",
    ):
        rewritten(folder, tmp_path / "imu", converted, header, ";")
        (tmp_path / "imu").write_text((tmp_path / "imu").read_text().replace(".", ","), "utf-16")
        log = ImuLog(str(tmp_path / "imu"), "0,0,0")
        assert not log.troubles and log._values == pytest.approx(plain._values, abs=1e-4)
        assert (log._times_ms == plain._times_ms % 604800000).all()


@pytest.mark.parametrize(
    "change, words",
    [
        (lambda rows: rows / [1, 1, 9.8, 9.8, 9.8, 1, 1, 1], "if the unit is g"),
        (lambda rows: rows * [1, 1, 1, 1, 1, 57.3, 57.3, 57.3], "if the unit is deg/s"),
        (lambda rows: rows * [1, 1, 1, -1, -1, 1, -1, -1], "the axis -z points down"),
        (lambda rows: rows[:, [0, 1, 3, 2, 4, 6, 5, 7]], "two axes are swapped"),
        (lambda rows: rows + [0, 3600, 0, 0, 0, 0, 0, 0], "starts 3600 s after"),
        (lambda rows: rows - [0, 3600, 0, 0, 0, 0, 0, 0], "starts 3600 s before"),
        (lambda rows: rows - [1, 0, 0, 0, 0, 0, 0, 0], "miss the rover's"),
        (lambda rows: rows[::20], "200 ms apart"),
    ],
)
def test_what_is_wrong_with_the_samples_is_named(change, words, folder, tmp_path):
    done = tinyfix("replay", folder / "rover.ubx", "--imu", rewritten(folder, tmp_path / "imu", change))
    assert done.returncode == 0 and words in done.stderr


@pytest.mark.parametrize(
    "text, words",
    [
        ("time,a,b\n1,2,3\n", "no line names the columns gps_tow_s"),
        (HEADER + "\n", "holds no samples"),
        (HEADER + "\n1,2,3,4,5,6,7,8\n1,2,3,4,x5,6,7,8\n", "line 3: 'x5' is no number"),
        (HEADER + "\n2.418,2,3,4,5,6,7,8\n", "line 2: the week 2.418 is not whole"),
        (HEADER.replace("rad_s", "rpm") + "\n1,2,3,4,5,6,7,8" * 2, "the unit 'rpm'"),
    ],
)
def test_a_file_that_cannot_be_read_is_an_error(text, words, tmp_path):
    (tmp_path / "imu").write_text(text)
    with pytest.raises(UserError, match=words):
        ImuLog(str(tmp_path / "imu"), "0,0,0")
