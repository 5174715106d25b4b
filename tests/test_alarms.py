"""Jamming and spoofing: what raises an alarm, what does not, and where it goes."""

import io
import json
import math

import pytest
from pynmeagps import NMEAReader
from pyubx2 import GET, UBXMessage, UBXReader

from support import Flight, case, no_base, rover_bytes, shifted, simulated, tinyfix
from tinyfix.common.gnss import system_of_satellite
from tinyfix.fix import NO_FIX, RTK_FIXED, SPOOFED
from tinyfix.settings import Settings
from tinyfix.wire.nmea import NmeaWriter
from tinyfix.wire.ubx.frame import frame
from tinyfix.wire.ubx.solution import UbxWriter
from tinyfix_host.profiles import load_profiles

SKY = {"duration_s": 90, "systems": "GE", "bands": 2}
PICO = load_profiles()["pico"].settings


def bent(change, first=30, last=999, **settings):
    """`change` gives an epoch's signals from its index and the true ones."""

    def rover(index, epoch):
        return rover_bytes(epoch, change(index, epoch.signals)) if first <= index < last else epoch.rover

    return Flight(simulated(**SKY)[1], rover, **settings)


def spoofed(index):
    return simulated(spoofing_from_s=0, **SKY)[1][index].signals


def raised(flight, alarm):
    return [index for index, fix in enumerate(flight.fixes) if getattr(fix, alarm)]


def causes(flight):
    return {cause for fix in flight.fixes for cause in (fix.jamming, fix.spoofing) if cause}


@pytest.mark.parametrize("band", [0, 1])
def test_a_fall_that_a_band_shares_is_jamming_while_it_lasts(band):
    flight = bent(
        lambda _, signals: [s._replace(cn0_dbhz=s.cn0_dbhz - 9 * (s.signal == band)) for s in signals], 30, 60
    )
    epochs = raised(flight, "jamming")
    assert epochs == list(range(epochs[0], epochs[-1] + 1)) and 33 < epochs[0] < 39 and 60 < epochs[-1] < 67
    assert causes(flight) == {"signals have faded"}


def test_a_bridge_a_wall_aerobatics_and_slips_raise_no_alarm():
    flights = [
        bent(lambda _, signals: [s._replace(cn0_dbhz=s.cn0_dbhz - 20) for s in signals], 30, 33),
        bent(lambda _, signals: [s._replace(cn0_dbhz=s.cn0_dbhz - 15 * (s.satellite % 2)) for s in signals]),
        bent(lambda _, signals: [shifted(s, phase_m=3.0 * at) for at, s in enumerate(signals)]),
        Flight(simulated(path="aerobatic", **SKY)[1]),
    ]
    assert not any(map(causes, flights))


@pytest.mark.parametrize("settings", [{}, PICO], ids=["defaults", "pico"])
@pytest.mark.parametrize("has_doppler", [True, False])
def test_a_leap_is_never_fixed_and_the_sigma_covers_it_until_it_has_leapt_back(has_doppler, settings):
    def change(index, signals):
        signals = spoofed(index) if 30 <= index < 55 else signals
        return signals if has_doppler else [signal._replace(doppler_hz=None) for signal in signals]

    flight = bent(change, 0, rtk=True, **settings)
    epochs = raised(flight, "spoofing")
    assert causes(flight) == {"position leapt"} and 30 <= epochs[0] <= 34 and 60 < epochs[-1] < 80
    assert RTK_FIXED not in flight.qualities[epochs[0] : epochs[-1] + 1] and flight.qualities[29] == RTK_FIXED
    assert all(math.hypot(*error) < 3 * math.hypot(*fix.sigma_m) for error, fix, _ in flight.errors())


def test_a_leap_to_a_far_place_stays_an_alarm():
    far = simulated(start=(47.9, 9.2, 490.0), **SKY)[1]
    flight = bent(lambda index, _: far[index].signals, base=no_base)
    assert raised(flight, "spoofing") == list(range(30, 90))


def test_on_spoofing_invalid_gives_no_fix():
    flight = bent(lambda index, _: spoofed(index), on_spoofing="invalid")
    assert {(fix.quality, fix.reason) for fix in flight.fixes[30:]} == {(NO_FIX, SPOOFED)}


@pytest.mark.parametrize("is_forged", [lambda s: system_of_satellite(s.satellite) == 2, lambda s: s.signal])
def test_constellations_or_bands_that_disagree(is_forged):
    def change(index, signals):
        return [forged if is_forged(true) else true for true, forged in zip(signals, spoofed(index), strict=True)]

    flight = bent(change, 0)
    assert causes(flight) == {"signals disagree"} and raised(flight, "spoofing") == list(range(2, 90))


