"""A connection to a board's MicroPython REPL, by way of mpremote."""

import errno
import io
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

import serial
from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport
from serial.tools import list_ports

from .errors import UserError

# Raspberry Pi, MicroPython, Espressif, and the USB bridges on ESP32 boards.
_VENDORS = (0x2E8A, 0xF055, 0x303A, 0x10C4, 0x1A86, 0x0403)


def find_port() -> str:
    ports = sorted(port.device for port in list_ports.comports() if port.vid in _VENDORS)
    if not ports:
        raise UserError(
            "no board found: plug it in with a data cable, or name it with --port. A board that shows up as "
            "a drive (RPI-RP2) has no MicroPython yet: copy the .uf2 from micropython.org/download onto it"
        )
    if len(ports) > 1:
        raise UserError(f"several ports could be the board ({', '.join(ports)}): choose one with --port")
    return ports[0]


def open_serial(port: str, baud: int) -> serial.Serial:
    try:
        return serial.Serial(port, baud, timeout=0, exclusive=True)
    except (OSError, ValueError) as error:
        cause = getattr(error, "errno", None)
    if cause in (errno.EACCES, errno.EPERM):
        raise UserError(f"no permission for {port}: run `sudo usermod -aG dialout $USER`, then log in again")
    if cause == errno.ENOENT:
        raise UserError(f"there is no port {port}: is the device plugged in?")
    raise UserError(f"cannot open {port}: it is no serial port, or another program has it open")


@contextmanager
def connect(port: str | None) -> Iterator[Any]:
    """mpremote's transport, at the raw REPL. Whatever ran on the board has been interrupted."""
    port = port or find_port()
    open_serial(port, 115200).close()  # mpremote does not say why a port fails to open
    board = SerialTransport(port, timeout=2)
    try:
        _enter(board, port)
        yield board
    except TransportExecError as error:
        raise UserError(f"the board reports: {error.error_output.strip().splitlines()[-1]}") from None
    except (TransportError, serial.SerialException):
        raise UserError(f"lost the board on {port}: plug it in again, and repeat the command") from None
    finally:
        with suppress(OSError):
            board.exit_raw_repl()
        board.serial.close()


def _enter(board: Any, port: str) -> None:
    for _ in range(3):  # a board that has only just booted may miss the first Ctrl-C
        # No soft reset: on some boards it would stop the timer that feeds the watchdog.
        with suppress(TransportError), redirect_stdout(io.StringIO()):
            board.enter_raw_repl(soft_reset=False, timeout_overall=2)
            return
    raise UserError(
        f"no MicroPython answers on {port}: install it from micropython.org/download, or choose another --port"
    )
