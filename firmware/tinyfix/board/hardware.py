"""The board's UARTs, USB, LED and watchdog, none of which ever waits."""

import select
import sys
import time

import machine
import micropython

from ..compat import TYPE_CHECKING, const
from ..fix import DGNSS, NO_DATA, SPP

if TYPE_CHECKING:
    from typing import Any

    from ..fix import Fix

_READ_BYTES = const(256)  # small, so that a fragmented heap always has room
_LONGEST_BACKLOG_MS = const(250)
_USB_PACKET_BYTES = const(64)
_WATCHDOG_MS = const(8000)
_GRACE_MS = const(10000)
_RP2040_WATCHDOG_CTRL = const(0x40058000)
_RP2350_WATCHDOG_CTRL = const(0x400D8000)
# One second of the LED, in tenths.
_NO_DATA_BLINK = const(0b0000000001)
_NO_FIX_BLINK = const(0b0101010101)
_BLINKS = {SPP: 0b0000011111, DGNSS: 0b1111111111}
_ticks: "Any" = time


class Uart:
    def __init__(self, pins: str, baud: int, receive_bytes: int, send_bytes: int) -> None:
        numbers = [int(part) for part in pins.split(",")]
        self._options: dict[str, Any] = {"rxbuf": receive_bytes, "timeout": 0}
        if len(numbers) == 3:
            self._options.update(tx=machine.Pin(numbers[1]), rx=machine.Pin(numbers[2]))
        if sys.platform != "pyboard":  # whose UARTs have no buffer for sending
            self._options["txbuf"] = send_bytes
        self._uart = machine.UART(numbers[0], baud, **self._options)
        self._baud, self._capacity, self._room = baud, receive_bytes, send_bytes
        self._unsent, self._tick = 0, _ticks.ticks_ms()
        self.overruns = 0

    def set_baud(self, baud: int) -> None:
        self._uart.init(baud, **self._options)
        self._baud = baud

    def waiting(self) -> int:
        count: int = self._uart.any()
        return count

    def read(self) -> bytes:
        count = self._uart.any()
        self.overruns += count >= self._capacity - 1
        return (self._uart.read(min(count, _READ_BYTES)) or b"") if count else b""

    def backlog_ms(self) -> int:
        tick = _ticks.ticks_ms()
        sent = min(abs(_ticks.ticks_diff(tick, self._tick)), 10000) * (self._baud // 100) // 100
        if sent or not self._unsent:
            self._unsent, self._tick = max(self._unsent - sent, 0), tick
        return self._unsent * 10000 // self._baud

    def send(self, data: bytes | bytearray) -> bool:
        """All of it, or none if the line is too far behind or the buffer is full."""
        if self.backlog_ms() > _LONGEST_BACKLOG_MS or (self._unsent and self._unsent + len(data) > self._room):
            return False
        self._unsent += len(data)
        while data:  # Once is enough, unless one epoch is longer than the buffer.
            data = data[self._uart.write(data) or 0 :]
        return True


class Usb:
    overruns = 0

    def __init__(self, binary_input: bool) -> None:
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable.register(sys.stdout, select.POLLOUT)
        self._heard = _ticks.ticks_ms()
        self._binary_input = binary_input
        if binary_input:
            micropython.kbd_intr(-1)  # RTCM is full of Ctrl-C

    def read(self) -> bytes:
        data = bytearray()
        while len(data) < 128 and self._readable.poll(0):
            byte = sys.stdin.buffer.read(1)
            if not byte:
                break
            data.extend(byte)
        if data:
            tick = _ticks.ticks_ms()
            # After a pause, Ctrl-C on its own is a person or mpremote.
            if abs(_ticks.ticks_diff(tick, self._heard)) > 2000 and (data == b"\x03" or data[:2] == b"\r\x03"):
                raise KeyboardInterrupt
            self._heard = tick
        return bytes(data)

    def backlog_ms(self) -> int:
        return 0

    def send(self, data: bytes | bytearray) -> bool:
        """Gives up when nobody reads: a write would then wait."""
        for at in range(0, len(data), _USB_PACKET_BYTES):
            if not self._writable.poll(2):
                return False
            sys.stdout.buffer.write(data[at : at + _USB_PACKET_BYTES])
        return True

    def release(self) -> None:
        if self._binary_input:
            micropython.kbd_intr(3)


class Led:
    def __init__(self, pin: str, problems: list[str]) -> None:
        self._pin, self._lit = None, -1
        try:
            if pin:
                self._pin = machine.Pin(int(pin) if pin.isdigit() else pin, machine.Pin.OUT)
        except (ValueError, TypeError, OSError) as error:
            problems.append("led_pin does not open: %s" % error)

    def show(self, fix: "Fix", now_ms: int) -> None:
        blink = _NO_DATA_BLINK if fix.reason == NO_DATA else _BLINKS.get(fix.quality, _NO_FIX_BLINK)
        lit = blink >> now_ms // 100 % 10 & 1
        if self._pin and lit != self._lit:
            self._lit = lit
            self._pin.value(lit)


class Watchdog:
    """It starts some seconds after boot, so that Ctrl-C can always get in after a reset."""

    def __init__(self, wanted: bool) -> None:
        self._wanted = wanted
        self._watchdog: Any = None

    def feed(self, now_ms: int) -> None:
        if self._watchdog:
            self._watchdog.feed()
        elif self._wanted and now_ms > _GRACE_MS:
            self._wanted = False
            self._watchdog = machine.WDT(timeout=_WATCHDOG_MS)

    def release(self) -> None:
        """For the REPL. Only the RP2's can be switched off; others are fed by a timer from now on."""
        watchdog = self._watchdog
        if watchdog and sys.platform == "rp2":
            is_rp2350 = "RP2350" in sys.implementation._machine
            machine.mem32[_RP2350_WATCHDOG_CTRL if is_rp2350 else _RP2040_WATCHDOG_CTRL] = 0
        elif watchdog:
            timer = machine.Timer(0 if sys.platform == "esp32" else -1)
            timer.init(period=1000, callback=lambda _: watchdog.feed())
