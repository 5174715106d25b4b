"""main.py on real MicroPython, over pseudo-terminals."""

import json
import math
import os
import select
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest

from board.wiring import available, free_port, live_module, terminal
from support import needs, needs_micropython
from tinyfix_host.firmware_files import MAIN_FILE
from tinyfix_host.geodesy import to_ecef
from tinyfix_host.runtimes import micropython

pytestmark = needs_micropython


@contextmanager
def running(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def board(folder, settings, **environment):
    """Gives our end of the autopilot's UART, and the true position."""
    (folder / "tinyfix.conf").write_bytes(settings)
    with ExitStack() as stack:
        (module, module_name), (autopilot, autopilot_name) = (stack.enter_context(terminal()) for _ in range(2))
        environment |= {"UART0": module_name, "UART1": autopilot_name, "MAIN": str(MAIN_FILE)}
        command = micropython.command(Path(__file__).with_name("unix_board.py").read_text())
        stack.enter_context(running(command, cwd=folder, env=os.environ | environment, stdin=subprocess.DEVNULL))
        yield autopilot, stack.enter_context(live_module(module, lambda data: os.write(autopilot, data)))


def output_until(autopilot, wanted):
    output, deadline_s = b"", time.monotonic() + 40
    while wanted not in output:
        assert time.monotonic() < deadline_s, output[-1500:]
        output += available(autopilot, 0.1)
    return output


def connect(port):
    for _ in range(100):
        with suppress(ConnectionRefusedError):
            return socket.create_connection(("127.0.0.1", port))
        time.sleep(0.1)
    raise AssertionError("gpsd does not listen")


@needs("gpsd")
@pytest.mark.parametrize("protocol", ["nmea", "ubx"])
def test_gpsd_in_its_default_mode_reports_a_3d_dgps_fix_at_the_right_place(protocol, tmp_path):
    """It probes the board and tries to set it up, as it would any receiver."""
    settings, port = f"watchdog = off\nphd = on\nprotocol = {protocol}".encode(), free_port()
    with board(tmp_path, settings) as (autopilot, true_m), terminal() as (cable, name):
        os.chmod(name, 0o666)  # gpsd gives up its rights before it opens the port
        with running(["gpsd", "-N", "-n", "-S", str(port), name]), connect(port) as client:
            client.sendall(b'?WATCH={"enable":true,"json":true}\n')
            heard, fixes, deadline_s = b"", [], time.monotonic() + 40
            while len(fixes) < 15:
                assert time.monotonic() < deadline_s, heard[-1500:]
                for end in select.select([autopilot, cable, client], [], [], 0.1)[0]:
                    if end is client:
                        heard += client.recv(65536)
                    else:
                        os.write(autopilot + cable - end, os.read(end, 4096))
                fixes = [report for report in map(json.loads, heard.split(b"\n")[:-1]) if report.get("status") == 2]
    last = fixes[-1]
    assert last["mode"] == 3 and last["time"].startswith("2026-05-12T10:19")
    assert math.dist(to_ecef(last["lat"], last["lon"], last["altHAE"]), true_m) < 3


def test_a_broken_settings_file_and_an_exception_are_reported_and_survived(tmp_path):
    settings = b"watchdog = off\nsmothing_s = 5\nrate_hz = fast\nwifi_password hunter2\n\x00\x01"
    with board(tmp_path, settings, PLANT_FAULT="1") as (autopilot, _):
        output = output_until(autopilot, b",E,2,")
    text = b"".join(line[16:-3] for line in output.splitlines() if b"TXT" in line)
    assert b"the nearest is smoothing_s" in text and b"rate_hz" in text and b"hunter2" not in output
    assert b"restarting after ZeroDivisionError" in text


def test_corrections_and_output_over_usb_and_ctrl_c_gets_through(tmp_path):
    (tmp_path / "tinyfix.conf").write_text('watchdog = off\ncorrections = usb\noutput = usb\nautopilot_uart = ""')
    command = micropython.command(Path(__file__).with_name("unix_board.py").read_text())
    with terminal() as (module, module_name), terminal() as (usb, usb_name), open(usb_name, "r+b", 0) as console:
        environment = os.environ | {"UART0": module_name, "MAIN": str(MAIN_FILE)}
        with running(command, cwd=tmp_path, env=environment, stdin=console, stdout=console):
            with live_module(module, lambda data: os.write(usb, data)):
                output_until(usb, b",E,2,")
            quiet_until_s = time.monotonic() + 3
            while time.monotonic() < quiet_until_s:
                available(usb, 0.1)
            os.write(usb, b"\x03\x03")
            assert output_until(usb, b"tinyfix stopped")
