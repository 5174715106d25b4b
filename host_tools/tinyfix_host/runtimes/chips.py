"""Inertial sensors for the emulator to play: what each must be set to, and how its FIFO is laid out."""

import math
import struct
from collections.abc import Iterator, Sequence
from typing import Any

_G_M_S2 = 9.80665
_LONGEST_GAP_MS = 100
_SLOW_SHARE = 1.007  # No chip's oscillator is exact.
# See devices.mjs. `needs` has the registers that must hold these values before any sample comes.
_CHIPS: dict[str, dict[str, Any]] = {
    "icm42688": {
        "address": 0x68, "identity": [0x75, 0x47], "reset": [0x11, 0x01], "flush": [0x4B, 0x02],
        "count": 0x2E, "data": 0x30, "capacity": 2048,
        "needs": [[0x4E, 0x0F], [0x4F, 0x08], [0x50, 0x08], [0x16, 0x40], [0x5F, 0x07], [0x4C, 0x30]],
    },
    "lsm6dsox": {
        "address": 0x6B, "identity": [0x0F, 0x6C], "reset": [0x12, 0x01], "flush": [0x0A, 0x00],
        "count": 0x3A, "data": 0x78, "capacity": 3066, "word": 7,
        "needs": [[0x10, 0x44], [0x11, 0x4C], [0x09, 0x44], [0x0A, 0x06], [0x12, 0x44]],
    },
    "mpu6050": {
        "address": 0x68, "identity": [0x75, 0x68], "reset": [0x6B, 0x80], "flush": [0x6A, 0x04],
        "count": 0x72, "data": 0x74, "capacity": 1024,
        "needs": [[0x6B, 0x01], [0x19, 9], [0x1A, 3], [0x1B, 0x18], [0x1C, 0x18], [0x23, 0x78], [0x6A, 0x40]],
    },
}  # fmt: skip


def description(name: str, wires: str) -> dict[str, Any]:
    return _CHIPS[name] | {"kind": "imu", "wires": wires.split(",")}


def fifo_bytes(name: str, force_m_s2: Sequence[float], rate_rad_s: Sequence[float]) -> bytes:
    per_g, per_deg_s = (1 / 0.488e-3, 1 / 0.07) if name == "lsm6dsox" else (2048, 16.4)
    values = [per_g * each / _G_M_S2 for each in force_m_s2] + [per_deg_s * math.degrees(each) for each in rate_rad_s]
    counts = [min(max(round(value), -32767), 32767) for value in values]
    if name == "lsm6dsox":
        return struct.pack("<B3hB3h", 1 << 3, *counts[3:], 2 << 3, *counts[:3])
    return struct.pack(">B6h3x", 0x68, *counts) if name == "icm42688" else struct.pack(">6h", *counts)


class Sampler:
    """The chip samples on its own clock what a recording has at other times."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._last: tuple[int, list[float]] | None = None
        self._due_ms = 0.0

    def packets(self, at_ms: int, values: list[float]) -> Iterator[tuple[float, bytes]]:
        """Those that fall due up to this sample, each with its time."""
        (then_ms, before), self._last = self._last or (at_ms - 1, values), (at_ms, values)
        if not 0 < at_ms - then_ms <= _LONGEST_GAP_MS or self._due_ms < then_ms:
            then_ms, before, self._due_ms = at_ms - 1, values, at_ms
        while self._due_ms <= at_ms:
            share = (self._due_ms - then_ms) / (at_ms - then_ms)
            between = [old + share * (new - old) for old, new in zip(before, values, strict=True)]
            yield self._due_ms, fifo_bytes(self._name, between[:3], between[3:])
            self._due_ms += _SLOW_SHARE * (9.6 if self._name == "lsm6dsox" else 10.0)
