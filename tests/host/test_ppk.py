"""`tinyfix ppk`: hindsight, events, pictures, and the files that it writes."""

import csv
import hashlib
import json
import math
import random
import re
import shlex
import struct
from datetime import timedelta

import pyproj
import pytest
from PIL import Image
from pyubx2 import GET, UBXMessage

from support import ROOT, base_bytes, case, deliveries_of, epochs_of, score, simulated, tinyfix, write
from tinyfix.common.gpstime import WEEK_MS
from tinyfix.fix import RTK_FIXED
from tinyfix.wire import log_format as log
from tinyfix_host.analysis.nmea_log import Epoch
from tinyfix_host.analysis.truth import Truth
from tinyfix_host.errors import UserError
from tinyfix_host.geodesy import gps_moment, local_axes, local_offset, shifted, to_ecef
from tinyfix_host.hindsight.backward import BackwardPass
from tinyfix_host.hindsight.moments import ForwardPass, Place
from tinyfix_host.mapping.photos import Photo, match
from tinyfix_host.mapping.stations import at_the_camera

FLIGHT = {"duration_s": 70, "rate_hz": 5, "systems": "GEC", "satellites": 16, "bands": 2}
SHOTS_S = [3.13, 5.71, 10.05, 12.47, 18.33, 21.9, 29.21, 31.55, 40.77, 47.03, 50.5, 61.11]


def time_mark(time_ms, count, base=1):
    week, week_ms = divmod(time_ms - 18000 * (base == 2), WEEK_MS)
    fields = {"newRisingEdge": 1, "time": 1, "timeBase": base, "count": count, "wnR": week, "towMsR": week_ms}
    return UBXMessage("TIM", "TIM-TM2", GET, **fields).serialize()


def picture(path, moment):
    exif = Image.Exif()
    exif.get_ifd(0x8769)[0x9003] = f"{moment:%Y:%m:%d %H:%M:%S}"
    Image.new("L", (2, 2)).save(path, "JPEG", exif=exif)


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def error_m(row, true_m):
    return math.dist(to_ecef(*(float(row[name]) for name in ("latitude_deg", "longitude_deg", "height_m"))), true_m)


@pytest.fixture
def card(tmp_path):
    """A board's log with time marks in GPS time and in UTC, its base, and pictures from a clock that is far off."""
    simulation, epochs = simulated(**FLIGHT)
    content = log.log_record(log.LOG_START, 0, b"\x01") + log.log_record(log.LOG_SETTING, 0, b"slices_per_s=20")
    for index, epoch in enumerate(epochs):
        marks = [
            time_mark(simulation.origin_ms + round(1000 * shot_s), count, 1 + count % 2)
            for count, shot_s in enumerate(SHOTS_S)
            if int(5 * shot_s) + 1 == index
        ]
        data = b"".join(marks) + epoch.rover
        content += b"".join(log.log_record(log.LOG_ROVER, 0, data[at : at + 400]) for at in range(0, len(data), 400))
        sent = struct.pack(log.FIX_LAYOUT, 16928, 37182000 + 200 * index, 1, 0, 9, 47 * 10**9, 8 * 10**9, *[1.0] * 8)
        content += log.log_record(log.LOG_FIX, 0, sent)
    write(tmp_path, {"LOG00001.TFX": content, "base.rtcm3": b"".join(epoch.base for epoch in epochs)})
    (tmp_path / "DCIM").mkdir()
    for number, shot_s in enumerate([*SHOTS_S[1:], 66.0]):
        name = "=1+1.jpg" if number == 3 else f"{number:02d}.JPG"
        picture(
            tmp_path / "DCIM" / name, gps_moment(simulation.origin_ms) + timedelta(days=-400, seconds=4000 + shot_s)
        )
    return tmp_path


def true_m(shot_s):
    return tuple(simulated(**FLIGHT)[0]._path.state(shot_s)[:3])


