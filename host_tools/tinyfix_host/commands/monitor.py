"""Run the board's main loop on this computer, with the module on a serial port and corrections from
another port or an NTRIP caster (set ntrip_host and the rest). Ctrl-C ends it."""

import argparse
import socket
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, BinaryIO

import serial

from tinyfix.board.loop import Loop
from tinyfix.board.ntrip import NtripClient
from tinyfix.fix import Fix, is_differential
from tinyfix.settings import Settings

from .. import options
from ..analysis.nmea_log import QUALITY_NAMES
from ..errors import UserError, say
from ..repl import open_serial

EXAMPLE = "tinyfix monitor /dev/ttyUSB0 --config tinyfix.conf --record flight1"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("port", metavar="PORT", help="the GNSS module's serial port")
    parser.add_argument("--corrections-port", metavar="PORT", help="a radio's serial port, at correction_baud")
    parser.add_argument(
        "--record", metavar="PREFIX", help="save both streams, as PREFIX-rover.bin and PREFIX-corrections.bin"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="a new file for the NMEA; - for stdout")
    parser.add_argument(
        "--duration", type=options.between(0, 1e9), default=1e9, metavar="S", help="stop after this long"
    )
    options.add_settings(parser)


class _SerialPort:
    overruns = 0

    def __init__(self, device: serial.Serial, recording: BinaryIO | None) -> None:
        self._device, self._recording = device, recording
        self.baud = device.baudrate

    def read(self) -> bytes:
        return _recorded(self._device.read(512), self._recording)

    def waiting(self) -> int:
        return self._device.in_waiting

    def send(self, data: bytes | bytearray) -> bool:
        return bool(self._device.write(data))

    def backlog_ms(self) -> int:
        return 0

    def set_baud(self, baud: int) -> None:
        self.baud = self._device.baudrate = baud


class _Output:
    overruns = 0

    def __init__(self, file: BinaryIO | None) -> None:
        self._file = file

    def read(self) -> bytes:
        return b""

    def send(self, data: bytes | bytearray) -> bool:
        _recorded(bytes(data), self._file)
        return True

    def backlog_ms(self) -> int:
        return 0


def _recorded(data: bytes, file: BinaryIO | None) -> bytes:
    if file and data:
        file.write(data)
        file.flush()
    return data


def run(arguments: argparse.Namespace) -> int:
    settings = Settings(**options.setting_changes(arguments))
    names = [f"{arguments.record}-{end}.bin" if arguments.record else None for end in ("rover", "corrections")]
    names.append(None if arguments.output == "-" else arguments.output)
    if taken := [name for name in names if name and Path(name).is_file()]:
        raise UserError(f"{taken[0]} exists already: choose another name")
    with ExitStack() as stack:
        device = stack.enter_context(open_serial(arguments.port, settings.module_baud))
        poll = _correction_source(arguments, settings, stack)
        rover_file, base_file, output = (stack.enter_context(open(name, "wb")) if name else None for name in names)
        start_s = time.monotonic()
        loop = Loop(
            settings,
            _SerialPort(device, rover_file),
            lambda now_ms, gga: _recorded(poll(now_ms, gga), base_file),
            [_Output(sys.stdout.buffer if arguments.output == "-" else output)],
            lambda: int(1000 * (time.monotonic() - start_s)),
        )
        loop.output.tell = say
        try:
            with suppress(KeyboardInterrupt):
                _watch(loop, start_s + arguments.duration)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise UserError(f"lost the serial port, or the disk is full: {error}") from None
    say(_status(loop.fix))
    return 0


def _correction_source(
    arguments: argparse.Namespace, settings: Settings, stack: ExitStack
) -> Callable[[int, bytes], bytes]:
    if arguments.corrections_port:
        radio = stack.enter_context(open_serial(arguments.corrections_port, settings.correction_baud))
        return lambda now_ms, gga: radio.read(512)
    if not settings.ntrip_host:
        return lambda now_ms, gga: b""
    if not settings.ntrip_mountpoint:
        raise UserError("ntrip_host is set, but ntrip_mountpoint is not")
    settings.corrections = "ntrip"

    def resolve(now_ms: int) -> Any:
        return socket.gethostbyname(settings.ntrip_host), settings.ntrip_port

    client = NtripClient(settings, resolve, say)
    stack.callback(client.close)
    return client.poll


def _watch(loop: Loop, until_s: float) -> None:
    """On a terminal the status rewrites its line; elsewhere each change of state gets one."""
    shown_s, state = 0.0, None
    while (now_s := time.monotonic()) < until_s:
        if not loop.step():
            time.sleep(0.004)
        if sys.stderr.isatty():
            if now_s - shown_s > 0.25:
                shown_s = now_s
                print(f"\x1b[K{_status(loop.fix)}\r", end="", file=sys.stderr, flush=True)
        elif state != (loop.fix.quality, loop.fix.reason):
            state = loop.fix.quality, loop.fix.reason
            say(_status(loop.fix))


def _status(fix: Fix) -> str:
    text = QUALITY_NAMES[fix.quality] + (f" ({fix.reason})" if fix.reason else "")
    if fix.quality:
        text += f" {fix.latitude_ndeg / 1e9:.7f} {fix.longitude_ndeg / 1e9:.7f} {fix.height_m - fix.geoid_m:.1f} m"
        text += f" ±{max(fix.sigma_m[:2]):.2f} m, {len(fix.used)} sats"
    return text + (f", age {fix.correction_age_s:.0f} s" if is_differential(fix.quality) else "")
