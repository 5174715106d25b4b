"""The inertial filter within the engine, on simulated flights and on real recordings."""

import json
import math
import subprocess
import sys

import numpy as np
import pytest
from pynmeagps import NMEAReader
from pyubx2 import UBXReader

from support import ROOT, SHARED, TINYFIX, Flight, no_base, rover_bytes, shared, shifted, simulated
from tinyfix.common.gpstime import WEEK_MS
from tinyfix.fix import DGNSS, ESTIMATED, NO_FIX, RTK_FIXED
from tinyfix.fuse.inertial.increments import integrate
from tinyfix.fuse.inertial.rotation import from_euler, rows_of
from tinyfix.wire.nmea import NmeaWriter
from tinyfix.wire.ubx.solution import UbxWriter
from tinyfix_host.geodesy import to_ecef

GAP = range(200, 250)


def run_of(path="aerobatic", **changes):
    return simulated(**{"path": path, "rate_hz": 5, "duration_s": 56, "has_imu": True, "satellites": 12} | changes)


def keeping(count, gap=GAP):
    """The rover's bytes, with only so many satellites in the gap. With None, no RAWX comes at all."""

    def rover(index, epoch):
        return (
            epoch.rover
            if index not in gap
            else b""
            if count is None
            else rover_bytes(epoch, epoch.signals[::3][:count])
        )

    return rover


def bent(change, first=0):
    return lambda index, epoch: [(at, change(list(values)) if index >= first else values) for at, values in epoch.imu]


def error_m(fix, epochs):
    epoch = min(epochs, key=lambda epoch: abs(epoch.time_ms % WEEK_MS - fix.week_ms))
    return math.dist(to_ecef(fix.latitude_ndeg / 1e9, fix.longitude_ndeg / 1e9, fix.height_m), epoch.truth[:3])


def attitude_errors_deg(flight, simulation):
    told = [fix for fix in flight.fixes if fix.roll_deg is not None]
    truths = [simulation.imu.attitude_deg((fix.week_ms - simulation.origin_ms % WEEK_MS) / 1000) for fix in told]
    return abs((np.array([(f.roll_deg, f.pitch_deg, f.heading_deg) for f in told]) - truths + 180) % 360 - 180)


def positions(flight):
    return [(fix.quality, fix.latitude_ndeg, fix.longitude_ndeg, fix.height_m) for fix in flight.fixes]


def test_coning_is_not_lost_between_samples():
    """An axis that circles at 3 Hz turns the vehicle about a third, which neither gyro sees."""
    omega, tilt = math.tau * 3, 0.02
    rates = [
        [0, 0, 0, tilt * omega * math.cos(omega * t), tilt * omega * math.sin(omega * t), 0] for t in np.arange(7) / 100
    ]
    turn_rad = integrate([np.array(rate, "f") for rate in rates], [10] * 6, np.zeros(6, "f"), None).turn_rad
    assert turn_rad[2] == pytest.approx(tilt**2 / 2 * (omega * 0.06 - math.sin(omega * 0.06)), rel=0.05)


def test_an_aerobatic_flight_keeps_its_attitude_within_a_degree():
    simulation, epochs = run_of()
    flight = Flight(epochs)
    errors_deg = attitude_errors_deg(flight, simulation)
    print(len(errors_deg), errors_deg.max(axis=0))
    assert flight.fixes[10].heading_deg is None and len(errors_deg) > 230 and errors_deg.max() < 1
    assert positions(flight) == positions(Flight(epochs, imu=lambda *_: ()))


@pytest.mark.parametrize("count", [None, 0])
def test_estimated_fixes_fill_a_gap_at_the_same_rate(count):
    _, epochs = run_of()
    flight = Flight(epochs, rover=keeping(count))
    assert flight.qualities[195:250] == [DGNSS] * 5 + [ESTIMATED] * 50 and set(flight.qualities[251:]) == {DGNSS}
    assert {later.week_ms - fix.week_ms for fix, later in zip(flight.fixes, flight.fixes[1:], strict=False)} <= {
        199,
        200,
        201,
    }
    assert all(error_m(fix, epochs) < min(2 * math.hypot(*fix.sigma_m), 4) for fix in flight.fixes[200:250])


