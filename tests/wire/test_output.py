import io

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink.dialects.v10 import common as version_1
from pymavlink.dialects.v20 import common as version_2
from pynmeagps import NMEAReader
from pytest import approx
from pyubx2 import UBXReader

from support import Flight, case, epochs_of, rover_bytes, simulated, tinyfix
from tinyfix.fix import DGNSS, ESTIMATED, Fix
from tinyfix.settings import Settings
from tinyfix.wire.mavlink import Mavlink
from tinyfix.wire.nmea import NmeaWriter
from tinyfix.wire.nmea_text import text_sentence


def parsed(nmea):
    lines = nmea.splitlines(keepends=True)
    assert all(len(line) <= 82 and line.endswith(b"\r\n") for line in lines), max(lines, key=len)
    messages = [NMEAReader.parse(line) for line in lines]
    assert None not in messages
    return messages


def a_fix(**values):
    fix = Fix()
    usual = {
        "quality": DGNSS,
        "week": 2400,
        "week_ms": 18000,
        "utc_day": 16800,
        "utc_ms": 0,
        "used": tuple(range(1, 15)),
    }
    vars(fix).update(
        usual | {"dops": (1.5, 0.8, 1.2), "velocity_m_s": (1.0, 2.0, 3.0), "sigma_m": (0.3, 0.4, 0.9)} | values
    )
    return fix


def test_pynmeagps_parses_every_sentence_of_a_real_run():
    messages = parsed(tinyfix("replay", *case("galway-walk")["args"], "--set", "phd=1", "--set", "residuals=1").stdout)
    assert {message.identity[-3:] for message in messages} >= {"GGA", "RMC", "GSA", "GST", "GSV", "GBS"}


@given(
    st.integers(-90 * 10**9, 90 * 10**9),
    st.integers(-180 * 10**9, 180 * 10**9),
    st.floats(-400, 40000),
    st.floats(0, 9999),
)
def test_any_fix_fits_and_reads_back(latitude, longitude, height_m, large):
    fix = a_fix(latitude_ndeg=latitude, longitude_ndeg=longitude, height_m=height_m, geoid_m=-104.26, station=4095)
    vars(fix).update(correction_age_s=large % 300, dops=(large,) * 3, sigma_m=(large,) * 3, protection_m=(large, large))
    vars(fix).update(velocity_m_s=(large % 600, 0, 0), velocity_sigma_m_s=(9.9,) * 3, worst_excluded=(70, -15 * large))
    gga = parsed(NmeaWriter(Settings(phd=True)).sentences(fix))[-2]
    assert (gga.lat, gga.lon) == approx((latitude / 1e9, longitude / 1e9), abs=1e-6)
    assert gga.alt + gga.sep == approx(height_m, abs=0.06)


def test_rounding_carries_into_degrees_and_the_date():
    nmea = NmeaWriter().sentences(a_fix(latitude_ndeg=52999999999, utc_ms=86399998))
    assert b",000000.00,5300.000000,N," in nmea
    assert str(parsed(nmea)[-1].date) == "2026-01-05"


def test_the_order_suits_autopilots():
    names = [line.split(b",")[0] for line in NmeaWriter(Settings(phd=True)).sentences(a_fix()).splitlines()]
    assert names == [b"$PHD", b"$PHD", b"$GNGST", b"$GNGBS", b"$GNGSA", b"$GNGSA", b"$GNGGA", b"$GNRMC"]


def test_phd_is_north_east_down():
    velocity, accuracy = (
        line[:-3].split(b",") for line in NmeaWriter(Settings(phd=True)).sentences(a_fix()).split()[:2]
    )
    assert velocity[1:] == [b"01", b"12", b"", b"", b"18000", b"200", b"100", b"-300"]
    assert [int(field) for field in accuracy[6:9]] == approx([400, 300, 900], abs=1)


@pytest.mark.parametrize(("fix", "quality"), [(Fix(), 0), (a_fix(quality=ESTIMATED), 6)])
def test_what_is_no_fix_is_not_marked_valid(fix, quality):
    gga, rmc = parsed(NmeaWriter().sentences(fix))[-2:]
    assert (gga.quality, rmc.status) == (quality, "V")
    assert version_2.MAVLink(None).parse_buffer(Mavlink(Settings()).encode(fix))[-1].fix_type == 1


@given(st.text())
def test_text_stays_text(text):
    assert all(message.msgID == "TXT" for message in parsed(text_sentence(text)))


def test_gsv_is_whole_at_a_high_rate():
    writer, fixes = NmeaWriter(), Flight(simulated(duration_s=8, rate_hz=10)[1]).fixes
    blocks = [[m for m in parsed(writer.sentences(fix)) if m.msgID == "GSV"] for fix in fixes]
    listed = [sum(m.numSV for m in block if m.msgNum == 1) for block in blocks if block]
    assert listed == [len(fix.in_view) for fix in fixes if fix.in_view] and len(listed) == 3


def test_pymavlink_reads_gps_input():
    fix = a_fix(latitude_ndeg=-33123456789, longitude_ndeg=151987654321, height_m=50.0, geoid_m=20.0)
    heartbeat, gps = version_2.MAVLink(None).parse_buffer(Mavlink(Settings()).encode(fix))
    assert heartbeat.type == version_2.MAV_TYPE_GPS
    assert (gps.lat, gps.lon, gps.alt, gps.fix_type, gps.satellites_visible) == (-331234568, 1519876543, 30, 4, 14)
    assert (gps.vn, gps.ve, gps.vd, gps.horiz_accuracy, gps.time_week, gps.time_week_ms) == approx(
        (2, 1, -3, 0.5, 2400, 18000)
    )


