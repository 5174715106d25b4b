"""Orbits, clocks and navigation messages against RTKLIB."""

import math
import subprocess
from importlib import import_module

import pyrtklib as rtk
import pytest
from pytest import approx

from support import Decoded, doubles, frames, needs, recording, simulated
from tinyfix.common.gnss import BEIDOU, GLONASS, LIGHT_M_S, TICK_M, satellite_name
from tinyfix.common.gpstime import WEEK_MS, Calendar
from tinyfix.sky import fields as f
from tinyfix.sky.anchor import Anchor
from tinyfix.sky.atmosphere import klobuchar_m
from tinyfix.sky.beidou_nav import D2_LAYOUT
from tinyfix.sky.fixed import METRE
from tinyfix.sky.kepler import group_delay_m
from tinyfix.sky.orbit import state_at_transmission
from tinyfix.sky.range_fit import fit_range
from tinyfix_host.encode import ubx
from tinyfix_host.encode.bitstring import Bits
from tinyfix_host.encode.navigation import d1_words
from tinyfix_host.encode.signal import Signal
from tinyfix_host.inputs.rinex import RinexFile
from tinyfix_host.inputs.rinex_nav import NavigationFile
from tinyfix_host.inputs.source import Source
from tinyfix_host.runtimes import float32


def read_navigation(path):
    return [(r.toe_ms, r.ephemeris) for r in NavigationFile(RinexFile(Source(str(path)))).records()]


@pytest.mark.parametrize(
    "load", [lambda name: import_module("tinyfix." + name), float32.load], ids=["double", "float32"]
)
@pytest.mark.parametrize(("name", "kinds"), [("euref", {*"GECJ", "geostationary"}), ("toulouse", {"I"})])
def test_every_constellation_agrees_with_rtklib(name, kinds, load, tmp_path):
    path, theirs, worst = tmp_path / "brdc.rnx", rtk.nav_t(), {}
    path.write_bytes(recording(f"{name}/brdc.nav.gz"))
    rtk.readrnx(str(path), 1, "", rtk.obs_t(), theirs, rtk.sta_t())
    ours = {(e.satellite, toe_ms, e.fnav): e for toe_ms, e in read_navigation(path)}
    records = [theirs.eph[at] for at in range(0, theirs.n, 3)] + [theirs.geph[at] for at in range(theirs.ng)]
    names = {rtk.satid2no(satellite_name(key[0])): key[0] for key in ours}
    for record in (record for record in records if record.sat in names):
        satellite, toe_ms = names[record.sat], 1000 * (record.toe.time - 315964800)
        system = satellite >> 6
        ephemeris = ours[satellite, toe_ms, system == 2 and bool(record.code & 0x100)]
        for since_s in (-900, 13, 900) if system == GLONASS else (-3600, 13, 7000):
            position, clock = doubles(0, 0, 0), doubles(0)
            (rtk.geph2pos if system == GLONASS else rtk.eph2pos)(
                rtk.timeadd(record.toe, since_s), record, position, clock, doubles(0)
            )
            state = load("sky.glonass_orbit" if system == GLONASS else "sky.kepler").state(ephemeris, 1000 * since_s)
            clock_m = state[6] / METRE + (0 if system == GLONASS else group_delay_m(ephemeris, 0))
            apart_m = math.dist([axis / METRE for axis in state[:3]], [position[axis] for axis in range(3)])
            kind = "geostationary" if system == BEIDOU and satellite & 63 <= 5 else "GRECJI"[system]
            worst[kind] = max(worst.get(kind, 0), apart_m, abs(clock_m - clock[0] * LIGHT_M_S))
    print(worst)
    assert worst.pop("R", 0) < 0.10
    assert set(worst) >= kinds and max(worst.values()) < 0.02


@needs("convbin")
@pytest.mark.parametrize(("name", "letters"), [("hiroshima/f9p.ubx.gz", "GRECJ"), ("galway/static-rover.ubx.gz", "GR")])
def test_navigation_messages_agree_with_convbin(name, letters, tmp_path):
    # This convbin reads Galileo pages only in their older form, with a ninth word.
    padded = (
        ubx.frame(2, 0x13, frame[6:10] + b"\x09" + frame[11:-2] + bytes(4))
        if frame[2:4] + frame[6:7] == b"\x02\x13\x02"
        else frame
        for frame in frames(recording(name))
    )
    (tmp_path / "log.ubx").write_bytes(b"".join(padded))
    subprocess.run(["convbin", "-v", "3.04", "-n", "log.nav", "log.ubx"], cwd=tmp_path, capture_output=True, check=True)
    ours = {(e.satellite, e.fields[f.TOE]): e for e in Decoded(recording(name)).ephemerides}
    compared = set()
    for _, theirs in read_navigation(tmp_path / "log.nav"):
        if our := ours.get((theirs.satellite, theirs.fields[f.TOE])):
            for field in set(range(len(our.fields))) - {f.ACCURACY, f.WEEK}:
                assert our.fields[field] == theirs.fields[field], (satellite_name(our.satellite), field)
            compared.add(our.satellite)
    assert {"GRECJ"[satellite >> 6] for satellite in compared} == set(letters)