def test_estimates_end_at_the_greatest_sigma_and_can_be_withheld():
    _, epochs = run_of()
    fixes = Flight(epochs, rover=keeping(0), max_estimated_sigma_m=1.5).fixes[200:250]
    assert fixes[0].quality == ESTIMATED and fixes[-1].quality == NO_FIX and fixes[-1].roll_deg is None
    assert all(math.hypot(*fix.sigma_m[:2]) <= 1.5 for fix in fixes if fix.quality)
    assert set(Flight(epochs, rover=keeping(0), send_estimated=False).qualities[200:250]) == {NO_FIX}


def test_three_satellites_help_and_so_does_one():
    _, epochs = run_of("flight", duration_s=72)
    last = [Flight(epochs, rover=keeping(count, range(200, 350))).fixes[349] for count in (0, 1, 3)]
    none_m, one_m, three_m = (math.hypot(*fix.sigma_m) for fix in last)
    assert three_m < none_m / 2 and three_m < one_m < none_m and [len(fix.used) for fix in last] == [0, 1, 3]
    assert all(error_m(fix, epochs) < 2 * math.hypot(*fix.sigma_m) for fix in last)


def test_the_prediction_finds_a_slip_among_too_few_satellites():
    _, epochs = run_of("flight")

    def rover(index, epoch):
        first, *others = epoch.signals[::3] if index in GAP else epoch.signals
        return rover_bytes(epoch, [shifted(first, phase_m=0.57 * (index >= 220)), *others[: 2 if index in GAP else 99]])

    with_imu, without = (Flight(epochs, rover=rover, **more) for more in ({}, {"imu": lambda *_: ()}))
    assert sorted(with_imu.smoothed_ms[220].values())[:2] == [0, 44000] and min(without.smoothed_ms[220].values()) > 0
    assert error_m(with_imu.fixes[249], epochs) < 2


def test_the_prediction_speeds_rtk_after_a_gap():
    waits = [0, 0]
    for seed in (1, 2):
        _, epochs = run_of("flight", duration_s=80, satellites=10, systems="GE", seed=seed)

        def rover(index, epoch):
            signals = [each._replace(lock_ms=200 * (index - 306)) for each in epoch.signals] if index > 305 else None
            return rover_bytes(epoch, [] if 300 < index <= 305 else signals)

        for at, more in enumerate(({}, {"imu": lambda *_: ()})):
            qualities = Flight(epochs, rover=rover, rtk=True, **more).qualities
            assert qualities[300] == RTK_FIXED
            waits[at] += (qualities[306:] + [RTK_FIXED]).index(RTK_FIXED)
    print(waits)
    assert waits[0] < 0.85 * waits[1]


def test_wheels_keep_a_car_on_its_track():
    _, epochs = run_of("drive", duration_s=72)
    fix = Flight(epochs, rover=keeping(None, range(200, 350)), vehicle="wheels").fixes[349]
    assert fix.quality == ESTIMATED and error_m(fix, epochs) < min(2 * math.hypot(*fix.sigma_m), 10)


def test_two_antennas_align_a_vehicle_that_never_changes_its_speed():
    simulation, epochs = run_of("static", duration_s=24, bands=2, baseline_m=1.0, base_interval_s=0.2)
    assert attitude_errors_deg(Flight(epochs, moving_base=True), simulation).max() < 1
    assert all(fix.roll_deg is None for fix in Flight(epochs, base=no_base).fixes)


def test_the_mounting_and_a_delay_are_taken_out():
    simulation, epochs = run_of()
    back = np.array(rows_of(from_euler(math.pi, 0.2, math.pi / 2))).T

    def imu(index, epoch):
        return [(at + 60, [*back @ values[:3], *back @ values[3:]]) for at, values in epoch.imu]

    flight = Flight(epochs, imu=imu, imu_rotation=f"180,{math.degrees(0.2)},90")
    assert attitude_errors_deg(flight, simulation)[-100:].max() < 1
    assert flight.engine.inertial._delay_ms == pytest.approx(60, abs=4)


