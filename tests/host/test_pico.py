"""The linked firmware on the emulated Pico: on stock MicroPython or an image, whichever TINYFIX_PICO_UF2 names."""

import io
import json

from pyubx2 import UBXReader

from board.conversations import VERSION, px4_port, px4_settings
from support import apart_m, needs_pico, simulated, tinyfix
from tinyfix_host.runtimes import emulator, pico
from tinyfix_host.runtimes.emulator import AUTOPILOT_UART, END, MODULE_UART, UNPLUG, USB, record

pytestmark = needs_pico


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
