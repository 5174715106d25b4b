"""SBAS's messages and corrections, against RTKLIB's on real broadcasts."""

import math
import struct

import pyrtklib as rtk
import pytest
from pytest import approx

import sbas_messages as sbas
from support import Flight, doubles, frames, no_base, recording, score, shared, simulated
from tinyfix import fix
from tinyfix.common.gnss import LIGHT_M_S
from tinyfix.common.kernels import bits
from tinyfix.sky.fields import ISSUE
from tinyfix.sky.sbas.broadcast import Broadcast
from tinyfix.sky.sbas.grid import point_place

UMEA = "formats/f9p-pair-base.ubx.gz"
EGNOS, WAAS, GPS_1 = 123, 131, 1
DIRECTIONS_DEG = [(azimuth, elevation) for azimuth in range(10, 360, 50) for elevation in (15, 40, 80)]


def messages(name):
    """PRN, week, second of the week and bytes of each L1 message in a log."""
    week = None
    for frame in frames(recording(name)):
        if frame[2:4] == b"\x02\x15":
            week_s, week = struct.unpack_from("<dH", frame, 6)
        elif frame[2:4] == b"\x02\x13" and frame[6] == 1 and frame[8] == 0 and week:
            yield frame[7], week, round(week_s), struct.pack(">8I", *struct.unpack_from("<8I", frame, 14))


def their_message(prn, week, week_s, data):
    message = rtk.sbsmsg_t()
    message.prn, message.week, message.tow = prn, week, week_s
    for at in range(29):
        message.msg[at] = data[at]
    return message


def their_orbit_and_clock(time, prn, navigation):
    position, clock = doubles(0, 0, 0, 0, 0, 0), doubles(0, 0)
    if rtk.sbssatcorr(time, prn, navigation, position, clock, doubles(0)):
        return [position[0], position[1], position[2], LIGHT_M_S * clock[0]]
    return None


@pytest.mark.parametrize("place_deg", [(63.8, 20.3), (48.0, 9.0)], ids=["at Umea", "where the grid is fine"])
def test_corrections_agree_with_rtklib(place_deg):
    ours, theirs, satellites, delays = Broadcast(set()), rtk.nav_t(), [], []
    ours.grid.place_deg = place_deg
    place = doubles(*map(math.radians, place_deg), 0)
    for prn, week, week_s, data in messages(UMEA):
        now_ms, time = 1000 * week_s, rtk.gpst2time(week, week_s)
        assert ours.read(prn, data, now_ms)
        if prn != ours.prn:
            continue
        rtk.sbsupdatecorr(their_message(prn, week, week_s, data), theirs)
        for satellite, entry in ours.satellites.by_satellite.items():
            told = ours.satellites.correction(satellite, entry.orbit_issue, now_ms)
            expected = their_orbit_and_clock(time, satellite, theirs)
            if told and expected:
                satellites.append(math.dist([*told[0], told[1]], expected))
        for azimuth, elevation in [map(math.radians, each) for each in DIRECTIONS_DEG] if week_s % 10 == 0 else ():
            across, delay = math.cos(elevation), doubles(0)
            direction = across * math.sin(azimuth), across * math.cos(azimuth), math.sin(elevation)
            told = ours.grid.slant_delay(direction, now_ms)
            if told and rtk.sbsioncorr(time, theirs, place, doubles(azimuth, elevation), delay, doubles(0)):
                delays.append(abs(told[0] - delay[0]))
    assert len(satellites) > 5000 and max(satellites) < 0.05
    assert len(delays) > 1000 and max(delays) < 0.05


