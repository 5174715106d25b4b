"""A port that only receives, on any pin of an RP2. PIO reads the bits, and DMA puts the bytes in a ring.

Neither needs the processor, so no byte is lost to a long epoch or a collection.
"""

from array import array

import machine
import rp2

from ...common.compat import const

# PIO's assembler empties the globals of the function that it reads, so this one is given its own.
_PROGRAM = """lambda: (
    wait(0, pin, 0),  # the start bit
    set(x, 7)[10],  # on to the middle of the first data bit
    label("bit"),
    in_(pins, 1),
    jmp(x_dec, "bit")[6],
    in_(null, 24),  # This moves the byte to the word's low end, and pushes it.
    wait(1, pin, 0),  # the stop bit, or the end of a break
)"""
_CYCLES_PER_BIT = const(8)
_RX_REQUEST = const(4)  # DMA's number for the first state machine's bytes
_WRITE_ADDRESS_TRIGGER = const(11)  # among a channel's registers
_READ_BYTES = const(255)
_MARK = const(0xA5)  # It is left on the last byte read. If it has gone, the ring has been overrun.


_assemble = rp2.asm_pio(in_shiftdir=rp2.PIO.SHIFT_RIGHT, autopush=True, fifo_join=rp2.PIO.JOIN_RX)
_program = _assemble(eval(_PROGRAM, {}))


class PinPort:
    def __init__(self, number: int, pin: int, baud: int, receive_bytes: int) -> None:
        """`number` is that of a free state machine of the first PIO."""
        self.overruns = self._read_at = 0
        self._pin = machine.Pin(pin, machine.Pin.IN, machine.Pin.PULL_UP)
        self._ring = bytearray(receive_bytes)
        self._ring[-1] = _MARK
        self._machine = rp2.StateMachine(number)
        # One channel fills the ring, and then starts another, which sends it back to the ring's start.
        filler, rewinder = self._filler, self._rewinder = rp2.DMA(), rp2.DMA()
        filling = filler.pack_ctrl(size=0, inc_read=False, treq_sel=_RX_REQUEST + number, chain_to=rewinder.channel)
        filler.config(read=self._machine, write=self._ring, count=receive_bytes, ctrl=filling)
        self._start_address = array("I", [filler.write])
        trigger = filler.registers[_WRITE_ADDRESS_TRIGGER:]
        rewinding = rewinder.pack_ctrl(inc_read=False, inc_write=False)
        rewinder.config(read=self._start_address, write=trigger, count=1, ctrl=rewinding, trigger=True)
        self.set_baud(baud)

    def set_baud(self, baud: int) -> None:
        self.baud = baud
        self._machine.init(_program, freq=_CYCLES_PER_BIT * baud, in_base=self._pin)
        self._machine.active(1)

    def waiting(self) -> int:
        count: int = (self._filler.write - self._start_address[0] - self._read_at) % len(self._ring)
        return count

    def read(self) -> bytes:
        ring, start, count = self._ring, self._read_at, self.waiting()
        if ring[start - 1] != _MARK:
            self.overruns += 1
        elif not count:
            return b""
        end = min(start + min(count, _READ_BYTES), len(ring))
        data = bytes(memoryview(ring)[start:end])
        self._read_at, ring[end - 1] = end % len(ring), _MARK
        return data

    def send(self, data: bytes | bytearray) -> bool:
        return False

    def backlog_ms(self) -> int:
        return 0

    def close(self) -> None:
        """DMA would go on writing to a ring that has been freed."""
        self._machine.active(0)
        self._rewinder.close()
        self._filler.close()