def test_positions_are_the_antennas():
    """The IMU sits 2 m behind it, on a vehicle that turns at a radian a second."""
    simulation, epochs = run_of()
    samples = [sample for epoch in epochs for sample in epoch.imu]
    t, lever = np.array([at - simulation.origin_ms for at, _ in samples]) / 1000, np.array([2.0, 0, 0])
    arms = [np.einsum("i,nij->nj", lever, simulation.imu._axes(t + step_s)) for step_s in (-0.04, 0, 0.04)]
    swing = np.einsum("nij,nj->ni", simulation.imu._axes(t), (arms[0] - 2 * arms[1] + arms[2]) / 0.04**2)
    moved = {at: [*(values[:3] - more), *values[3:]] for (at, values), more in zip(samples, swing, strict=True)}
    flight = Flight(
        epochs, keeping(0), imu=lambda _, epoch: [(at, moved[at]) for at, _ in epoch.imu], antenna_offset_m="2,0,0"
    )
    assert flight.qualities[215] == ESTIMATED and max(error_m(fix, epochs) for fix in flight.fixes[200:215]) < 1.2


@pytest.mark.parametrize(
    "imu, fault",
    [
        (bent(lambda values: [max(value, -19.6) for value in values]), "saturated"),
        (bent(lambda values: [math.nan, *values[1:]], 150), "saturated"),
        (bent(lambda values: [0.1, 0.2, -9.8, 0.0, 0.0, 0.0], 150), "stuck"),
        (bent(lambda values: [*values[:5], 0.01], 150), "stuck"),
        (lambda index, epoch: epoch.imu * (index < 150), "silent"),
        (
            bent(lambda values: [values[1], values[0], values[2], values[4], values[3], values[5]]),
            "does not fit the motion",
        ),
    ],
)
def test_a_faulty_imu_is_named_and_changes_no_fix(imu, fault):
    _, epochs = run_of()
    flight = Flight(epochs, imu=imu)
    assert fault in {fix.imu_fault for fix in flight.fixes} and not any(fix.spoofing for fix in flight.fixes)
    assert positions(flight) == positions(Flight(epochs, imu=lambda *_: ()))
    assert f"imu: {fault}".encode() in b"".join(map(NmeaWriter().sentences, flight.fixes))


@pytest.mark.parametrize("path, rotation", [("static", "180,0,0"), ("flight", "0,0,90")])
def test_a_wrong_mounting_is_named(path, rotation):
    flight = Flight(run_of(path)[1], imu_rotation=rotation, vehicle="wheels")
    assert {"mounted wrongly", "does not fit the motion"} & {fix.imu_fault for fix in flight.fixes}
    assert flight.fixes[-1].quality == DGNSS and not any(fix.spoofing for fix in flight.fixes)


@pytest.mark.parametrize("drag_m_s2", [0.5, 3])
def test_a_drag_that_the_imu_denies_raises_the_alarm(drag_m_s2):
    _, epochs = run_of("flight", duration_s=70, spoofing_from_s=50, drag_m_s2=drag_m_s2)
    fixes = Flight(epochs).fixes
    assert not any(fix.spoofing for fix in fixes[:250] + Flight(epochs, imu=lambda *_: ()).fixes)
    assert {fix.spoofing for fix in fixes[280:]} == {"the IMU denies the motion"}
    assert error_m(fixes[-1], epochs) < 3 * math.hypot(*fixes[-1].sigma_m[:2])


def test_peers_read_the_attitude():
    fix = Flight(run_of()[1][:120]).fixes[-1]
    messages = {m.identity: m for m in map(NMEAReader.parse, NmeaWriter().sentences(fix).splitlines(keepends=True))}
    angles = pytest.approx([fix.roll_deg, fix.pitch_deg, fix.heading_deg], abs=0.006)
    assert [messages["PASHR"].roll, messages["PASHR"].pitch, messages["GNHDT"].headingT] == angles
    ubx = UBXReader.parse(UbxWriter().encode(fix)[:40])
    assert ubx.identity == "NAV-ATT" and [ubx.roll, ubx.pitch, ubx.heading] == angles


def test_a_real_robot_through_real_outages():
    shared("inertial")
    words = [sys.executable, SHARED / "outages.py", "ugv", "--json", "--tinyfix", TINYFIX]
    row = json.loads(subprocess.run(words, capture_output=True, cwd=ROOT, check=True).stdout)["ugv"]
    assert row["m_5"] < 0.8 and row["m_10"] < 1.7 and row["m_30"] < 3 and row["cover"] >= 0.85
    assert (
        row["fused_m"] < 1.05 * row["alone_m"] and max(row["roll_deg"], row["pitch_deg"], row["heading_deg"] / 5) < 0.5
    )