@pytest.mark.parametrize(("name", "prn"), [("formats/x20-walk.ubx.gz", WAAS), ("hiroshima/f9p.ubx.gz", 137)])
def test_waas_and_msas_decode_as_rtklibs(name, prn):
    """These logs are too short to hold every mask, so both decoders are handed full ones."""
    sent = [each for each in messages(name) if each[0] == prn and bits(each[3], 8, 6) not in (1, 18)]
    mask_issue = next(bits(data, 16, 2) for *_, data in sent if bits(data, 8, 6) == 2)
    masks = [sbas.grid_mask(bits(data, 14, 4), bits(data, 217, 2)) for *_, data in sent if bits(data, 8, 6) == 26]
    sent = [(*sent[0][:3], data) for data in (sbas.mask(range(1, 33), mask_issue), *masks)] + sent
    ours, theirs = Broadcast(set()), rtk.nav_t()
    ours.grid.place_deg = (40.0, -105.0) if prn == WAAS else (34.4, 132.4)
    for each in sent:
        assert ours.read(prn, each[3], 1000 * each[2])
        rtk.sbsupdatecorr(their_message(*each), theirs)
    for satellite, entry in ours.satellites.by_satellite.items():
        expected = theirs.sbssat.sat[satellite - 1]
        assert (entry.fast / 8, entry.udrei + 1) == (expected.fcorr.prc, expected.fcorr.udre)
        if entry.offsets:
            assert entry.orbit_issue == expected.lcorr.iode
            assert [each / 8 for each in entry.offsets[:3]] == [expected.lcorr.dpos[axis] for axis in range(3)]
            assert entry.offsets[3] == approx(expected.lcorr.daf0 * 2**31)
    assert sum(bool(entry.offsets) for entry in ours.satellites.by_satellite.values()) >= 3
    points = (theirs.sbsion[band].igp[at] for band in range(11) for at in range(theirs.sbsion[band].nigp))
    expected = {(point.lat, point.lon % 360): point.delay for point in points if point.t0.time}
    kept = {(lat, lon): point >> 4 & 511 for lat, row in ours.grid._rows.items() for lon, point in row.items()}
    assert kept and all(eighths % 511 / 8 == expected[place] for place, eighths in kept.items())


@pytest.mark.parametrize("band", range(11))
def test_grid_points_lie_where_rtklib_has_them(band):
    theirs = rtk.nav_t()
    rtk.sbsupdatecorr(their_message(EGNOS, 2000, 0, sbas.grid_mask(band)), theirs)
    points = [theirs.sbsion[band].igp[at] for at in range(theirs.sbsion[band].nigp)]
    assert len(points) >= 192
    assert [point_place(band, at + 1) for at in range(len(points))] == [(point.lat, point.lon) for point in points]


def informed():
    """It has a whole correction of 1 m for GPS 1, as of time 0."""
    broadcast = Broadcast(set())
    for data in (sbas.mask([1]), sbas.degradation(15), sbas.long_term(1, 44), sbas.fast([8], [3])):
        assert broadcast.read(EGNOS, data, 0)
    assert broadcast.satellites.correction(GPS_1, 44, 1000)[1] == 1.0
    return broadcast


@pytest.mark.parametrize(
    "data",
    [sbas.fast([8], [14]), sbas.fast([8], [15]), sbas.integrity([15], 3), sbas.long_term(1, 45), sbas.message(0)],
    ids=["not monitored", "do not use", "alarm", "another ephemeris", "test mode"],
)
def test_one_message_withdraws_a_correction(data):
    broadcast = informed()
    broadcast.read(EGNOS, data, 1000)
    assert broadcast.satellites.correction(GPS_1, 44, 1000) is None


@pytest.mark.parametrize(
    ("prn", "data"),
    [
        (EGNOS, sbas.fast([80], [3], mask_issue=1)),
        (EGNOS, sbas.integrity([15], 1)),
        (WAAS, sbas.fast([80], [3])),
        (EGNOS, b"\x52" + sbas.fast([80], [3])[1:]),
    ],
    ids=["another mask", "other fast corrections", "another provider", "damaged"],
)
def test_a_message_that_belongs_elsewhere_changes_nothing(prn, data):
    broadcast = informed()
    broadcast.read(prn, data, 1000)
    assert broadcast.satellites.correction(GPS_1, 44, 1000)[1] == 1.0


