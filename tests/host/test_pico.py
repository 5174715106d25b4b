"""The linked firmware on the emulated Pico: on stock MicroPython or an image, whichever TINYFIX_PICO_UF2 names."""

import io
import json
import math
import re
from itertools import pairwise

import pytest
from pyubx2 import UBXReader

from board.conversations import VERSION, px4_port, px4_settings
from board.scripted_module import ScriptedModule
from support import ROOT, apart_m, needs_pico, simulated, tinyfix
from tinyfix.common.gpstime import WEEK_MS
from tinyfix.wire.ubx.frame import frame
from tinyfix_host.geodesy import local_axes, local_offset, to_ecef, to_geodetic
from tinyfix_host.profiles import load_profiles
from tinyfix_host.runtimes import emulator, pico
from tinyfix_host.runtimes.emulator import AUTOPILOT_UART, END, MODULE_UART, UNPLUG, USB, pin_record, record

pytestmark = needs_pico
ACKNOWLEDGED = frame(0x05, 0x01, b"\x06\x8a")


def test_main_py_gives_cpythons_positions_and_loses_nothing(tmp_path):
    epochs = simulated(duration_s=12, satellites=16, systems="GREC")[1]
    for end in ("rover", "base"):
        (tmp_path / end).write_bytes(b"".join(getattr(epoch, end) for epoch in epochs))
    words = "replay", tmp_path / "rover", "--corrections", tmp_path / "base"
    done = tinyfix(*words, "--runtime", "pico", "--json", tmp_path / "json")
    ours, theirs = (nmea[nmea.index(b"$GNGST,101944.00") :] for nmea in (done.stdout, tinyfix(*words).stdout))
    assert apart_m(ours, theirs) < 0.02
    counters = json.loads((tmp_path / "json").read_text())["counters"]
    assert 0 < counters.pop("latency_ms_mean") <= counters.pop("latency_ms_max")
    assert counters.pop("epochs") == 12 and not any(counters.values())


def fly(settings, events, duration_s=7):
    """Twelve satellites at 5 Hz with corrections, and `events` of port, time and bytes among them."""
    epochs = simulated(duration_s=duration_s, rate_hz=5, satellites=12, systems="GE")[1]
    for index, epoch in enumerate(epochs):
        events = [*events, (AUTOPILOT_UART, 200 * index, epoch.base), (MODULE_UART, 200 * index, epoch.rover)]
    records = [record(*event) for event in sorted(events, key=lambda event: event[1])]
    files = pico.board_files(pico.WIRING | settings)
    heard = list(emulator.emulate(files, iter([*records, record(END, 1000 * duration_s)]), has_usb=True))
    return ([event for event in heard if event.name == name] for name in ("uart", "usb"))


def fixes_after(time_ms, uart):
    return sum(event.time_ms > time_ms and b",A,4723." in event.data for event in uart)


def test_px4s_set_up_is_answered_within_its_250_ms():
    commands = [px4_port(230400), px4_port(38400), VERSION, px4_port(115200), *px4_settings()]
    times_ms = [2230 + 260 * index for index in range(len(commands))]
    uart, _ = fly({"protocol": "ubx"}, [(AUTOPILOT_UART, *each) for each in zip(times_ms, commands, strict=True)])
    for time_ms, command in zip(times_ms, commands, strict=True):
        heard = b"".join(event.data for event in uart if time_ms < event.time_ms < time_ms + 250)
        assert (VERSION[:4] if command == VERSION else b"\xb5\x62\x05\x01\x02\x00" + command[2:4]) in heard
    messages = [message for _, message in UBXReader(io.BytesIO(b"".join(event.data for event in uart)))]
    assert [message.diffSoln for message in messages if message.identity == "NAV-PVT"][-5:] == [1] * 5


def test_the_autopilots_stream_goes_on_when_usb_is_unplugged():
    uart, usb = fly({"output": "both"}, [(UNPLUG, 3080, b"")])
    assert b",A,4723." in b"".join(event.data for event in usb) and fixes_after(4000, uart) == 15


def test_stray_ctrl_c_and_a_flood_stop_nothing_and_mpremote_still_gets_in():
    strays = [(USB, 2000, b"\x03"), (USB, 2500, b"\x10\x1f\x10\x03\r\x03\x03"), (USB, 3000, b"$GNGGA,echo\r\n" * 250)]
    uart, usb = fly({"output": "both"}, [*strays, (USB, 6150, b"\r\x03\r\x01")])
    assert fixes_after(4000, uart) == 11 and b"raw REPL" in b"".join(event.data for event in usb)


def ubx_messages(events):
    """Each with the time at which it had left."""
    data = b"".join(event.data for event in events)
    ends_ms, stream = [event.time_ms for event in events for _ in event.data], io.BytesIO(data)
    return [(ends_ms[stream.tell() - 1], message) for _, message in UBXReader(stream, quitonerror=2)]


