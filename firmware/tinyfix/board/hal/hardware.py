"""The board's UARTs, LED and watchdog, none of which ever waits."""

import sys
import time

import machine

from ...common.compat import TYPE_CHECKING, const
from ...fix import DGNSS, NO_DATA, RTK_FIXED, RTK_FLOAT, SPP

if TYPE_CHECKING:
    from typing import Any

    from ...fix import Fix

_READ_BYTES = const(255)  # With its closing zero, this fills 16 blocks of the heap.
_FEW_BYTES = const(31)
_LONGEST_BACKLOG_MS = const(250)
_SMALLEST_BUFFER = const(256)  # ESP-IDF refuses 128 bytes or fewer.
# Below a character's time, which is 3 ms at 4800 baud, an ESP32 interrupts for every byte. No read waits for it.
_ESP32_PAUSE_MS = const(3)
_WATCHDOG_MS = const(8000)
_GRACE_MS = const(10000)
_RP2040_WATCHDOG_CTRL = const(0x40058000)
_RP2350_WATCHDOG_CTRL = const(0x400D8000)
# One second of the LED, in tenths.
_NO_DATA_BLINK = const(0b0000000001)
_NO_FIX_BLINK = const(0b0101010101)
_JAMMING_BLINK = const(0b0000010100)  # An alarm takes every other second.
_SPOOFING_BLINK = const(0b0001010100)
_BLINKS = {SPP: 0b0000011111, DGNSS: 0b1111111111, RTK_FLOAT: 0b1111111010, RTK_FIXED: 0b1111111110}
_ticks: "Any" = time


class Uart:
    def __init__(self, pins: str, baud: int, receive_bytes: int, send_bytes: int) -> None:
        receive_bytes, send_bytes = max(receive_bytes, _SMALLEST_BUFFER), max(send_bytes, _SMALLEST_BUFFER)
        numbers = [int(part) for part in pins.split(",")]
        self._options: dict[str, Any] = {"rxbuf": receive_bytes, "timeout": 0}
        if len(numbers) == 3:
            self._options.update(tx=machine.Pin(numbers[1]), rx=machine.Pin(numbers[2]))
        if sys.platform != "pyboard":  # whose UARTs have no buffer for sending
            self._options["txbuf"] = send_bytes
        if sys.platform == "esp32":
            self._options["timeout_char"] = _ESP32_PAUSE_MS
        self._uart = machine.UART(numbers[0], baud, **self._options)
        self.baud, self._capacity, self._room = baud, receive_bytes, send_bytes
        self._unsent, self._tick = 0, _ticks.ticks_ms()
        self.overruns = 0

    def set_baud(self, baud: int) -> None:
        self._uart.init(baud, **self._options)
        self.baud = baud

    def waiting(self) -> int:
        count: int = self._uart.any()
        return count

    def read(self) -> bytes:
        count = self._uart.any()
        self.overruns += count >= self._capacity - 1
        try:
            return (self._uart.read(min(count, _READ_BYTES)) or b"") if count else b""
        except MemoryError:  # No byte has been taken yet, and the heap has smaller gaps.
            return self._uart.read(min(count, _FEW_BYTES)) or b""

    def backlog_ms(self) -> int:
        tick = _ticks.ticks_ms()
        sent = min(abs(_ticks.ticks_diff(tick, self._tick)), 10000) * (self.baud // 100) // 100
        if sent or not self._unsent:
            self._unsent, self._tick = max(self._unsent - sent, 0), tick
        return self._unsent * 10000 // self.baud

    def send(self, data: bytes | bytearray) -> bool:
        """All of it, or none if the line is too far behind or the buffer is full."""
        if self.backlog_ms() > _LONGEST_BACKLOG_MS or (self._unsent and self._unsent + len(data) > self._room):
            return False
        self._unsent += len(data)
        while data:  # Once is enough, unless one epoch is longer than the buffer.
            data = data[self._uart.write(data) or 0 :]
        return True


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
        if (fix.jamming or fix.spoofing) and now_ms // 1000 & 1:
            blink = _SPOOFING_BLINK if fix.spoofing else _JAMMING_BLINK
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
            from .ticker import start_ticker

            start_ticker(watchdog.feed)
