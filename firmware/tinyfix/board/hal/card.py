"""An SD card on SPI, as a block device that never waits for a write (SD Physical Layer Simplified Specification, 7).

A card may be busy for 250 ms after any block. So writes join a queue, which `pump` works off in their order.
"""

import time

from ...common.compat import TYPE_CHECKING, const
from .bus import open_spi

if TYPE_CHECKING:
    from typing import Any

BLOCK_BYTES = const(512)
_START_HZ = const(400000)
_RUN_HZ = const(12000000)
_RESET = const(0)
_CHECK_VOLTAGE = const(8)
_SET_BLOCK_LENGTH = const(16)
_READ_BLOCK = const(17)
_WRITE_BLOCK = const(24)
_START_UP = const(41)
_APPLICATION = const(55)
_READ_CONDITIONS = const(58)
_IDLE = const(1)
_HIGH_CAPACITY = const(0x40)
_DATA_TOKEN = const(0xFE)
_ACCEPTED = const(5)
_ANSWER_BYTES = const(9)
_START_UP_MS = const(1000)
_READ_MS = const(100)
_LONGEST_BUSY_MS = const(2000)
_BLOCK_SIZE_QUERY = const(5)
_ticks: "Any" = time


class Card:
    """Its methods raise OSError, with a cause for the user."""

    def __init__(self, wires: str) -> None:
        self.longest_busy_ms = 0
        # On a full card, the search for a free cluster reads the whole table. In flight, it must give up.
        self.reads_left: int | None = None
        self._bus, self._select = open_spi(wires, _START_HZ)
        self._queue: list[tuple[int, bytes]] = []
        self._byte = bytearray(1)
        self._busy_since: int | None = None
        self._bus.write(b"\xff" * 10)
        if _IDLE not in (self._ask(_RESET, 0), self._ask(_RESET, 0)):
            raise OSError("no card answers")
        capacity, began = _HIGH_CAPACITY * (self._ask(_CHECK_VOLTAGE, 0x1AA) == _IDLE), _ticks.ticks_ms()
        while self._ask(_APPLICATION, 0) > _IDLE or self._ask(_START_UP, capacity << 24):
            if _since_ms(began) > _START_UP_MS:
                raise OSError("the card does not start")
        self._command(_READ_CONDITIONS, 0)
        self._address_step = 1 if self._bus.read(4, 0xFF)[0] & capacity else BLOCK_BYTES
        self._release()
        self._ask(_SET_BLOCK_LENGTH, BLOCK_BYTES)
        self._bus.init(baudrate=_RUN_HZ)

    def pump(self) -> bool:
        """Sends the next block, if the card can take it. True once it has written them all."""
        if self._is_busy():
            return False
        if not self._queue:
            return True
        number, block = self._queue.pop(0)
        is_refused = self._command(_WRITE_BLOCK, number * self._address_step)
        if not is_refused:
            self._bus.write(b"\xff\xfe")  # a pause, and the data's token
            self._bus.write(block)
            is_refused = self._bus.read(3, 0xFF)[2] & 31 != _ACCEPTED
        self._release()
        if is_refused:
            raise OSError("the card takes no more, or has come loose")
        self._busy_since = _ticks.ticks_ms()
        return False

    def drain(self) -> None:
        """This one waits."""
        while not self.pump():
            pass

    # MicroPython's protocol for a block device.

    def readblocks(self, number: int, buffer: bytearray) -> None:
        view = memoryview(buffer)
        for at in range(0, len(buffer), BLOCK_BYTES):
            wanted = number + at // BLOCK_BYTES
            queued = [block for own, block in self._queue if own == wanted]
            if queued:
                view[at : at + BLOCK_BYTES] = queued[-1]
            else:
                self._read_block(wanted, view[at : at + BLOCK_BYTES])

    def writeblocks(self, number: int, buffer: bytearray) -> None:
        for at in range(0, len(buffer), BLOCK_BYTES):
            self._queue.append((number + at // BLOCK_BYTES, bytes(memoryview(buffer)[at : at + BLOCK_BYTES])))

    def ioctl(self, query: int, _: int) -> int:
        return BLOCK_BYTES if query == _BLOCK_SIZE_QUERY else 0

    def _read_block(self, number: int, into: memoryview) -> None:
        if self.reads_left is not None:
            self.reads_left -= 1
            if self.reads_left < 0:
                raise OSError("the card is full, or its free space is in pieces")
        while self._is_busy():
            pass
        token, began = 0 if self._command(_READ_BLOCK, number * self._address_step) else 0xFF, _ticks.ticks_ms()
        while token == 0xFF and _since_ms(began) < _READ_MS:
            token = self._next_byte()
        if token == _DATA_TOKEN:
            self._bus.readinto(into, 0xFF)
            self._bus.write(b"\xff\xff")
        self._release()
        if token != _DATA_TOKEN:
            raise OSError("the card cannot be read, or has come loose")

    def _is_busy(self) -> bool:
        if self._busy_since is None:
            return False
        self._select(0)
        is_busy, busy_ms = self._next_byte() != 0xFF, _since_ms(self._busy_since)
        self._release()
        if not is_busy:
            self._busy_since = None
        elif busy_ms > _LONGEST_BUSY_MS:
            raise OSError("the card stays busy")
        else:
            self.longest_busy_ms = max(self.longest_busy_ms, busy_ms)
        return is_busy

    def _ask(self, index: int, argument: int) -> int:
        answer = self._command(index, argument)
        self._bus.write(b"\xff" * 4)  # Some answers are longer.
        self._release()
        return answer

    def _command(self, index: int, argument: int) -> int:
        """It leaves the card selected. On SPI, only the first two commands need their true checksums."""
        self._select(0)
        checksum = b"\x87" if index == _CHECK_VOLTAGE else b"\x95"
        self._bus.write(b"\xff" + bytes((0x40 | index,)) + argument.to_bytes(4, "big") + checksum)
        for _ in range(_ANSWER_BYTES):
            if self._next_byte() < 0x80:
                break
        return self._byte[0]

    def _next_byte(self) -> int:
        self._bus.readinto(self._byte, 0xFF)
        return self._byte[0]

    def _release(self) -> None:
        self._select(1)
        self._next_byte()


def _since_ms(tick: int) -> int:
    return int(_ticks.ticks_diff(_ticks.ticks_ms(), tick))
