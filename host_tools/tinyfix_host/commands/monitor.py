"""Run the board's main loop on this computer, with the module on a serial port and corrections from
another port or an NTRIP caster (set ntrip_host and the rest). Ctrl-C ends it. With mode = base
it sends corrections instead: to -o, to --serve, and with ntrip_upload to the caster.

Exit status: 1 if the module sent no raw measurements."""

import argparse
import socket
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, nullcontext, suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import serial
from rich.console import Console
from rich.live import Live

from tinyfix.board.loop import Loop
from tinyfix.board.net.ntrip import NtripClient
from tinyfix.board.net.upload import NtripUpload
from tinyfix.config.clashes import idle_for_the_engine
from tinyfix.fix import NO_DATA
from tinyfix.settings import Settings

from .. import options
from ..errors import UserError, say
from ..live_view import screen, status_line
from ..output import refuse_overwriting
from ..repl import open_serial
from ..tcp_server import TcpServer, listening_address

if TYPE_CHECKING:
    from tinyfix.board.hal.ports import Port

EXAMPLE = "tinyfix monitor /dev/ttyUSB0 --config tinyfix.conf --record flight1"
_REDRAW_S = 0.25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("port", metavar="PORT", help="the GNSS module's serial port")
    parser.add_argument("--corrections-port", metavar="PORT", help="a radio's serial port, at correction_baud")
    parser.add_argument(
        "--record", metavar="PREFIX", help="save both streams, as PREFIX-rover.bin and PREFIX-corrections.bin"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="a new file for the NMEA; - for stdout")
    parser.add_argument(
        "--serve",
        metavar="[HOST:]PORT",
        help="send the output to TCP clients too; HOST is loopback unless named",
    )
    parser.add_argument(
        "--duration", type=options.between(0, 1e9), default=1e9, metavar="S", help="stop after this long"
    )
    options.add_settings(parser)


class _SerialPort:
    overruns = 0

    def __init__(self, device: serial.Serial, recording: BinaryIO | None) -> None:
        self._device, self._recording = device, recording
        self.baud = device.baudrate
        self.read_bytes = 0

    def read(self) -> bytes:
        data = self._device.read(512)
        self.read_bytes += len(data)
        return _recorded(data, self._recording)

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
    for warning in idle_for_the_engine(vars(settings)):
        say(warning)
    names = [f"{arguments.record}-{end}.bin" if arguments.record else None for end in ("rover", "corrections")]
    names.append(None if arguments.output == "-" else arguments.output)
    refuse_overwriting(names, [arguments.config])
    if taken := [name for name in names if name and Path(name).is_file() and Path(name).stat().st_size]:
        raise UserError(f"{taken[0]} exists already: choose another name")
    with ExitStack() as stack:
        device = stack.enter_context(open_serial(arguments.port, settings.module_baud))
        poll, outlets = _correction_source(arguments, settings, stack)
        if arguments.serve:
            outlets.append(stack.enter_context(closing(TcpServer(*listening_address(arguments.serve)))))
        rover_file, base_file, output = (stack.enter_context(open(name, "wb")) if name else None for name in names)
        module, start_s = _SerialPort(device, rover_file), time.monotonic()
        loop = Loop(
            settings,
            module,
            lambda now_ms, gga: _recorded(poll(now_ms, gga), base_file),
            [_Output(sys.stdout.buffer if arguments.output == "-" else output), *outlets],
            lambda: int(1000 * (time.monotonic() - start_s)),
        )
        loop.output.tell, failure = say, ""
        try:
            with suppress(KeyboardInterrupt):
                _watch(loop, start_s + arguments.duration, shares_terminal=arguments.output == "-")
        except BrokenPipeError:
            raise
        except OSError as error:
            failure = f"lost the serial port, or the disk is full: {error}"
    counters = loop.engine.counters()
    if not counters["epochs"] + counters["timeless_epochs"]:
        _clear_away([Path(name) for name in names if name], keeps_content=bool(module.read_bytes))
        what = "no raw measurements" if module.read_bytes else "no data"
        failure = failure or f"{what} came from {arguments.port}: check the module, its wiring and module_baud"
    if failure:
        raise UserError(failure)
    say(status_line(loop.fix))
    return 0


def _clear_away(paths: list[Path], keeps_content: bool) -> None:
    """The files of a run that failed must not stand in the way of the next."""
    for path in filter(Path.is_file, paths):
        if keeps_content and path.stat().st_size:
            spare = next(name for number in count(1) if not (name := Path(f"{path}.failed{number}")).exists())
            say(f"{path} is kept as {path.rename(spare)}")
        else:
            path.unlink()


def _correction_source(
    arguments: argparse.Namespace, settings: Settings, stack: ExitStack
) -> "tuple[Callable[[int, bytes], bytes], list[Port]]":
    """What the loop polls. An upload is polled in the same way, and is a port to send to as well."""
    is_base = settings.mode == "base"
    if settings.ntrip_upload and not (is_base and settings.ntrip_host):
        raise UserError("ntrip_upload needs mode = base, and ntrip_host")
    if arguments.corrections_port and not settings.ntrip_upload:
        radio = stack.enter_context(open_serial(arguments.corrections_port, settings.correction_baud))
        return lambda now_ms, gga: radio.read(512), []
    if not settings.ntrip_host or is_base != settings.ntrip_upload:
        return lambda now_ms, gga: b"", []
    if not settings.ntrip_mountpoint:
        raise UserError("ntrip_host is set, but ntrip_mountpoint is not")

    def resolve(now_ms: int) -> Any:
        return socket.gethostbyname(settings.ntrip_host), settings.ntrip_port

    if is_base:
        upload = stack.enter_context(closing(NtripUpload(settings, resolve, say)))
        return upload.poll, [upload]
    settings.corrections = "ntrip"
    return stack.enter_context(closing(NtripClient(settings, resolve, say))).poll, []


def _watch(loop: Loop, until_s: float, shares_terminal: bool) -> None:
    """A terminal shows live bars. Elsewhere, or where NMEA would tear them, each change of state gets a line."""
    console, shown_s, state = Console(stderr=True), 0.0, None
    is_live = sys.stderr.isatty() and not (shares_terminal and sys.stdout.isatty())
    with Live(console=console, auto_refresh=False, redirect_stdout=False) if is_live else nullcontext() as live:
        while (now_s := time.monotonic()) < until_s:
            if not loop.step():
                time.sleep(0.004)
            if live and now_s - shown_s > _REDRAW_S:
                shown_s, tracks = now_s, [] if loop.fix.reason == NO_DATA else loop.engine.rover.seen
                live.update(screen(loop.fix, tracks, console.encoding.startswith("utf")), refresh=True)
            elif not live and state != (loop.fix.quality, loop.fix.reason):
                state = loop.fix.quality, loop.fix.reason
                say(status_line(loop.fix))
