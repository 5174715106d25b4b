"""Three inertial sensors, each set to about 100 samples a second, 16 g and 2000 degrees a second, through its FIFO.

The registers are those of the makers' own drivers: InvenSense's Icm426xx and Motion Driver, and ST's lsm6dsox-pid.
"""

from math import radians
from struct import unpack_from

from ...common.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Protocol

    Counts = tuple[int, ...]  # three of the accelerometers, and three of the gyros

    class Bus(Protocol):
        i2c_address: int

        def fetch(self, register: int, into: bytearray | memoryview) -> None: ...
        def store(self, register: int, value: int) -> None: ...


_GRAVITY_M_S2 = 9.80665
_BUFFER_BYTES = const(224)
_ICM_BOTH_SENSORS = const(0x60)  # in a packet's header, whose top bit says that it is empty
_ICM_NO_VALUE = const(-32768)
_LSM_GYRO_TAG = const(1)
_LSM_ACCELEROMETER_TAG = const(2)


class Chip:
    """As it stands, this is an MPU-6050. The others differ in what they name anew."""

    addresses = 0x68, 0x69
    identity = 0x75, 0x68  # a register, and what it holds
    reset = 0x6B, 0x80
    # Wake on the gyro's clock; a filter of 42 Hz; a tenth of 1 kHz; the widest ranges; both sensors into the FIFO.
    set_up = b"\x6b\x01\x1a\x03\x19\x09\x1b\x18\x1c\x18\x23\x78"
    fifo_restart = b"\x6a\x04\x6a\x40"
    count_register = 0x72
    data_register = 0x74
    packet_bytes = 12
    fifo_packets = 85
    period_ms = 10.0
    force_m_s2 = _GRAVITY_M_S2 / 2048  # of one count
    rate_rad_s = radians(1 / 16.4)

    def __init__(self, bus: "Bus") -> None:
        self.overflows = 0
        self._bus, self._buffer, self._count = bus, bytearray(_BUFFER_BYTES), bytearray(2)

    def find_and_reset(self) -> bool:
        """`start` must follow, a tenth of a second later."""
        register, expected = self.identity
        for address in self.addresses:
            self._bus.i2c_address, answer = address, bytearray(1)
            try:
                self._bus.fetch(register, answer)
            except OSError:
                continue
            if answer[0] == expected:
                self._bus.store(*self.reset)
                return True
        return False

    def start(self) -> None:
        self._store_all(self.set_up + self.fifo_restart)

    def drain(self) -> "list[Counts]":
        """All the samples that wait. A full FIFO has lost some, and may have lost its place: it gives none."""
        self._bus.fetch(self.count_register, self._count)
        packets, samples = self._packets(), []
        if packets >= self.fifo_packets:
            self.overflows += 1
            self._store_all(self.fifo_restart)
            return []
        while packets:
            some = min(packets, _BUFFER_BYTES // self.packet_bytes)
            self._bus.fetch(self.data_register, memoryview(self._buffer)[: some * self.packet_bytes])
            samples += list(self._decode(range(0, some * self.packet_bytes, self.packet_bytes)))
            packets -= some
        return samples

    def _packets(self) -> int:
        return (self._count[0] << 8 | self._count[1]) // self.packet_bytes

    def _decode(self, starts: range) -> "Iterator[Counts]":
        for at in starts:
            yield unpack_from(b">6h", self._buffer, at)

    def _store_all(self, pairs: bytes) -> None:
        for at in range(0, len(pairs), 2):
            self._bus.store(pairs[at], pairs[at + 1])


class Icm42688(Chip):
    identity = 0x75, 0x47
    reset = 0x11, 0x01
    # Counts in bytes and big-endian; the widest ranges at 100 Hz; both sensors and the temperature into the FIFO; a
    # streaming FIFO; low noise. The last must be followed by a pause, which the next read of the FIFO gives it.
    set_up = b"\x4c\x30\x4f\x08\x50\x08\x5f\x07\x16\x40"
    fifo_restart = b"\x4b\x02\x4e\x0f"
    count_register = 0x2E
    data_register = 0x30
    packet_bytes = 16
    fifo_packets = 128

    def _decode(self, starts: range) -> "Iterator[Counts]":
        for at in starts:
            counts = unpack_from(b">6h", self._buffer, at + 1)
            # While the gyros start, all three hold the lowest value.
            if self._buffer[at] & 0xE0 == _ICM_BOTH_SENSORS and max(counts[3:]) != _ICM_NO_VALUE:
                yield counts


class Lsm6dsox(Chip):
    addresses = 0x6A, 0x6B
    identity = 0x0F, 0x6C
    reset = 0x12, 0x01
    # Whole values, and addresses that count up; the widest ranges at 104 Hz; both sensors into the FIFO.
    set_up = b"\x12\x44\x10\x44\x11\x4c\x09\x44"
    fifo_restart = b"\x0a\x00\x0a\x06"
    count_register = 0x3A
    data_register = 0x78
    packet_bytes = 7  # Each packet is of one sensor.
    fifo_packets = 430
    period_ms = 9.6
    force_m_s2 = 0.488e-3 * _GRAVITY_M_S2
    rate_rad_s = radians(0.07)

    def __init__(self, bus: "Bus") -> None:
        super().__init__(bus)
        self._halves: dict[int, Counts] = {}  # by tag

    def _packets(self) -> int:
        return (self._count[1] & 3) << 8 | self._count[0]

    def _decode(self, starts: range) -> "Iterator[Counts]":
        halves = self._halves
        for at in starts:
            halves[self._buffer[at] >> 3] = unpack_from(b"<3h", self._buffer, at + 1)
            if _LSM_GYRO_TAG in halves and _LSM_ACCELEROMETER_TAG in halves:
                yield halves.pop(_LSM_ACCELEROMETER_TAG) + halves.pop(_LSM_GYRO_TAG)


def chip_named(name: str, bus: "Bus") -> Chip:
    return {"icm42688": Icm42688, "lsm6dsox": Lsm6dsox, "mpu6050": Chip}[name](bus)
