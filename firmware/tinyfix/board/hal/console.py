"""The USB console. It never waits for the host, and only a deliberate Ctrl-C stops the board."""

import select
import sys
import time

import machine
import micropython

from ...common.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

_PIECE_BYTES = const(63)  # A full packet of 64 would be followed by an empty one.
_MOST_PIECES = const(32)
_STALE_MS = const(500)  # What a terminal has not taken by then is dropped.
_READ_BYTES = const(128)
_CTRL_C = const(3)
_RETURN = const(13)
_BINARY_LASTS_MS = const(300)  # A pause this long ends a burst of RTCM, or of another program's probes.
_SECOND_CTRL_C_MS = const(2000)
_ESP32_PIECE_MS = const(6)  # Its console is a UART at 115200 baud, which always polls as writable.
# RP2040 data sheet, 4.1.2.5 and 4.1.4: the console's IN endpoint, and the number of the host's last frame.
_RP2_BUFFER_CONTROL = const(0x50100090)
_RP2_PACKET_WAITS = const(0x400)
_RP2_FRAME_NUMBER = const(0x50110048)

_ticks: "Any" = time


class Console:
    overruns = 0

    def __init__(self) -> None:
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable.register(sys.stdout, select.POLLOUT)
        self._pieces: list[bytes] = []
        self._heard_at = self._written_at = _ticks.ticks_ms()
        self._bus_then: object = None
        self._is_in_binary = False
        self._last_byte = 0
        micropython.kbd_intr(-1)

    def read(self) -> bytes:
        """Call it often, even to throw the bytes away: behind a full buffer, no Ctrl-C would be seen."""
        data = b""
        while len(data) < _READ_BYTES and self._readable.poll(0):
            byte = sys.stdin.buffer.read(1)
            if not byte:
                break
            self._watch_for_interrupt(byte[0])
            data += byte
        if data:
            self._heard_at = _ticks.ticks_ms()
        elif self._last_byte:
            quiet_ms = _since_ms(self._heard_at)
            self._is_in_binary = self._is_in_binary and quiet_ms < _BINARY_LASTS_MS
            self._last_byte *= quiet_ms < _SECOND_CTRL_C_MS
        return data

    def backlog_ms(self) -> int:
        return 0

    def send(self, data: bytes | bytearray) -> bool:
        """All of it, or none if too much waits."""
        if self._pieces and _since_ms(self._written_at) > _STALE_MS:
            self._pieces.clear()
        if len(self._pieces) > _MOST_PIECES:
            return False
        for at in range(0, len(data), _PIECE_BYTES):
            self._pieces.append(bytes(data[at : at + _PIECE_BYTES]))
        self.write_some()
        return True

    def say(self, text: str) -> None:
        self.send(b"tinyfix: " + text.encode() + b"\r\n")

    def write_some(self) -> bool:
        """True if more waits for a host that is taking it."""
        while self._pieces and self._has_room():
            self._written_at, self._bus_then = _ticks.ticks_ms(), _bus_state()
            sys.stdout.buffer.write(self._pieces.pop(0))
        return bool(self._pieces) and _since_ms(self._written_at) <= _ESP32_PIECE_MS

    def release(self) -> None:
        micropython.kbd_intr(_CTRL_C)

    def _has_room(self) -> bool:
        """On an RP2 whose cable is pulled, stdout polls as writable and a write hangs. So the bus must show life."""
        if not self._writable.poll(0):
            return False
        if sys.platform == "rp2":
            return not machine.mem32[_RP2_BUFFER_CONTROL] & _RP2_PACKET_WAITS and _bus_state() != self._bus_then
        return sys.platform != "esp32" or _since_ms(self._written_at) >= _ESP32_PIECE_MS

    def _watch_for_interrupt(self, byte: int) -> None:
        """mpremote sends a return and Ctrl-C, and a person presses Ctrl-C twice. What follows is left for the REPL."""
        if byte == _CTRL_C and not self._is_in_binary:
            if self._last_byte in (_RETURN, _CTRL_C):
                raise KeyboardInterrupt
        elif byte > 126 or (byte < 32 and byte not in (9, 10, _RETURN)):
            self._is_in_binary = True
        self._last_byte = byte if byte and not self._is_in_binary else -1


def _bus_state() -> object:
    if sys.platform != "rp2":
        return None
    return machine.mem32[_RP2_BUFFER_CONTROL], machine.mem32[_RP2_FRAME_NUMBER]


def _since_ms(tick: int) -> int:
    return abs(int(_ticks.ticks_diff(_ticks.ticks_ms(), tick)))
