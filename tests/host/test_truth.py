"""A replay that passes its limits must mean something."""

import json
import math
import subprocess
from xml.etree import ElementTree

import pytest

from support import epochs_of, needs, tinyfix
from tinyfix_host.analysis.truth import Truth
from tinyfix_host.geodesy import to_ecef

HEADER = "utc_s_of_day,x_m,y_m,z_m\n"
X_M = 6378137


def replay(flight, *words):
    """Gives the process, and its JSON read strictly."""
    done = tinyfix("replay", flight[0], "--corrections", flight[1], "-o", "/dev/null", "--json", "-", *words)
    return done, json.loads(done.stdout or "{}", parse_constant=pytest.fail)


def truth_of(tmp_path, text):
    (tmp_path / "truth").write_text(text)
    return Truth(str(tmp_path / "truth"))


@pytest.mark.parametrize("values", ["nan,1,1", "1,inf,1", ",,", "", "#N/A,NA,null", "0,0,0", "1e308,1e308,1e308"])
def test_a_row_with_no_position_is_skipped_and_counted(values, flight, tmp_path):
    lines = flight[2].read_text().splitlines()
    lines[9] = lines[9].split(",")[0] + "," + values
    (tmp_path / "truth").write_text("\n".join(lines))
    done, summary = replay(flight, "--truth", tmp_path / "truth", "--max-h-rms", 0.01)
    assert done.returncode == 3 and "skipped 1 rows" in done.stderr
    assert summary["skipped_truth_rows"] == 1 and 0.01 < summary["h_rms_m"] < 1.5


def test_a_turn_is_followed_between_rows_but_not_over_a_gap(tmp_path):
    def circle(t):
        return X_M, 50 * math.cos(t / 2.5), 50 * math.sin(t / 2.5)  # 20 m/s

    times = [t for t in range(30) if t not in (20, 21)]
    truth = truth_of(tmp_path, HEADER + "".join("{},{},{},{}\n".format(100 + t, *circle(t)) for t in times))
    assert max(math.dist(truth.at(100 + t / 10), circle(t / 10)) for t in range(10, 180)) < 0.04
    assert [truth.at(t) for t in (99.96, 119.04, 120.5, 129.04)] == [None] * 4


def test_midnight_and_excels_separator(tmp_path):
    truth = truth_of(tmp_path, f"sep=;\n{HEADER.replace(',', ';')}86399,5;{X_M};0;0\n0,5;{X_M};10,0;0\n")
    assert truth.at(0.0) == pytest.approx((X_M, 5, 0)) and truth.at(86399.75) == pytest.approx((X_M, 2.5, 0))


def test_the_count_compared_is_said_and_can_be_a_limit(flight, tmp_path):
    (tmp_path / "truth").write_text("\n".join(flight[2].read_text().splitlines()[:2]))
    words = "--truth", tmp_path / "truth", "--max-h-rms", 9, "--min-compared"
    done, _ = replay(flight, *words, 1)
    assert done.returncode == 0 and "1 of 80 valid fixes were compared" in done.stderr
    assert [replay(flight, *words, least)[0].returncode for least in (2, 0.5)] == [3, 3]


def test_a_truth_with_no_height_judges_no_height(flight):
    done, summary = replay(flight, "--truth", "47.3977,8.5456", "--max-h-rms", 1e4, "--max-v-rms", 1e4)
    assert done.returncode == 3 and summary["v_rms_m"] is None and summary["beyond_protection_epochs"] < 80
    assert summary["limits_missed"] == ["v_rms_m is not known, since the truth has no height"]


def test_motion_is_never_shown_as_error(flight, tmp_path):
    tinyfix("simulate", "-o", tmp_path, "--path", "static", "--duration", 30, "--rate", 1)
    for files, is_still in ((flight, False), ((tmp_path / "rover.ubx", tmp_path / "base.rtcm3"), True)):
        done, summary = replay(files, "--max-h-rms", 1e4, "--report", tmp_path / "page")
        page = (tmp_path / "page").read_text()
        assert summary["stood_still"] == ("scatter" in page) == ("actual error" in page) == is_still
        assert done.returncode == (0 if is_still else 3) and "Height above" in page