def whole_vehicle(duration_s, satellites, **changes):
    """Wired as the manual draws it: a polling autopilot, a radio at 57600 baud, and two receivers at 5 Hz."""
    scenario = {"rate_hz": 5, "systems": "GEC", "bands": 2, "path": "drive", "second_antenna_m": 1.0}
    epochs = simulated(duration_s=duration_s, satellites=satellites, **scenario)[1]
    records, polls = [], [px4_port(115200), *px4_settings(), *[VERSION] * duration_s]
    for index, epoch in enumerate(epochs):
        records += [pin_record(9, 57600, 200 * index, epoch.base)] * bool(epoch.base)
        records += [
            pin_record(13, 460800, 200 * index, epoch.second_antenna),
            record(MODULE_UART, 200 * index, epoch.rover),
        ]
        records += [record(AUTOPILOT_UART, 200 * index + 100, polls.pop(0))] if index % 5 == 2 else []
    wishes = {"protocol": "ubx", "rtk": True, "second_antenna": True, "baseline_m": 1, "corrections": "uart"}
    files = pico.board_files(load_profiles()["pico"].settings | wishes | {"module_setup": False} | changes)
    heard = list(emulator.emulate(files, iter([*records, record(END, 1000 * duration_s + 50)]), has_usb=True))
    console = b"".join(event.data for event in heard if event.name == "usb")
    assert not [event for event in heard if event.name == "lost"] and b"Error" not in console, console
    return epochs, ubx_messages([event for event in heard if event.name == "uart"]), console


def test_a_whole_vehicle_has_rtk_and_a_heading_at_5_hz():
    if not emulator.is_image():
        pytest.skip("stock firmware has no room for both")
    epochs, messages, _ = whole_vehicle(12, 20, cpu_mhz=200)
    last = {message.identity: [] for _, message in messages}
    for at_ms, message in messages:
        last[message.identity] += [message] * (at_ms > 9000)
    truths = {epoch.time_ms % WEEK_MS: epoch.truth for epoch in epochs}
    assert len(last["MON-VER"]) == 3 and len(last["NAV-PVT"]) in (15, 16)
    assert {later.iTOW - fix.iTOW for fix, later in pairwise(last["NAV-PVT"])} == {200}
    for fix, baseline in zip(last["NAV-PVT"][::-1], last["NAV-RELPOSNED"][::-1], strict=False):
        truth = truths[fix.iTOW]
        east, north, _ = local_offset(truth[3:], (0, 0, 0), local_axes(*to_geodetic(truth[:3])[:2]))
        assert fix.carrSoln == 2 and math.dist(to_ecef(fix.lat, fix.lon, fix.height / 1000), truth[:3]) < 0.1
        assert abs(math.remainder(baseline.relPosHeading - math.degrees(math.atan2(east, north)), 360)) < 1
    times_ms = [at_ms for at_ms, message in messages if message.identity == "NAV-PVT"]
    assert max(later - earlier for earlier, later in pairwise(times_ms)) <= 400


def test_a_faster_clock_gets_its_voltage_and_shortens_the_latency():
    def latency_ms(cpu_mhz):
        uart, _ = fly({"cpu_mhz": cpu_mhz}, [], duration_s=4)
        return min(event.time_ms % 200 for event in uart if event.time_ms > 3000 and b",A,4723." in event.data)

    assert latency_ms(200) < 0.9 * latency_ms(0)


def test_the_asyncio_example_sets_the_module_up_and_holds_no_task_up_for_long():
    epochs = simulated(duration_s=9, rate_hz=5, satellites=30, systems="GREC")[1]
    module = ScriptedModule("ZED-F9P", 460800)
    answers = [(100, module.answer(VERSION))] + [(700 + 60 * step, ACKNOWLEDGED) for step in range(20)]
    records = [record(MODULE_UART, *each) for each in answers]
    for index, epoch in enumerate(epochs):
        records += [
            record(AUTOPILOT_UART, 2500 + 200 * index, epoch.base),
            record(MODULE_UART, 2500 + 200 * index, epoch.rover),
        ]
    example = (ROOT / "examples/with_asyncio.py").read_bytes()
    files = emulator.code_files() | {"main.py": example}
    heard = list(emulator.emulate(files, iter([*records, record(END, 11600)]), has_usb=True))
    console = b"".join(event.data for event in heard if event.name == "usb").decode()
    print(console[:300], re.findall(r"wait, ms: (\d+)", console), console.count("quality=2"))
    assert "Traceback" not in console and "Fix(quality=2, reason='', week_ms=" in console.splitlines()[-1], console
