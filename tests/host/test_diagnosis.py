"""After a bad day: what `inspect`, the report and the JSON say."""

import json

import pytest

from support import base_bytes, shared, simulated, tinyfix, write
from tinyfix.wire import log_format as log
from tinyfix_host.analysis.truth import Truth
from tinyfix_host.errors import UserError


def findings(folder, *words):
    done = tinyfix("replay", *words, "--json", folder / "json", cwd=folder)
    return " ".join(json.loads((folder / "json").read_text())["findings"]), done


@pytest.mark.parametrize(("kind", "protocol"), [("nmea", "NMEA"), ("ubx", "UBX"), ("mavlink", "MAVLink")])
def test_inspect_and_its_report_read_what_a_board_sends(kind, protocol, flight, tmp_path):
    tinyfix("replay", flight[0], "--corrections", flight[1], "--format", kind, "-o", tmp_path / "sent")
    done = tinyfix("inspect", tmp_path / "sent", "--report", tmp_path / "page")
    assert f"80 DGNSS, over 40 s, by {protocol}" in done.stdout.decode().replace("39 s", "40 s")
    assert "10:19:42.0" in (tmp_path / "page").read_text()


def test_a_later_version_of_the_log_is_refused_and_its_unknown_settings_are_not(tmp_path):
    rover = b"".join(epoch.rover for epoch in simulated()[1][:3])
    rest = log.log_record(log.LOG_SETTING, 0, b"not_yet=1") + log.log_record(log.LOG_TEXT, 0, b"hello\x1b")
    rest += b"".join(log.log_record(log.LOG_ROVER, 0, rover[at : at + 400]) for at in range(0, len(rover), 400))
    write(tmp_path, {str(version): log.log_record(log.LOG_START, 0, bytes((version,))) + rest for version in (1, 2)})
    assert (
        "3 SPP" in tinyfix("replay", tmp_path / "1").stderr and b"hello?" in tinyfix("inspect", tmp_path / "1").stdout
    )
    assert "version 2" in tinyfix("replay", tmp_path / "2").stderr


def test_why_rtk_was_float_and_why_a_constellation_went_unused(tmp_path):
    simulation, epochs = simulated(bands=2, systems="GE")
    base = [
        base_bytes(each, simulation.base_m, [s for s in each.base_signals if s.satellite < 64]) for each in epochs[:20]
    ]
    write(tmp_path, {"rover": b"".join(each.rover for each in epochs), "base": b"".join(base)})
    text, _ = findings(tmp_path, "rover", "--corrections", "base", "--set", "rtk=true", "--set", "systems=G")
    assert "because the base's measurements were over 5 s old" in text
    assert "Galileo was tracked and never used: systems leaves E out, and the base does not send it." in text


def test_corrections_of_another_time_are_called_so(tmp_path):
    epochs = simulated(duration_s=400, systems="G")[1]
    write(
        tmp_path, {"rover": b"".join(each.rover for each in epochs[:9]), "base": b"".join(e.base for e in epochs[390:])}
    )
    text, _ = findings(tmp_path, "rover", "--corrections", "base")
    assert "SPP: corrections of another time" in text and "no corrections" not in text


def test_with_no_fix_the_json_says_why_and_other_files_stay(tmp_path):
    write(tmp_path, {"rover": b"".join(each.rover for each in simulated()[1][1:4]), "csv": "mine"})
    text, done = findings(tmp_path, "rover", "--csv", "csv")
    assert done.returncode == 1 and "ephemerides" in text and (tmp_path / "csv").read_text() == "mine"


def test_lost_epochs_are_named():
    assert b"88% of its epochs are missing" in tinyfix("inspect", shared("formats/f9p-damaged.ubx.gz")).stdout


def test_a_receivers_gga_among_its_ubx_serves_as_truth():
    assert Truth(str(shared("galway/walk-rover.ubx.gz"))).at(15 * 3600 + 33 * 60 + 24)


@pytest.mark.parametrize(
    "header", ["Flight 7\n\nutc_s_of_day,x,y,z\ns,m,m,m\n", "# note\nUTC s of day,X (m),Y (m),Z (m)\n"]
)
def test_a_truth_as_people_head_it(header, tmp_path):
    (tmp_path / "truth").write_text(header + "5,6378137,1,2\n")
    assert Truth(str(tmp_path / "truth")).at(5) == (6378137, 1, 2)
    (tmp_path / "truth").write_text("utc_s_of_day,Latitude (deg),Longitude (deg),Height (ft)\n5,1,2,3\n")
    with pytest.raises(UserError, match="height is in ft"):
        Truth(str(tmp_path / "truth"))