def test_signals_of_equal_power_but_not_a_source_that_makes_its_strengths_up():
    assert causes(bent(lambda _, signals: [s._replace(cn0_dbhz=50 + s.satellite % 2) for s in signals])) == {
        "signals of equal power"
    }
    assert not causes(bent(lambda _, signals: [s._replace(cn0_dbhz=45) for s in signals], 0))


def test_a_repeaters_delay_is_a_leap_of_time():
    assert causes(bent(lambda _, signals: [shifted(s, 900, 900) for s in signals])) == {"time leapt"}


def test_time_that_runs_backward():
    epochs = simulated(**SKY)[1]
    assert causes(Flight(epochs[:1] + epochs[65:] + epochs[2:20], base=no_base)) == {"time ran backward"}


@pytest.mark.parametrize("leap_s", [3, 50, -25])
def test_a_lone_epoch_of_another_time_costs_that_epoch(leap_s):
    epochs = simulated(**SKY)[1]
    flight = Flight(epochs, lambda index, epoch: epochs[index + leap_s * (index == 30)].rover, rtk=True)
    assert flight.qualities[10:] == [RTK_FIXED] * 79 and not causes(flight)
    assert flight.engine.counters()["leaping_epochs"] == 1


@pytest.mark.parametrize("state", [0, 1, 2, 3])
def test_the_modules_own_flags(state):
    messages = [
        ("jamming", UBXMessage("MON", "MON-HW", GET, jammingState=state)),
        ("jamming", UBXMessage("MON", "MON-RF", GET, nBlocks=2, jammingState_01=1, jammingState_02=state)),
        ("spoofing", UBXMessage("NAV", "NAV-STATUS", GET, spoofDetState=state)),
    ]
    for alarm, message in messages:
        short = frame(*message.serialize()[2:4], b"\xff")
        told = Flight(simulated(duration_s=3)[1], lambda _, epoch, m=message, s=short: s + m.serialize() + epoch.rover)
        assert getattr(told.fixes[-1], alarm) == "module says so" * (state >= 2) and len(causes(told)) == (state >= 2)


def test_alarms_reach_txt_and_the_ubx_messages_that_autopilots_read():
    fixes = Flight(simulated(jamming_from_s=20, spoofing_from_s=30, systems="GE")[1]).fixes
    texts = [m.text for _, m in NMEAReader(io.BytesIO(NmeaWriter().sentences(fixes[-1]))) if m.msgID == "TXT"]
    assert texts == ["jamming: signals have faded", "spoofing: position leapt"]
    writer = UbxWriter(Settings())
    before, during, after = (
        {m.identity: m for _, m in UBXReader(io.BytesIO(writer.encode(fix)))} for fix in (fixes[5], fixes[-1], fixes[5])
    )
    assert not {"MON-HW", "MON-RF", "NAV-STATUS"} & set(before)
    for told, state, level in ((during, 2, 255), (after, 1, 0)):
        assert (told["MON-HW"].jammingState, told["MON-HW"].jamInd, told["MON-HW"].length) == (state, level, 60)
        assert (told["MON-RF"].jammingState_01, told["MON-RF"].jamInd_01) == (state, level)
        assert (told["NAV-STATUS"].spoofDetState, told["NAV-STATUS"].gpsFix) == (state, 3)


def test_the_simulator_attacks_and_the_summary_and_the_report_say_so(tmp_path):
    tinyfix("simulate", "-o", ".", "--duration", 40, "--rate", 1, "--jamming", 10, "--spoofing", 30, cwd=tmp_path)
    done = tinyfix("replay", "rover.ubx", "--json", "out.json", "--report", "out.html", cwd=tmp_path)
    summary = json.loads((tmp_path / "out.json").read_text())
    assert summary["spoofing_share"] == 0.25 and 0.5 < summary["jamming_share"] < 0.7
    assert "10 epochs have the alarm for spoofing: position leapt" in done.stderr
    assert "jamming (signals have faded)" in (tmp_path / "out.html").read_text()


@pytest.mark.parametrize(("name", "most"), [("hong-kong", 0.01), ("galway-walk", 0), ("umea-walk", 0)])
def test_real_cities_and_walks_raise_next_to_no_alarm(name, most, tmp_path):
    tinyfix("replay", *case(name)["args"], "--json", tmp_path / "out.json")
    summary = json.loads((tmp_path / "out.json").read_text())
    assert summary["jamming_share"] + summary["spoofing_share"] <= most
