"""The main loop, on a clock that the test turns."""

from itertools import pairwise

import pytest
from pymavlink.dialects.v20 import common as mavlink

from board.bench import Bench
from board.scripted_module import ScriptedModule
from support import epochs_of
from tinyfix.pace.load import Load


@pytest.mark.parametrize(
    ("model", "baud"),
    [
        ("NEO-M8T", 9600),
        ("ZED-F9P", 38400),
        ("NEO-F10T", 38400),
        ("ZED-X20P", 57600),
        ("UM980", 115200),
    ],
)
def test_a_module_is_found_and_set_up_again_after_a_restart(model, baud):
    bench = Bench(ScriptedModule(model, baud, deaf_to=1)).run(20)
    assert bench.loop.fix.quality == 2 and bench.module.period_ms == 200 and model.encode() in bench.text
    bench.module.restart()
    assert bench.run(22).loop.fix.quality == 0
    assert bench.run(40).loop.fix.quality == 2 and bench.text.count(b"raw output is on") == 2


@pytest.mark.parametrize(("model", "status"), [("NEO-M8T", "MON-HW"), ("ZED-F9P", "MON-RF")])
def test_set_up_switches_the_modules_own_alarms_and_time_marks_on(model, status):
    assert Bench(ScriptedModule(model, 38400)).run(20).module.monitors == {"ITFM", status, "NAV-STATUS", "TIM-TM2"}


@pytest.mark.parametrize("ppp", [False, True])
def test_set_up_switches_e6_on_for_ppp_alone(ppp):
    assert Bench(ScriptedModule("ZED-X20P", 38400), ppp=ppp).run(20).module.has_e6 == ppp


def test_an_lg290p_is_saved_and_reset_once_and_not_at_the_next_boot():
    module = ScriptedModule("LG290P", 460800)
    for _ in range(2):
        bench = Bench(module).run(15)
        assert (module.saves, module.resets, module.period_ms, bench.loop.fix.quality) == (1, 1, 200, 2)
        assert module.saved["PQTMCFGRTCM"].startswith("7,") and "at 5.0 Hz" in bench.messages()
        module.restart()


def test_an_lc29h_is_too_slow_whatever_it_acknowledges():
    bench = Bench(ScriptedModule("LC29H", 115200)).run(15)
    assert "at 1.0 Hz" in bench.messages() and "too slow for an autopilot" in bench.messages()
    assert bench.loop.fix.quality == 2


@pytest.mark.parametrize(("baud", "rate_hz", "period_ms"), [(115200, 5, 200), (115200, 10, 200), (460800, 10, 100)])
def test_a_um980_is_asked_for_no_more_than_its_line_carries(baud, rate_hz, period_ms):
    bench = Bench(ScriptedModule("UM980", baud), rate_hz=rate_hz).run(6)
    assert 0.3 < bench.module.line_load() < 0.8 and bench.module.period_ms == period_ms
    assert ("save 460800" in bench.messages()) == (baud == 115200)


def test_an_f9_on_its_own_usb_port():
    assert Bench(ScriptedModule("ZED-F9P", 460800, port="USB")).run(8).loop.fix.quality == 2


def test_what_falls_short_after_a_set_up_is_named():
    mute = Bench(ScriptedModule("ZED-F9P", 460800))
    mute.is_powered = False
    assert "sends no raw data" in mute.run(8).messages() and "is on" not in mute.messages()
    assert "line is too full" in Bench(ScriptedModule("ZED-F9P", 19200), module_baud=19200).run(12).messages()
    without_pages = Bench(ScriptedModule("ZED-F9P", 460800), has_pages=False)
    assert "ephemerides for 0 of 16 satellites; switch RXM-SFRBX on" in without_pages.run(68).messages()


@pytest.mark.parametrize("model", ["NEO-M8N", "NEO-M9N"])
def test_a_module_with_no_raw_output_is_named(model):
    assert f"u-blox {model} has no raw output".encode() in Bench(ScriptedModule(model, 9600)).run(12).text


def test_no_module_is_said_and_one_that_only_sends_is_used():
    silent = Bench(None)
    silent.is_powered = False
    assert b"no GNSS module answers" in silent.run(12).text
    deaf = Bench(None).run(12)
    assert b"answers no command" in deaf.text and deaf.loop.fix.quality == 2


