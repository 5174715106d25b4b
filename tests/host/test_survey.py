"""`tinyfix survey`, and what the summary says of a still antenna."""

import json
import math

import pytest

from support import case, simulated, tinyfix
from tinyfix.config.check import read_settings
from tinyfix_host.geodesy import to_geodetic


def logs(folder, **changes):
    epochs = simulated(**{"path": "static", "duration_s": 90, "bands": 2, "systems": "GE"} | changes)[1]
    for end in ("rover", "base"):
        (folder / end).write_bytes(b"".join(getattr(epoch, end) for epoch in epochs))
    return folder / "rover", folder / "base", epochs[0].truth[:3]


def surveyed(folder, *words):
    done = tinyfix("survey", *words, "--json", folder / "json")
    assert done.returncode == 0, done.stderr
    return json.loads((folder / "json").read_text()), done


def test_the_marker_lies_below_the_antenna_whose_position_is_ready_to_paste(tmp_path):
    rover, base, antenna_m = logs(tmp_path)
    result, done = surveyed(
        tmp_path, rover, "--corrections", base, "--antenna-height", 1.5, "--report", tmp_path / "html"
    )
    assert "fixed integers" in result["method"] and result["date"] == "2026-05-12"
    assert to_geodetic(antenna_m)[2] - to_geodetic(result["position_m"])[2] == pytest.approx(1.5, abs=0.02)
    settings, problems = read_settings(done.stdout.decode().splitlines()[-1])
    assert not problems and math.dist(map(float, settings["base_position"].split(",")), antenna_m) < 0.02
    assert (tmp_path / "html").read_text().count("<img") == 3


def test_an_average_says_how_poor_it_is(tmp_path):
    rover, _, antenna_m = logs(tmp_path)
    result, done = surveyed(tmp_path, rover)
    assert "can be metres off" in done.stderr and result["frame"] == "WGS 84"
    assert math.dist(result["position_m"], antenna_m) < 2 * math.hypot(*result["sigma_m"])


def test_an_antenna_that_moved_is_refused_and_nothing_is_written(tmp_path):
    done = tinyfix("survey", logs(tmp_path, path="flight")[0], "--json", tmp_path / "json")
    assert done.returncode == 1 and "moved" in done.stderr and not (tmp_path / "json").exists()


def test_a_real_rover_beside_a_national_station_is_found_within_a_centimetre(tmp_path):
    galway = case("galway-cors")
    assert math.dist(surveyed(tmp_path, *galway["args"])[0]["position_m"], galway["truth"]) < 0.01


def test_a_run_with_both_float_and_fixed_epochs_stood_still(tmp_path):
    tinyfix("replay", *case("galway-cors")["args"], "--set", "rtk=true", "--json", tmp_path / "json")
    assert json.loads((tmp_path / "json").read_text())["stood_still"] is True
