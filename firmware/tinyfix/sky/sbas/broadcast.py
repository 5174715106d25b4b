"""Follows one SBAS satellite, and hands each of its messages to the part that reads it."""

from ...common.compat import const
from ...common.gpstime import elapsed_ms
from ...common.kernels import bits, crc24q
from .grid import Grid
from .satellites import Satellites

# The types of message.
_TEST = const(0)
_MASK = const(1)
_FIRST_FAST = const(2)
_LAST_FAST = const(5)
_INTEGRITY = const(6)
_DEGRADATION = const(7)
_GRID_MASK = const(18)
_MIXED = const(24)
_LONG_TERM = const(25)
_DELAYS = const(26)

_MESSAGE_BYTES = const(32)
_PADDING_BITS = const(6)
_SILENT_MS = const(20000)  # By then, every UDRE has timed out.
_TEST_LASTS_MS = const(60000)
# WAAS, EGNOS, GAGAN and MSAS: the longitude from which each one is preferred, going east, and its PRNs.
_PROVIDERS = (
    (-180, (131, 133, 135, 138)),
    (-30, (120, 121, 123, 124, 126, 136)),
    (50, (127, 128, 132)),
    (110, (129, 137, 139)),
)


class Broadcast:
    def __init__(self, changed: set[int]) -> None:
        self.prn = 0  # of the satellite that is followed
        self.satellites, self.grid = Satellites(changed), Grid()
        self._changed = changed
        self._heard_ms = 0
        self._tested_ms: dict[int, int] = {}  # by PRN: when it last said that it is being tested

    def is_silent(self, now_ms: int) -> bool:
        return not self.prn or abs(elapsed_ms(now_ms, self._heard_ms)) > _SILENT_MS

    def is_in_test(self, now_ms: int) -> bool:
        return any(abs(elapsed_ms(now_ms, then_ms)) < _TEST_LASTS_MS for then_ms in self._tested_ms.values())

    def read(self, prn: int, message: bytes, now_ms: int) -> bool:
        """Take 250 bits, from the preamble to the parity. False if they are damaged."""
        message = message[:_MESSAGE_BYTES]
        aligned = (int.from_bytes(message, "big") >> _PADDING_BITS).to_bytes(_MESSAGE_BYTES, "big")
        if len(message) < _MESSAGE_BYTES or crc24q(aligned, 0, _MESSAGE_BYTES) or not any(aligned):
            return False
        kind = bits(message, 8, 6)
        if kind == _TEST:  # Nothing that it has sent may be used, nor what it sends in the next minute (A.4.4.1).
            self._tested_ms[prn] = now_ms
            if prn == self.prn:
                self._start(0, False)
        elif self._follows(prn, now_ms):
            self._heard_ms = now_ms
            self._read_data(kind, message, now_ms)
        return True

    def _follows(self, prn: int, now_ms: int) -> bool:
        """We stay with one satellite until it falls silent, or one is heard whose provider serves this place."""
        if prn in self._tested_ms and abs(elapsed_ms(now_ms, self._tested_ms[prn])) < _TEST_LASTS_MS:
            return False
        self._tested_ms.pop(prn, None)
        if prn != self.prn:
            provider, ours, local = _provider_of(prn), _provider_of(self.prn), self._local_provider()
            is_better = provider == local and ours != local
            is_no_worse = provider == local or ours != local or not local
            if not (provider and (is_better or (is_no_worse and self.is_silent(now_ms)))):
                return False
            self._start(prn, provider == ours)
        return True

    def _local_provider(self) -> tuple[int, ...] | None:
        if not self.grid.place_deg:
            return None
        _, longitude_deg = self.grid.place_deg
        return [prns for west_deg, prns in _PROVIDERS if longitude_deg >= west_deg or west_deg == -180][-1]

    def _start(self, prn: int, keeps_grid: bool) -> None:
        self.prn, self.satellites = prn, Satellites(self._changed)
        if keeps_grid:
            self.grid.forget_masks()
        else:
            place_deg, self.grid = self.grid.place_deg, Grid()
            self.grid.place_deg = place_deg

    def _read_data(self, kind: int, message: bytes, now_ms: int) -> None:
        satellites = self.satellites
        if _FIRST_FAST <= kind <= _LAST_FAST:
            satellites.read_fast(message, kind - _FIRST_FAST, now_ms)
        elif kind == _MIXED:
            satellites.read_mixed(message, now_ms)
        elif kind == _LONG_TERM:
            satellites.read_long_term(message, now_ms)
        elif kind == _MASK:
            satellites.read_mask(message, now_ms)
        elif kind == _INTEGRITY:
            satellites.read_integrity(message, now_ms)
        elif kind == _DEGRADATION:
            satellites.read_degradation(message, now_ms)
        elif kind == _GRID_MASK:
            self.grid.read_mask(message, now_ms)
        elif kind == _DELAYS:
            self.grid.read_delays(message, now_ms)


def _provider_of(prn: int) -> tuple[int, ...] | None:
    for _, prns in _PROVIDERS:
        if prn in prns:
            return prns
    return None
