"""main.py on real MicroPython, over pseudo-terminals."""

import json
import math
import os
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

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


@needs("gpsd")
def test_gpsd_reports_a_3d_dgps_fix_at_the_right_place(tmp_path):
    with (
        board(tmp_path, b"watchdog = off\nphd = on") as (autopilot, true_m),
        socket.create_server(("127.0.0.1", 0)) as wire,
    ):
        port = free_port()
        with running(["gpsd", "-N", "-n", "-b", "-S", str(port), f"tcp://127.0.0.1:{wire.getsockname()[1]}"]):
            wire.settimeout(20)
            with wire.accept()[0] as to_gpsd, socket.create_connection(("127.0.0.1", port)) as client:
                client.sendall(b'?WATCH={"enable":true,"json":true}\n')
                client.setblocking(False)
                heard, fixes, deadline_s = b"", [], time.monotonic() + 40
                while len(fixes) < 15:
                    assert time.monotonic() < deadline_s, heard[-1500:]
                    to_gpsd.sendall(available(autopilot, 0.1))
                    with suppress(BlockingIOError):
                        heard += client.recv(65536)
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
            os.write(usb, b"\x03")
            assert output_until(usb, b"tinyfix stopped")
