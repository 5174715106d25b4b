"""Heading from two antennas."""

import csv
import io
import math

import pytest
from pymavlink.dialects.v20 import common as mavlink
from pynmeagps import NMEAReader
from pytest import approx
from pyubx2 import UBXReader

from support import Flight, case, epochs_of, shared, simulated, tinyfix
from tinyfix.engine import Engine
from tinyfix.fix import RTK_FIXED, SPP
from tinyfix.settings import Settings
from tinyfix.wire.attitude import attitude
from tinyfix.wire.mavlink import Mavlink
from tinyfix.wire.nmea import NmeaWriter
from tinyfix.wire.ubx.solution import UbxWriter
from tinyfix_host.analysis.truth import Truth
from tinyfix_host.geodesy import local_axes, local_offset, to_ecef, to_geodetic
from tinyfix_host.inputs.feed import Feed
from tinyfix_host.profiles import load_profiles

SCENARIO = {"rate_hz": 5, "base_interval_s": 0.2, "baseline_m": 1.0, "systems": "GEC", "satellites": 20, "bands": 2}


def angle_errors_deg(fixes, epochs):
    """Of heading and pitch, with the stated sigma of the heading."""
    for fix, epoch in zip(fixes, epochs, strict=True):
        if fix.baseline_m:
            east, north, up = local_offset(epoch.truth[3:], (0, 0, 0), local_axes(*to_geodetic(epoch.truth[:3])[:2]))
            heading, sigma, pitch, _, _ = attitude(fix)
            true_pitch = math.degrees(math.atan2(up, math.hypot(east, north)))
            yield abs(math.remainder(heading - math.degrees(math.atan2(east, north)), 360)), pitch - true_pitch, sigma


@pytest.mark.parametrize("baseline_m", [0, 1])
def test_an_aerobatic_flight_stays_within_a_degree(baseline_m):
    epochs = simulated(path="aerobatic", slips_per_hour=6, **SCENARIO)[1]
    flight = Flight(epochs, moving_base=True, baseline_m=baseline_m)
    errors = list(angle_errors_deg(flight.fixes, epochs))
    print(len(errors), max(heading for heading, _, _ in errors))
    assert set(flight.qualities) == {SPP} and len(errors) > 0.98 * len(epochs)
    assert all(heading < min(1, 3 * sigma) and abs(pitch) < 2 for heading, pitch, sigma in errors)


def test_a_base_that_comes_just_after_the_rover_is_carried_on_with_an_honest_sigma():
    epochs = simulated(path="aerobatic", **SCENARIO)[1]
    late = Flight(epochs, base=lambda index, _: epochs[index - 1].base * bool(index), moving_base=True)
    errors = list(angle_errors_deg(late.fixes, epochs))
    assert len(errors) > 0.9 * len(epochs) and sum(heading < 3 * sigma for heading, _, sigma in errors) > 0.97 * len(
        errors
    )


def test_there_is_no_heading_with_a_wrong_length_or_with_no_base():
    epochs = simulated(path="aerobatic", **SCENARIO)[1]
    assert not any(fix.baseline_m for fix in Flight(epochs, moving_base=True, baseline_m=1.25).fixes)
    fixes = Flight(epochs, base=lambda index, epoch: epoch.base * (index < 50), moving_base=True).fixes
    assert fixes[49].baseline_m and not any(fix.baseline_m for fix in fixes[51:])
    assert b"HDT" not in NmeaWriter().sentences(fixes[-1])


def test_peers_read_the_heading_in_each_protocol():
    settings = Settings(moving_base=True)
    fix = Flight(simulated(path="aerobatic", **SCENARIO)[1][:20], moving_base=True).fixes[-1]
    heading, sigma, _, _, length_m = attitude(fix)
    (hdt,) = [NMEAReader.parse(line) for line in NmeaWriter().sentences(fix).splitlines(True) if b"HDT" in line]
    relative = next(UBXReader(io.BytesIO(UbxWriter(settings).encode(fix)), quitonerror=2))[1]
    yaw = mavlink.MAVLink(None).parse_buffer(Mavlink(settings).encode(fix))[-1].yaw
    assert (hdt.headingT, relative.relPosHeading, yaw / 100) == approx((heading,) * 3, abs=0.01)
    assert (relative.relPosLength, relative.relPosE) == approx((100 * length_m, 100 * fix.baseline_m[0]), abs=0.01)
    assert (relative.carrSoln, relative.isMoving, relative.relPosHeadingValid) == (2, 1, 1)
    assert relative.accHeading == approx(sigma, abs=1e-4)


