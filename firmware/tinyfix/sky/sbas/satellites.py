"""SBAS's corrections of orbits and clocks: the mask, and the fast and long-term corrections (A.4.4.2 to A.4.4.8).

The time-outs are those for flight en route (tables A-8 and A-25). The rate of the fast correction is left
out: without selective availability it only repeats the rounding of 0.125 m.
"""

from ...common.compat import TYPE_CHECKING, const, record
from ...common.gnss import GPS, satellite_id
from ...common.gpstime import DAY_MS, elapsed_ms
from ...common.kernels import bits, ones

if TYPE_CHECKING:
    from ...common.numeric import Vector

DATA_AT = const(14)
_MASK_BITS = const(210)
_MOST_SLOTS = const(51)
_SLOTS_PER_BLOCK = const(13)
_LAST_GPS_PRN = const(37)
_ALARM = const(3)  # This issue of fast corrections stands for any.
_NOT_MONITORED = const(14)
_DO_NOT_USE = const(15)
_MASK_LASTS_MS = const(600000)
_UDRE_LASTS_MS = const(18000)
_DEGRADATION_LASTS_MS = const(360000)
_LONG_TERM_LASTS_MS = const(360000)
_MESSAGE_MS = const(1000)  # A fast correction counts from the start of its message.
_STEP_M = 0.125
_CLOCK_STEP_M = 0.139601742
# By UDREI: the variance that bounds a corrected range's error (table A-6).
_UDRE_M2 = (0.052, 0.0924, 0.1444, 0.283, 0.4678, 0.8315, 1.2992, 1.8709, 2.5465, 3.326, 5.1968, 20.787, 230.97, 2078.7)
# By degradation indicator: how a fast correction's error accelerates, in 0.01 mm/s^2, and how many seconds it lasts.
_ACCELERATIONS = (0, 5, 9, 12, 15, 20, 30, 45, 60, 90, 150, 210, 270, 330, 460, 580)
_FAST_LASTS_S = (180, 180, 153, 135, 135, 117, 99, 81, 63, 45, 45, 27, 27, 27, 18, 18)
_WORST_DEGRADATION = const(15)
_STILL = (0, 0, 0, 0)


@record
class Monitored:
    """One satellite of the mask. Corrections are kept in their broadcast units."""

    def __init__(self) -> None:
        self.fast = 0
        self.fast_ms: int | None = None
        self.fast_issue = _ALARM
        self.udrei = _NOT_MONITORED
        self.udrei_ms = 0
        self.degradation = _WORST_DEGRADATION
        self.orbit_issue: int | None = None  # of the ephemeris that the long-term correction belongs to
        self.long_term_ms = 0
        self.offsets: tuple[int, ...] = ()  # of x, y, z and the clock
        self.drifts: tuple[int, ...] = ()  # of the same, if the message has them
        self.drifts_from_ms = 0