def test_the_report_tells_what_happened_when(flight, tmp_path):
    (tmp_path / "base").write_bytes(flight[1].read_bytes()[: flight[1].stat().st_size // 2])
    replay((flight[0], tmp_path / "base"), "--set", "max_correction_age_s=5", "--report", tmp_path / "page")
    first, second = (line for line in (tmp_path / "page").read_text().splitlines() if line.startswith("<tr><td>"))
    assert "10:19:42.0" in first and "DGNSS" in first
    assert "10:20:0" in second and "SPP<td>stale corrections" in second


@needs("pos2kml")
def test_rtklib_reads_our_pos_and_it_agrees_with_our_kml(flight, tmp_path):
    replay(flight, "--pos", tmp_path / "ours.pos", "--kml", tmp_path / "ours.kml")
    subprocess.run(["pos2kml", "-ag", "-tu", "-o", "theirs.kml", "ours.pos"], cwd=tmp_path, check=True)
    ours, theirs = (ElementTree.parse(tmp_path / f"{name}.kml") for name in ("ours", "theirs"))
    points = [
        [
            [float(value) for value in point.split(",")]
            for point in tree.find(".//{*}LineString/{*}coordinates").text.split()
        ]
        for tree in (ours, theirs)
    ]
    assert len(points[0]) == 80 and theirs.find(".//{*}when").text.startswith("2026-05-12T10:19:42")
    assert all(a[:2] == pytest.approx(b[:2], abs=1e-8) and abs(a[2] - b[2]) < 5 for a, b in zip(*points, strict=True))
    assert (
        replay(flight, "--truth", tmp_path / "ours.pos", "--max-h-rms", 0.001, "--min-compared", 80)[0].returncode == 0
    )


@needs("rnx2rtkp")
@pytest.mark.parametrize("style", [[], ["-t"], ["-t", "-u"], ["-e"], ["-g"], ["-t", "-s", ","]], ids=" ".join)
def test_rtklibs_pos_serves_as_truth(style, flight, tmp_path):
    subprocess.run(["convbin", "-d", tmp_path, flight[0]], check=True, capture_output=True)
    command = ["rnx2rtkp", "-p", "0", *style, "-o", "out.pos", "rover.obs", "rover.nav"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    theirs, true = Truth(str(tmp_path / "out.pos")), Truth(str(flight[2]))
    assert math.dist(theirs.at(37210.0), true.at(37210.0)) < 25


@pytest.mark.parametrize(
    "words",
    [
        ("--from", "10:19:50", "--to", "10:20"),
        ("--from", "8", "--to", "18"),
        ("--from", "2026-05-12T12:19:50+02:00", "--to", "2026-05-12 10:20:00"),
    ],
)
def test_from_and_to_cut_the_outputs_of_the_whole_run(words, flight):
    whole, cut = (tinyfix("replay", flight[0], *each).stdout for each in ((), words))
    assert cut in whole and [epoch.day_s for epoch in epochs_of(cut)] == [37190 + step / 2 for step in range(21)]


def test_a_window_that_misses_the_recording_says_when_that_is(flight):
    done = tinyfix("replay", flight[0], "--from", "11:00")
    assert done.returncode == 1 and "starts at 10:19:42.0 UTC and ends at 10:20:21.5" in done.stderr
    assert len(epochs_of(tinyfix("replay", flight[0], "--from", "7:00", "--to", "11:00").stdout)) == 80


def test_a_base_position_in_degrees(flight):
    degrees = tinyfix("replay", flight[0], "--corrections", flight[1], "--base-position", "47.3977,8.5562,490")
    position = ",".join(f"{axis:.4f}" for axis in to_ecef(47.3977, 8.5562, 490))
    assert "DGNSS" in degrees.stderr
    assert (
        degrees.stdout == tinyfix("replay", flight[0], "--corrections", flight[1], "--base-position", position).stdout
    )
    assert "lacks a height" in tinyfix("replay", flight[0], "--base-position", "47.3977,8.5562").stderr