def test_no_fix_keeps_coming_when_the_module_falls_silent():
    bench = Bench(None, module_setup=False).run(5)
    bench.is_powered, before = False, len(bench.sent)
    times_ms = [time_ms for time_ms, data in bench.run(10).sent[before:] if b"RMC" in data]
    assert times_ms[0] < 5600 and max(b - a for a, b in pairwise(times_ms)) < 215
    assert {epoch.quality for _, data in bench.sent[before + 1 :] for epoch in epochs_of(data)} == {0}
    assert bench.status()[-1] == "no data"
    bench.is_powered = True
    times_s = [epoch.day_s for epoch in epochs_of(bench.run(13).text)][-60:]
    assert all(0 < b - a < 0.7 for a, b in pairwise(times_s)) and bench.loop.fix.quality == 2


def latencies_s(bench):
    start_s = 10 * 3600 + 20 * 60 - 18
    return [ms / 1000 - (e.day_s - start_s) for ms, data in bench.sent for e in epochs_of(data) if e.quality]


def test_a_slow_board_uses_fewer_satellites_and_never_sends_an_old_fix_as_valid():
    bench = Bench(None, ms_per_satellite=16, module_setup=False).run(44)
    assert len(latencies_s(bench)) > 100 and max(latencies_s(bench)) < 0.25
    epochs, dropped, damaged, *_, left_out = map(int, bench.status()[:7])
    assert 0 < dropped < 0.3 * epochs and damaged == 0 and left_out > 0
    assert "short of time: using at most 14 satellites" in bench.messages()


def test_an_epoch_that_has_waited_is_sent_as_no_fix():
    bench = Bench(None, module_setup=False).run(5.1)
    bench.now_ms += 390  # The board stalls, as in a write to its flash.
    assert bench.run(5.5).loop.fix.reason == "too late"
    assert bench.run(7).loop.fix.quality == 2 and max(latencies_s(bench)) < 0.25


def test_slow_work_after_a_fix_does_not_make_the_next_seem_late():
    bench = Bench(None, module_setup=False).run(5.1)
    navigator, before = bench.loop.engine.navigator, len(bench.sent)
    solve, after_fix = navigator.solve, navigator.after_fix

    def slowed(work, spent_ms):
        def slow(*arguments):
            bench.now_ms += spent_ms
            return work(*arguments)

        return slow

    navigator.solve, navigator.after_fix = slowed(solve, 130), slowed(after_fix, 72)
    assert [e.quality for _, data in bench.run(5.9).sent[before:] for e in epochs_of(data)] == [2] * 4


def test_mavlink_both_ways():
    link = mavlink.MAVLink(None)

    def wrap(data):
        parts = (data[at : at + 180] for at in range(0, len(data), 180))
        return b"".join(link.gps_rtcm_data_encode(0, len(part), part.ljust(180, b"\0")).pack(link) for part in parts)

    messages = link.parse_buffer(Bench(None, wrap=wrap, module_setup=False, protocol="mavlink").run(4).text)
    assert messages[-1].fix_type == 4 and messages[-1].lat == pytest.approx(473977000, abs=300)
    assert 4 <= sum(message.get_type() == "HEARTBEAT" for message in messages) <= 5


def test_a_late_first_fix_costs_no_satellite_and_lateness_after_it_does():
    load = Load(64)
    limits = [load.review(missed_epochs, 2000, 16, missed_epochs > 1) for missed_epochs in range(1, 6)]
    assert limits == [64, 64, 64, 14, 13]


def test_the_loop_rests_while_bytes_trickle_in_but_not_while_many_wait():
    bench = Bench(None, module_setup=False).run(1.1)
    bench._received = bytes(40)
    assert not bench.loop.step() and not bench._received
    bench._received = bytes(1000)
    assert bench.loop.step()


def test_silence_is_told_within_ten_seconds_however_seldom_the_epochs_came():
    module = ScriptedModule("ZED-F9P", 460800)
    module.enabled, module.period_ms = {"RAWX", "SFRBX"}, 15000
    bench = Bench(module, module_setup=False).run(46)
    assert bench.loop.fix.quality and bench.run(54).loop.fix.quality and bench.run(56).loop.fix.reason == "no data"