class Satellites:
    def __init__(self, changed: set[int]) -> None:
        """`changed` is told of each satellite whose correction names another ephemeris."""
        self.by_satellite: dict[int, Monitored] = {}
        self.latest_ms = 0  # of a fast correction
        self._changed = changed
        self._mask = bytearray()  # the PRN in each slot
        self._mask_issue = self._mask_ms = -1
        self._latency_ms = 0
        self._degradation_ms: int | None = None

    def read_mask(self, message: bytes, now_ms: int) -> None:
        """Type 1. What is known of a satellite outlasts a change of mask, since it is kept by PRN."""
        mask = ones(message, DATA_AT, _MASK_BITS)
        if len(mask) <= _MOST_SLOTS:
            self._mask, self._mask_issue, self._mask_ms = mask, bits(message, DATA_AT + _MASK_BITS, 2), now_ms
            known, satellites = self.by_satellite, [satellite_id(GPS, prn) for prn in mask if prn <= _LAST_GPS_PRN]
            self.by_satellite = {satellite: known.get(satellite) or Monitored() for satellite in satellites}

    def read_fast(self, message: bytes, block: int, now_ms: int) -> None:
        """Types 2 to 5."""
        if bits(message, DATA_AT + 2, 2) == self._mask_issue:
            self._take_fast(message, DATA_AT + 4, _SLOTS_PER_BLOCK, block, bits(message, DATA_AT, 2), now_ms)

    def read_mixed(self, message: bytes, now_ms: int) -> None:
        """Type 24: six fast corrections, and half of a type 25."""
        if bits(message, 110, 2) == self._mask_issue:
            self._take_fast(message, DATA_AT, 6, bits(message, 112, 2), bits(message, 114, 2), now_ms)
        self._take_long_term(message, 120, now_ms)

    def read_long_term(self, message: bytes, now_ms: int) -> None:
        """Type 25."""
        self._take_long_term(message, DATA_AT, now_ms)
        self._take_long_term(message, 120, now_ms)

    def read_integrity(self, message: bytes, now_ms: int) -> None:
        """Type 6."""
        for slot in range(len(self._mask)):
            entry, issue = self._in_slot(slot), bits(message, DATA_AT + slot // _SLOTS_PER_BLOCK * 2, 2)
            if entry and issue in (_ALARM, entry.fast_issue):
                entry.udrei, entry.udrei_ms = bits(message, DATA_AT + 8 + 4 * slot, 4), now_ms

    def read_degradation(self, message: bytes, now_ms: int) -> None:
        """Type 7."""
        if bits(message, DATA_AT + 4, 2) == self._mask_issue:
            self._latency_ms, self._degradation_ms = 1000 * bits(message, DATA_AT, 4), now_ms
            for slot in range(len(self._mask)):
                entry = self._in_slot(slot)
                if entry:
                    entry.degradation = bits(message, DATA_AT + 8 + 4 * slot, 4)

    def forbids(self, satellite: int, now_ms: int) -> bool:
        """Whether the last word on it is "do not use". That holds through a gap in the messages."""
        entry = self.by_satellite.get(satellite)
        return bool(entry and entry.udrei == _DO_NOT_USE and _is_within(now_ms, entry.udrei_ms, _MASK_LASTS_MS))

    def correction(self, satellite: int, issue: int, now_ms: int) -> "tuple[Vector, float, float] | None":
        """For this issue of its ephemeris: what to add to its ECEF position and to its clock, and the variance."""
        entry = self.by_satellite.get(satellite)
        if not entry or entry.orbit_issue != issue or entry.fast_ms is None or entry.udrei >= _NOT_MONITORED:
            return None
        is_told = self._degradation_ms is not None and _is_within(now_ms, self._degradation_ms, _DEGRADATION_LASTS_MS)
        degradation = entry.degradation if is_told else _WORST_DEGRADATION
        if not (
            _is_within(now_ms, self._mask_ms, _MASK_LASTS_MS)
            and _is_within(now_ms, entry.udrei_ms, _UDRE_LASTS_MS)
            and _is_within(now_ms, entry.fast_ms, 1000 * _FAST_LASTS_S[degradation])
            and _is_within(now_ms, entry.long_term_ms, _LONG_TERM_LASTS_MS)
        ):
            return None
        # A drift's unit is 2**-8 of its offset's, per second.
        turns = elapsed_ms(now_ms % DAY_MS, entry.drifts_from_ms, DAY_MS) / 256000
        x, y, z, clock = [offset + turns * drift for offset, drift in zip(entry.offsets, entry.drifts)]
        age_s = (elapsed_ms(now_ms, entry.fast_ms) + _MESSAGE_MS + self._latency_ms) / 1000
        degraded_m = 0.5e-5 * _ACCELERATIONS[degradation] * age_s * age_s
        sigma_m = _UDRE_M2[entry.udrei] ** 0.5 + degraded_m
        return (_STEP_M * x, _STEP_M * y, _STEP_M * z), _CLOCK_STEP_M * clock + _STEP_M * entry.fast, sigma_m * sigma_m

    def _in_slot(self, slot: int) -> Monitored | None:
        is_gps = 0 <= slot < len(self._mask) and self._mask[slot] <= _LAST_GPS_PRN
        return self.by_satellite[satellite_id(GPS, self._mask[slot])] if is_gps else None

    def _take_fast(self, message: bytes, at: int, count: int, block: int, issue: int, now_ms: int) -> None:
        self.latest_ms = now_ms
        for index in range(count):
            entry = self._in_slot(_SLOTS_PER_BLOCK * block + index)
            if entry:
                entry.fast, entry.fast_ms, entry.fast_issue = bits(message, at + 12 * index, -12), now_ms, issue
                entry.udrei, entry.udrei_ms = bits(message, at + 12 * count + 4 * index, 4), now_ms

    def _take_long_term(self, message: bytes, at: int, now_ms: int) -> None:
        """Half a message holds one satellite with drifts, or two without."""
        has_drifts = bits(message, at, 1)
        if bits(message, at + 103 + has_drifts, 2) != self._mask_issue:
            return
        width = 11 if has_drifts else 9
        for start in (at + 1,) if has_drifts else (at + 1, at + 52):
            slot, issue = bits(message, start, 6) - 1, bits(message, start + 6, 8)
            entry = self._in_slot(slot)
            if not entry:
                continue
            if issue != entry.orbit_issue:
                self._changed.add(satellite_id(GPS, self._mask[slot]))
            entry.orbit_issue, entry.long_term_ms = issue, now_ms
            position = [bits(message, start + 14 + width * axis, -width) for axis in range(3)]
            entry.offsets = tuple(position + [bits(message, start + 14 + 3 * width, -10 - has_drifts)])
            entry.drifts = _STILL
            if has_drifts:
                entry.drifts = tuple([bits(message, start + 58 + 8 * index, -8) for index in range(4)])
                entry.drifts_from_ms = 16000 * bits(message, start + 90, 13)


def _is_within(now_ms: int, then_ms: int, lasts_ms: int) -> bool:
    return 0 <= elapsed_ms(now_ms, then_ms) <= lasts_ms