@pytest.mark.parametrize(
    ("lasts_s", "renewed"),
    [
        (18, [sbas.mask([1]), sbas.long_term(1, 44), sbas.integrity([3], 0)]),
        (360, [sbas.mask([1]), sbas.fast([8], [3])]),
        (600, [sbas.long_term(1, 44), sbas.fast([8], [3])]),
    ],
    ids=["fast", "long-term", "mask"],
)
def test_what_is_not_renewed_times_out(lasts_s, renewed):
    broadcast = informed()
    for second in range(lasts_s + 2):
        for data in renewed:
            broadcast.read(EGNOS, data, 1000 * second)
        assert bool(broadcast.satellites.correction(GPS_1, 44, 1000 * second)) == (second <= lasts_s)


def flight(extra=lambda index, prns: [], grid_from=10, base=no_base):
    """The simulator's ionosphere is about 4 m at the zenith."""
    simulation, epochs = simulated(systems="GE", duration_s=90)
    seen = {signal.satellite for signal in epochs[0].signals}
    gps = [each for each in simulation.satellites if not each.system and each.number in seen]
    prns = [each.number for each in gps]

    def rover(index, epoch):
        sent = [sbas.mask(prns), sbas.fast([], [3] * 13)]
        sent += [sbas.long_term(slot + 1, each.broadcast(0).fields[ISSUE]) for slot, each in enumerate(gps)]
        for band in (4, 5) if index == grid_from else ():
            sent += [sbas.grid_mask(band), *(sbas.delays(band, block, 32) for block in range(14))]
        return b"".join(sbas.sfrbx(EGNOS, data) for data in sent + extra(index, prns)) + epoch.rover

    return Flight(epochs, rover, base, sbas=True, max_correction_age_s=5)


def test_the_fix_is_spp_and_says_why_until_the_grid_has_come():
    fixes = flight().fixes
    assert {(each.quality, each.reason) for each in fixes[3:10]} == {(fix.SPP, fix.NO_SBAS_GRID)}
    assert {(each.quality, each.station) for each in fixes[20:]} == {(fix.DGNSS, EGNOS)}
    assert Flight(simulated()[1], base=no_base, sbas=True).fixes[-1].reason == fix.NO_SBAS_SIGNAL


def test_test_mode_ends_the_corrections_at_once():
    fixes = flight(lambda index, prns: [sbas.message(0)] * (index == 40)).fixes
    assert fixes[39].quality == fix.DGNSS
    assert {(each.quality, each.reason) for each in fixes[40:]} == {(fix.SPP, fix.SBAS_IN_TEST)}


def test_a_forbidden_satellite_is_left_out_of_spp_too():
    usual = flight(grid_from=None).fixes[-1]
    warned = flight(lambda index, prns: [sbas.fast([], [15] * 3 + [3] * 10)], grid_from=None).fixes[-1]
    assert warned.quality == fix.SPP and len(warned.used) < len(usual.used)


def test_a_base_outranks_sbas_and_the_changes_are_no_steps():
    run = flight(base=lambda index, epoch: epoch.base if 30 <= index < 60 else b"")
    assert [run.fixes[index].station for index in (25, 50, 85)] == [EGNOS, 7, EGNOS]
    errors = [error for error, _, _ in run.errors()][25:]
    steps_m = list(map(math.dist, errors, errors[1:]))
    # The two positions lie 2 m apart. Each axis follows at 0.3 m/s and a tenth of what is left, so 0.3 m is no bound.
    assert math.dist(errors[0], errors[20]) > 2 and max(steps_m[5:9]) < 0.75 and max(steps_m[:5] + steps_m[9:]) < 0.05


def test_egnos_corrects_a_real_receiver():
    result = score("--cases", shared("more.json"), "umea-sbas")["umea-sbas"]
    assert result["epochs"] >= 580 and result["h_m"] < 1.2 and result["v_m"] < 1.5