@pytest.mark.parametrize("baseline_m", [0, 0.99])
def test_nagoya(baseline_m):
    done = tinyfix("replay", *case("nagoya")["args"], "--set", "moving_base=true", "--set", f"baseline_m={baseline_m}")
    errors = [abs(epoch.heading_deg - 193.03) for epoch in epochs_of(done.stdout)]
    print(sum(error < 0.5 for error in errors) / len(errors), max(errors))
    assert sum(error < 0.5 for error in errors) >= 0.95 * len(errors)


def test_umea_with_its_ends_swapped():
    still, walking = (str(shared(f"formats/f9p-pair-{end}.ubx.gz")) for end in ("base", "rover"))
    truth, still_m = Truth(str(shared("formats/f9p-pair-truth.csv"))), (2646116.1083, 979317.7502, 5700989.999)
    settings = Settings(moving_base=True)
    engine, errors_m, compared = Engine(settings), [], 0
    for is_base, data, _ in Feed(still, [walking], [still], settings):
        for fix in engine.feed_corrections(data) or () if is_base else engine.feed_rover(data):
            if walking_m := truth.at(fix.utc_ms / 1000):
                compared += 1
                true_m = local_offset(still_m, walking_m, local_axes(*to_geodetic(still_m)[:2]))
                errors_m += [math.dist(fix.baseline_m, true_m)] if fix.baseline_m else []
    print(len(errors_m), compared, sorted(errors_m)[len(errors_m) // 2], max(errors_m))
    assert len(errors_m) > 0.75 * compared and max(errors_m) < 0.15


def test_nagoya_with_its_base_as_the_second_antenna_too(tmp_path):
    words = case("nagoya")["args"]
    done = tinyfix("replay", *words, "--second-antenna", words[2], "--set", "rtk=true", "--csv", tmp_path / "csv")
    with open(tmp_path / "csv") as file:
        rows = list(csv.DictReader(file))
    good = [row for row in rows if row["quality"] == "4" and abs(float(row["heading_deg"] or 0) - 193.03) < 0.5]
    print(len(good), len(rows), max(abs(float(row["heading_deg"]) - 193.03) for row in good))
    assert done.returncode == 0 and len(good) >= 0.95 * 301


@pytest.mark.parametrize("profile", [{}, load_profiles()["pico"].settings], ids=["defaults", "pico"])
def test_a_drive_with_three_receivers_agrees_with_its_truth(profile):
    scenario = {"path": "drive", "second_antenna_m": 1.0, "base_interval_s": 1, "baseline_m": 0, "duration_s": 60}
    epochs = simulated(**SCENARIO | scenario | {"slips_per_hour": 6})[1]
    engine, fixes = Engine(Settings(**profile, rtk=True, second_antenna=True, baseline_m=1)), []
    for epoch in epochs:
        engine.feed_corrections(epoch.base)
        engine.feed_second_antenna(epoch.second_antenna)
        fixes += engine.feed_rover(epoch.rover)
    headings_deg = [heading for heading, _, _ in angle_errors_deg(fixes, epochs)]
    errors_m = [
        math.dist(to_ecef(fix.latitude_ndeg / 1e9, fix.longitude_ndeg / 1e9, fix.height_m), epoch.truth[:3])
        for fix, epoch in zip(fixes, epochs, strict=True)
        if fix.quality == RTK_FIXED
    ]
    print(len(headings_deg), max(headings_deg), len(errors_m), max(errors_m), len(epochs))
    assert min(len(headings_deg), len(errors_m)) > 0.85 * len(epochs) and max(headings_deg) < 1 and max(errors_m) < 0.1


def test_the_offset_turns_the_heading_in_each_protocol_and_not_the_baseline():
    epochs = simulated(path="aerobatic", **SCENARIO)[1][:20]
    plain, turned = (Flight(epochs, moving_base=True, heading_offset_deg=deg).fixes[-1] for deg in (0, 90))
    assert turned.baseline_m == plain.baseline_m and turned.heading_deg == approx((plain.heading_deg - 90) % 360)
    assert b"HDT,%.2f," % turned.heading_deg in NmeaWriter().sentences(turned)
    relative = next(UBXReader(io.BytesIO(UbxWriter(Settings(second_antenna=True)).encode(turned))))[1]
    assert relative.relPosHeading == approx(turned.heading_deg, abs=1e-4)


def test_a_second_antenna_of_another_day_is_named():
    done = tinyfix("replay", *case("hiroshima-f9p")["args"], "--second-antenna", shared("formats/x20-walk.ubx.gz"))
    assert done.returncode == 0 and "no epoch of a --second-antenna" in done.stderr