def test_the_manuals_commands_lead_from_the_card_to_geo_txt(card):
    before = {path: hashlib.sha256(path.read_bytes()).digest() for path in (card / "DCIM").iterdir()}
    commands = re.search(r"```sh\n(.*?)```", (ROOT / "docs/mapping.md").read_text(), re.DOTALL)[1]
    runs = [tinyfix(*shlex.split(line)[1:], cwd=card) for line in commands.replace("\\\n", "").splitlines()]
    assert [done.returncode for done in runs] == [0, 0] and b"350 SPP" in runs[0].stdout
    assert "11 pictures are placed" in runs[1].stderr and "'11.JPG'" in runs[1].stderr
    events = rows_of(card / "events.csv")
    assert [row["quality"] for row in events] == ["4"] * len(SHOTS_S)
    assert all(
        error_m(row, shifted(true_m(at_s), (0, 0, -0.15))) < 0.05 for row, at_s in zip(events, SHOTS_S, strict=True)
    )
    crs, first, *_ = (card / "geo.txt").read_text().splitlines()
    assert crs == "EPSG:4326"
    assert first.split() == ["00.JPG", *(events[1][name] for name in ("longitude_deg", "latitude_deg", "height_m"))]
    assert "'=1+1.jpg" in [row["image"] for row in rows_of(card / "geotags.csv")]
    assert before == {path: hashlib.sha256(path.read_bytes()).digest() for path in (card / "DCIM").iterdir()}


def test_times_from_a_table_with_a_delay_a_geoid_and_a_projection(card):
    (card / "times.csv").write_text("My flight\nshot;UTC\n1;2026-05-12T12:20:11.900+02:00\n2;10:30:00\n")
    (card / "grid.gtx").write_bytes(struct.pack(">4d2i4f", 47, 8, 1, 1, 2, 2, *[48.5] * 4))
    words = "ppk", "LOG00001.TFX", "--corrections", "base.rtcm3", "--events", "out.csv", "--event-times", "times.csv"
    done = tinyfix(
        *words, "--shutter-delay", 0.1, "--geoid", "grid.gtx", "--crs", "EPSG:32632", "--gpx", "gpx", cwd=card
    )
    inside, outside = rows_of(card / "out.csv")
    assert error_m(inside, true_m(30.0)) < 0.05 and (outside["quality"], outside["latitude_deg"]) == ("0", "")
    assert float(inside["height_m"]) - float(inside["altitude_m"]) == pytest.approx(48.5, abs=0.001)
    expected = pyproj.Proj(proj="utm", zone=32)(float(inside["longitude_deg"]), float(inside["latitude_deg"]))
    assert (float(inside["easting"]), float(inside["northing"])) == pytest.approx(expected, abs=0.001)
    assert "above grid.gtx" in (card / "gpx").read_text() and "coarse" not in done.stderr
    for option, value, cause in (("--geoid", "times.csv", "no geoid grid"), ("--crs", "EPSG:27700", "old datum")):
        assert cause in tinyfix(*words, option, value, cwd=card).stderr


def test_the_cameras_offset_turns_with_the_vehicle_and_an_unknown_attitude_widens_the_sigma():
    level = Epoch(quality=4, latitude_deg=0, longitude_deg=0, height_m=0, sigma_ne_m=(0.01, 0.01), sigma_v_m=0.01)
    banked = Epoch(**vars(level) | {"heading_deg": 90.0, "roll_deg": 90.0, "pitch_deg": 0.0})
    moved_m = local_offset(at_the_camera(banked, (1, 2, 3)).ecef_m, level.ecef_m, local_axes(0, 0))
    assert moved_m == pytest.approx((1, 3, -2), abs=1e-5)
    assert at_the_camera(banked, (1, 0, 0)).sigma_h_m < 0.02 < 1 < at_the_camera(level, (1, 0, 0)).sigma_h_m


def test_pictures_are_matched_despite_gaps_on_both_sides_and_never_wrongly():
    rng, times_s = random.Random(1), [0.0]
    for shot in range(300):
        times_s.append(times_s[-1] + (rng.uniform(9, 20) if shot % 25 == 24 else rng.uniform(1.9, 2.6)))
    events_s = [each for each in times_s if rng.random() > 0.05]
    photos = [Photo(math.floor(each + 1e8 + 0.3) + 0.5, str(each)) for each in times_s if rng.random() > 0.05]
    matched, _ = match(photos, events_s, None)
    assert len(matched) > 250 and all(events_s[event] == float(name) for name, event in matched.items())


def test_a_steady_interval_with_a_picture_missing_is_refused_until_the_clock_is_told():
    events_s, photos = [5.0 * shot for shot in range(40)], [Photo(100 + 5.0 * shot, str(shot)) for shot in range(1, 40)]
    with pytest.raises(UserError, match=r"two ways.*--camera-clock"):
        match(photos, events_s, None)
    assert match(photos, events_s, 100)[0] == {str(shot): shot for shot in range(1, 40)}
    with pytest.raises(UserError, match="of this flight"):
        match([Photo(shot**2 * 1.7, "") for shot in range(40)], [13.0 * shot for shot in range(40)], None)


