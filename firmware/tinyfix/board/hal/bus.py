"""A chip's registers on I2C or SPI, and a pin that counts pulses."""

import time

import machine

from ...common.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

_I2C_HZ = const(400000)
_SPI_HZ = const(4000000)
_SPI_READ = const(0x80)
_ticks: "Any" = time


def open_spi(wires: str, hertz: int) -> "tuple[Any, Any]":
    """From `spi,number,SCK,MOSI,MISO,CS`: the bus, and the pin that selects the chip while it is low."""
    number, sck, mosi, miso, select = [int(part) for part in wires.split(",")[1:]]
    bus = machine.SPI(number, hertz, sck=machine.Pin(sck), mosi=machine.Pin(mosi), miso=machine.Pin(miso))
    return bus, machine.Pin(select, machine.Pin.OUT, value=1)


class Registers:
    """Its methods raise OSError if no chip answers on I2C."""

    def __init__(self, wires: str) -> None:
        self.i2c_address = 0
        self._select = None
        if wires.startswith("spi"):
            self._bus, self._select = open_spi(wires, _SPI_HZ)
        else:
            number, sda, scl = [int(part) for part in wires.split(",")[1:]]
            self._bus = machine.I2C(number, sda=machine.Pin(sda), scl=machine.Pin(scl), freq=_I2C_HZ)

    def fetch(self, register: int, into: "bytearray | memoryview") -> None:
        if not self._select:
            self._bus.readfrom_mem_into(self.i2c_address, register, into)
            return
        self._select(0)
        self._bus.write(bytes((register | _SPI_READ,)))
        self._bus.readinto(into)
        self._select(1)

    def store(self, register: int, value: int) -> None:
        if not self._select:
            self._bus.writeto_mem(self.i2c_address, register, bytes((value,)))
            return
        self._select(0)
        self._bus.write(bytes((register, value)))
        self._select(1)


class Pulses:
    def __init__(self, pin: str) -> None:
        self._tick: int | None = None
        self._pin = machine.Pin(int(pin) if pin.isdigit() else pin, machine.Pin.IN)
        try:
            self._pin.irq(self._note, machine.Pin.IRQ_RISING, hard=True)
        except TypeError:  # An ESP32 has only handlers that wait for the interpreter.
            self._pin.irq(self._note, machine.Pin.IRQ_RISING)

    def take_age_ms(self) -> int | None:
        """Of a pulse that has come since the last call."""
        tick, self._tick = self._tick, None
        return None if tick is None else int(_ticks.ticks_diff(_ticks.ticks_ms(), tick))

    def _note(self, _: object) -> None:
        self._tick = _ticks.ticks_ms()