@needs("convbin")
def test_convbin_reads_geostationary_pages_as_we_do(tmp_path):
    """No recording has D2 pages, so a real ephemeris is packed by our layout for both to read."""
    (tmp_path / "brdc").write_bytes(recording("euref/brdc.nav.gz"))
    toe_ms, record = next(
        entry for entry in read_navigation(tmp_path / "brdc") if entry[1].satellite == BEIDOU << 6 | 1
    )
    log = ubx.rawx(toe_ms // WEEK_MS, toe_ms % WEEK_MS / 1000, [Signal(1, 0, 2e7)])
    for number, page in enumerate(Bits().add_layout(D2_LAYOUT, record.fields).pad_to(1120).split(112), 1):
        words = d1_words(1, (page | number << 70) << 112, toe_ms % WEEK_MS // 1000 + 3 * number)
        log += ubx.sfrbx(record.satellite, words, 1)
    (tmp_path / "log.ubx").write_bytes(log)
    subprocess.run(["convbin", "-v", "3.04", "-n", "log.nav", "log.ubx"], cwd=tmp_path, capture_output=True, check=True)
    assert read_navigation(tmp_path / "log.nav")[0][1].fields == Decoded(log).ephemerides[0].fields == record.fields


def test_fnav_pages_give_the_orbit_that_inav_gives():
    found = Decoded(recording("formats/x20-walk.ubx.gz")).ephemerides
    inav = {(e.satellite, e.fields[f.ISSUE]): e for e in found if not e.fnav}
    pairs = [
        (e, inav[e.satellite, e.fields[f.ISSUE]]) for e in found if e.fnav and (e.satellite, e.fields[f.ISSUE]) in inav
    ]
    assert len(pairs) >= 3
    for fnav, other in pairs:
        assert fnav.fields[f.SQRT_A :] == other.fields[f.SQRT_A :] and fnav.fields[f.TGD] == other.fields[f.TGD]
        assert fnav.fields[f.AF0] == approx(other.fields[f.AF0], abs=100)


def test_the_cubic_follows_the_exact_orbit_for_its_whole_span():
    simulation, epochs = simulated(systems="GREC")
    calendar, anchor = Calendar(), Anchor([int(axis * METRE) for axis in simulation.base_m])
    calendar.set_time(now_ms := epochs[0].time_ms % WEEK_MS)
    for ephemeris in Decoded(epochs[0].navigation).ephemerides:
        fit, *others = (
            fit_range(ephemeris, state_at_transmission(ephemeris, calendar, now_ms + ms), 0, anchor)
            for ms in (0, -20000, 20000)
        )
        if fit.direction()[2] > 0.17:
            errors_m = [fit.excess_m(t, other.ticks) for t, other in zip((-20, 20), others, strict=True)]
            assert max(map(abs, errors_m)) < 0.012 + 2 * TICK_M


@pytest.mark.parametrize(
    ("latitude", "longitude", "azimuth", "elevation", "day_s"),
    [(53, -9, 200, 15, 45000), (-35, 149, 20, 60, 9000), (5, 100, 90, 30, 70000)],
)
def test_klobuchar_agrees_with_rtklib(latitude, longitude, azimuth, elevation, day_s):
    broadcast = (20, 3, -2, -1, 63, 10, -3, -4)
    ion = doubles(*(value * 2.0**e for value, e in zip(broadcast, (-30, -27, -24, -24, 11, 14, 16, 16), strict=True)))
    az, el = math.radians(azimuth), math.radians(elevation)
    theirs = rtk.ionmodel(
        rtk.gpst2time(2300, day_s), ion, doubles(math.radians(latitude), math.radians(longitude), 0), doubles(az, el)
    )
    direction = math.cos(el) * math.sin(az), math.cos(el) * math.cos(az), math.sin(el)
    assert klobuchar_m(bytes(v & 255 for v in broadcast), latitude / 180, longitude / 180, direction, day_s) == approx(
        theirs, abs=1e-3
    )