def test_hindsight_fixes_the_start_and_the_seconds_between_a_slow_bases_epochs(tmp_path):
    simulation, epochs = simulated(duration_s=181, systems="GE", satellites=14, bands=2)
    base = b"".join(base_bytes(epoch, simulation.base_m) for epoch in epochs[::30])
    write(tmp_path, {"rover": b"".join(epoch.rover for epoch in epochs), "base": base})
    words = "rover", "--corrections", "base", "--set", "rtk=true", "--board", "pico"
    forward, both = (epochs_of(tinyfix(command, *words, cwd=tmp_path).stdout) for command in ("replay", "ppk"))
    fixed = [[(a, b) for a, b in zip(run, epochs, strict=True) if a.quality == RTK_FIXED] for run in (forward, both)]
    assert len(fixed[0]) < 160 and len(fixed[1]) > 175
    assert all(math.dist(ours.ecef_m, true.truth[:3]) < 0.1 for ours, true in fixed[1])


def test_where_the_directions_disagree_the_epoch_is_float():
    forward = ForwardPass({"rtk": True})
    forward.play(deliveries_of(simulated(**FLIGHT)[1][:150]))
    for moment in forward.moments[60:80]:
        moment.place = Place(shifted(moment.place.ecef_m, (0.19, 0, 0)), moment.place.variances_m2)
    assert all(moment.is_fixed for moment in forward.moments[50:])
    BackwardPass().run(forward.moments)
    assert [index for index, moment in enumerate(forward.moments) if index >= 50 and not moment.is_fixed] == [
        *range(60, 80)
    ]
    assert forward.moments[70].place.variances_m2[0] > 0.03


def test_rinex_events_and_a_warning_about_the_base_in_every_file(tmp_path):
    simulation, epochs = simulated(duration_s=12, bands=2)
    logs = {"rover.ubx": [each.rover for each in epochs], "base.rtcm3": [each.base for each in epochs]}
    write(tmp_path, {name: b"".join(parts) for name, parts in logs.items()})
    for name in logs:
        tinyfix("convert", name, "--date", "2026-05-12", cwd=tmp_path)
    with (tmp_path / "rover.obs").open("a") as file:
        file.write("> 2026 05 12 10 20  8.2500000  5  0\n")
    words = "rover.obs", "--nav", "rover.nav", "--corrections", "base.obs", "--events", "events"
    tinyfix("ppk", *words, "--pos", "pos", "--csv", "csv", "--json", "json", cwd=tmp_path)
    assert rows_of(tmp_path / "events")[0]["utc_s_of_day"] == "37190.250000"
    header, last = (tmp_path / "pos").read_text(), rows_of(tmp_path / "csv")[-1]
    assert "% warning   : the base position is from the header" in header and "% ref pos   : 47.39" in header
    assert "from the header" in json.loads((tmp_path / "json").read_text())["findings"][0]
    assert [float(last[f"base_{axis}_m"]) for axis in "xyz"] == pytest.approx(simulation.base_m, abs=0.001)
    assert last["geoid"] == "coarse" and len({row["sigma_h_m"][-2:] for row in rows_of(tmp_path / "csv")}) > 2


def test_a_real_walk_has_its_317_events_where_its_truth_is(tmp_path):
    """The truth has a gap wherever there are events. The delay puts those at a gap's end onto its next row."""
    walk = case("galway-walk")
    tinyfix("ppk", *walk["args"], "--events", tmp_path / "events", "--shutter-delay", 0.88)
    truth, rows = Truth(str(ROOT.parent / "shared/data" / walk["truth"])), rows_of(tmp_path / "events")
    times_s = [float(row["utc_s_of_day"]) for row in rows]
    near = [
        (row, truth.at(round(at_s))) for row, at_s in zip(rows, times_s, strict=True) if abs(at_s - round(at_s)) < 0.02
    ]
    errors_m = [error_m(row, at_m) for row, at_m in near if at_m and row["quality"] == "4"]
    print(len(errors_m), "fixed events have a truth; the worst is off by", max(errors_m))
    assert len(rows) == 317 and len(errors_m) >= 8 and max(errors_m) < 0.1


def test_a_real_baseline_of_22_km_is_fixed_throughout():
    row = score("--kind", "rtk", "--command", "ppk", "pasa-scoa")["pasa-scoa"]
    assert row["fixed"] > 0.97 and not row["wrong"] and row["cover"] >= 0.9
