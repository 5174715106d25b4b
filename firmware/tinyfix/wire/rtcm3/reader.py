"""Tells RTCM 3 messages apart, and gathers those of one station and one time into an epoch."""

from ...common.compat import TYPE_CHECKING, const
from ...common.gnss import SYSTEM_COUNT, satellite_id
from ...common.kernels import bits
from .header import ends_epoch, epoch_time_ms, observed_system
from .msm import is_empty_msm, read_msm
from .time_tags import TimeTags

if TYPE_CHECKING:
    from ..sink import Sink

_SHORTEST_PAYLOAD = const(8)  # Casters send empty frames to keep a connection open.
_LAST_LEGACY = const(1012)
_FIRST_FULL_MSM = const(4)
_POSITION_BITS = const(152)
_VIRTUAL_AT = const(33)
_LEAP_BITS = const(70)


def stated_position(buffer: bytearray, at: int) -> list[int]:
    """Of a 1005 or 1006 that starts at this bit: ECEF, in units of 0.1 mm."""
    return [bits(buffer, p, -18) << 20 | bits(buffer, p + 18, 20) for p in (at + 34, at + 74, at + 114)]


def is_virtual(buffer: bytearray, at: int) -> bool:
    return bool(bits(buffer, at + _VIRTUAL_AT, 1))


class Rtcm3Reader:
    def __init__(self, sink: "Sink") -> None:
        self.tags = TimeTags()
        self.compact_lead = 0  # MSM1 to MSM3, which we cannot use, minus the observations that we can
        self._sink = sink
        self._numbers_read: set[int] = set()  # in the latest epoch
        self._turns: dict[int, tuple[int, int]] = {}
        self._true_last_number = 0  # This message really ends an epoch, where the flag that says so lies.

    def read(self, buffer: bytearray, start: int, stop: int) -> bool:
        """Act on one payload. False if it has only ended the epoch before its own, and must be read again."""
        if stop - start < _SHORTEST_PAYLOAD:
            return True
        sink, at, end = self._sink, 8 * start, 8 * stop
        number = bits(buffer, at, 12)
        system = observed_system(number)
        if system is not None:
            return self._read_observations(buffer, at, end, number, system)
        if number in (1005, 1006):
            if end - at < _POSITION_BITS:
                sink.malformed += 1
            else:
                sink.place_station(bits(buffer, at + 12, 12), stated_position(buffer, at), is_virtual(buffer, at))
        elif number == 1013:
            if end - at >= _LEAP_BITS and 0 < bits(buffer, at + 62, 8) < 64:
                sink.tell_leap(bits(buffer, at + 62, 8))
        elif number in (1019, 1020, 1041, 1042, 1044, 1045, 1046):
            from .ephemeris import read_ephemeris

            sink.malformed += not read_ephemeris(sink, buffer, at, end, number)
        elif sink.on_other_rtcm:
            sink.on_other_rtcm(buffer, at, end)
        return True

    def _read_observations(self, buffer: bytearray, at: int, end: int, number: int, system: int) -> bool:
        sink, calendar = self._sink, self._sink.store.calendar
        time_ms = epoch_time_ms(buffer, at, calendar, calendar.now_ms if sink.time_ms is None else sink.time_ms)
        if time_ms is None or not sink.follows(bits(buffer, at + 12, 12), time_ms):
            return True
        if number > _LAST_LEGACY and is_empty_msm(buffer, at, end):
            return self._read_empty(time_ms, ends_epoch(buffer, at))
        if self.tags.starts_round(system, time_ms):
            if sink.is_open:  # The message that was to end the epoch has not come: stop waiting for it.
                self._true_last_number = 0
            self._close_round()
            if sink.is_complete:
                return False
        is_last, is_new = ends_epoch(buffer, at), time_ms != sink.time_ms
        if is_last and not (is_new or sink.is_open or number in self._numbers_read):
            self._true_last_number = number
        if self.tags.admits(system, time_ms) and sink.begin_epoch(time_ms):
            if is_new:
                self._numbers_read.clear()
            self._numbers_read.add(number)
            if system < SYSTEM_COUNT and sink.bands[satellite_id(system, 0)]:
                sink.malformed += not self._read_signals(buffer, at, end, number, system)
        if is_last and self._true_last_number in (0, number):
            self._close_round()
        return True

    def _read_empty(self, time_ms: int, is_last: bool) -> bool:
        """It may end an epoch that has measurements, unless such epochs have been seen to go on."""
        if is_last and self._sink.is_open and time_ms == self._sink.time_ms and not self._true_last_number:
            self._close_round()
        return True

    def _close_round(self) -> None:
        if not self.tags.close_round():
            self._sink.retract_epoch()
        self._sink.end_epoch()

    def _read_signals(self, buffer: bytearray, at: int, end: int, number: int, system: int) -> bool:
        """False if the message is too short for what it says it holds."""
        if number > _LAST_LEGACY and number % 10 < _FIRST_FULL_MSM:
            self.compact_lead += 1
            return True
        self.compact_lead -= 1
        if number <= _LAST_LEGACY:
            from .legacy import read_legacy

            return read_legacy(self._sink, buffer, at, end, number, self._turns)
        return read_msm(self._sink, buffer, at, end, system, number % 10)
