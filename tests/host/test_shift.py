"""Corrections in the position domain, on sentences that pynmeagps writes and reads."""

import pytest
from pynmeagps import NMEAReader, calc_checksum

from support import tinyfix

PLACE = "47.0,-8.0,550.0"


def sentence(body):
    return f"${body}*{calc_checksum(body)}\r\n"


def epoch(second, minutes, altitude_m=502.0, satellites="01,02,03,04,05", quality=1, date="010126"):
    time, where = f"1200{second:02d}.00", f"47{minutes:07.4f},N,00800.0000,W"
    return (
        sentence(f"GNRMC,{time},A,{where},0.0,,{date},,,A")
        + sentence(f"GNGGA,{time},{where},{quality},05,1.0,{altitude_m},M,50.0,M,,")
        + (sentence(f"GPGSA,A,3,{satellites},,,,,,,,2.0,1.0,1.7") if satellites else "")
    )


def shift(tmp_path, rover, base, place=PLACE):
    (tmp_path / "rover").write_bytes(rover.encode())
    (tmp_path / "base").write_bytes(base.encode())
    return tinyfix("shift", "rover", "base", "--base-position", place, cwd=tmp_path)


def test_a_fix_moves_by_the_bases_error(tmp_path):
    done = shift(tmp_path, epoch(0, 0.1010, 512.0), epoch(0, 0.0010))
    rmc, gga, gsa = map(NMEAReader.parse, done.stdout.splitlines(keepends=True))
    assert (gga.lat, gga.lon, gga.alt) == pytest.approx((47 + 0.1 / 60, -8.0, 510.0), abs=1e-7, rel=1e-9)
    assert (gga.quality, rmc.posMode, rmc.lat, gsa.msgID) == (2, "D", gga.lat, "GSA")


@pytest.mark.parametrize(
    ("base", "why"),
    [
        (epoch(9, 0.001, satellites="01,02,03,04,06"), "other satellites"),
        (epoch(9, 0.001, satellites=""), "no GSA"),
        (epoch(9, 0.001, quality=2), "already corrected"),
        (epoch(9, 0.001, date="020126"), "no base fix"),
        (epoch(12, 0.001), "no base fix"),
        (epoch(9, 0.1), "the base is over 30 m"),
    ],
)
def test_what_cannot_be_moved_is_passed_on_and_counted(base, why, tmp_path):
    left = epoch(9, 0.101) + "a remark\r\n$GNGGA,damaged*00\r\n"
    done = shift(tmp_path, epoch(0, 0.101) + left, epoch(0, 0.001) + base)
    assert done.stdout.decode().endswith(left) and f"1 fixes moved; 1 left alone: {why}" in done.stderr


def test_gsa_may_come_before_gga(flight, tmp_path):
    nmea = tinyfix("replay", flight[0], "--to", 0).stdout.decode()
    assert "1 fixes moved\n" in shift(tmp_path, nmea, nmea, "47.3977,8.5456,490").stderr


def test_a_run_that_moves_nothing_fails(tmp_path):
    done = shift(tmp_path, epoch(0, 0.101), epoch(0, 0.001), "48,-8,550")
    assert done.returncode == 1 and "no fix was moved" in done.stderr