@pytest.mark.parametrize("dialect", [version_1, version_2])
@given(st.binary(min_size=1, max_size=700), st.integers(1, 300))
def test_corrections_from_pymavlink_come_out_whole(dialect, rtcm, step):
    link, wire = dialect.MAVLink(None), b""
    for at in range(0, len(rtcm), 180):
        part = rtcm[at : at + 180]
        wire += link.gps_rtcm_data_encode(1, len(part), part.ljust(180, b"\0")).pack(link)
        wire += link.heartbeat_encode(2, 3, 0, 0, 4).pack(link)
    ours = Mavlink(Settings())
    assert b"".join(ours.corrections(wire[at : at + step]) for at in range(0, len(wire), step)) == rtcm


def test_mavlink_takes_its_ids_from_the_settings():
    link = Mavlink(Settings(gps_id=1, mavlink_system_id=42))
    gps = version_2.MAVLink(None).parse_buffer(link.encode(a_fix()))[-1]
    assert (gps.gps_id, gps.get_srcSystem()) == (1, 42)


@pytest.mark.parametrize("fix", [Fix(), a_fix(velocity_m_s=None)])
def test_phd_does_not_go_stale(fix):
    velocity, accuracy = NmeaWriter(Settings(phd=True)).sentences(fix).splitlines()[:2]
    assert velocity[:-3].endswith(b",0,0,0") and accuracy[:-3].endswith(b",999001" * 3)


def test_an_estimate_states_the_satellites_that_it_has_or_is_no_fix():
    def rover(index, epoch):
        return rover_bytes(epoch, epoch.signals[:3] if index >= 10 else None)

    epochs = simulated(duration_s=13)[1]
    assert [(fix.quality, len(fix.used) <= 3) for fix in Flight(epochs, rover).fixes[10:]] == [(ESTIMATED, True)] * 3
    assert Flight(epochs, rover, send_estimated=False).qualities[9:] == [2, 0, 0, 0]


@pytest.mark.parametrize("source", ["simulated", "galway-walk"])
def test_ubx_and_mavlink_agree_with_the_nmea_of_the_same_run(source, tmp_path):
    for end in ("rover", "base"):
        (tmp_path / end).write_bytes(b"".join(getattr(e, end) for e in simulated(duration_s=20, rate_hz=5)[1]))
    words = [tmp_path / "rover", "--corrections", tmp_path / "base"] if source == "simulated" else case(source)["args"]
    nmea, ubx, mavlink = (tinyfix("replay", *words, "--format", name).stdout for name in ("nmea", "ubx", "mavlink"))
    frames = list(UBXReader(io.BytesIO(ubx), quitonerror=2))
    assert b"".join(raw for raw, _ in frames) == ubx
    pvts, dops = ([m for _, m in frames if m.identity == identity] for identity in ("NAV-PVT", "NAV-DOP"))
    inputs = [m for m in version_2.MAVLink(None).parse_buffer(mavlink) if m.get_type() == "GPS_INPUT"]
    for epoch, pvt, dop, gps in zip(epochs_of(nmea), pvts, dops, inputs, strict=True):
        assert 3600 * pvt.hour + 60 * pvt.min + pvt.second + pvt.nano / 1e9 == approx(epoch.day_s, abs=0.006)
        assert (pvt.gnssFixOk, pvt.diffSoln) == (epoch.is_valid, epoch.quality == 2)
        if epoch.is_valid:
            assert (pvt.lat, pvt.lon) == approx((epoch.latitude_deg, epoch.longitude_deg), abs=1e-7)
            assert (pvt.height, pvt.hMSL) == approx((1000 * epoch.height_m, 1000 * epoch.altitude_m), abs=11)
            assert (pvt.hAcc, pvt.gSpeed) == approx((1000 * epoch.sigma_h_m, 1000 * epoch.speed_m_s), abs=9)
            assert (pvt.numSV, dop.hDOP) == approx((epoch.satellites, epoch.dops[1]), abs=0.06)
            assert f"{pvt.day:02}{pvt.month:02}{pvt.year % 100}" == epoch.date
            assert (gps.lat, 1000 * gps.vd) == approx((1e7 * pvt.lat, pvt.velD), abs=1)
    assert source != "simulated" or min(pvt.velD for pvt in pvts) == approx(-3000, abs=100)


def test_vtg_and_zda_agree_with_rmc_and_come_with_no_fix_too():
    writer, fix = NmeaWriter(Settings(vtg=True, zda=True)), Flight(simulated()[1]).fixes[-1]
    heard = {message.msgID: message for message in map(NMEAReader.parse, writer.sentences(fix).splitlines(True))}
    rmc, vtg, zda = heard["RMC"], heard["VTG"], heard["ZDA"]
    assert (vtg.cogt, vtg.sogn, vtg.sogk) == pytest.approx((rmc.cog, rmc.spd, 1.852 * rmc.spd), abs=0.002)
    assert (zda.time, zda.year, zda.month, zda.day, vtg.posMode) == (rmc.time, 2026, 5, 12, "D")
    heard = {message.msgID: message for message in map(NMEAReader.parse, writer.sentences(Fix()).splitlines(True))}
    assert (heard["VTG"].posMode, heard["VTG"].sogn, heard["ZDA"].year) == ("N", "", "")
    assert b"VTG" not in NmeaWriter().sentences(fix)
