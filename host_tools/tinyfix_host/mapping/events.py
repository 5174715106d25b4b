"""When the camera fired: by UBX-TIM-TM2, by RINEX's event records, or by a table of times."""

import math
import struct
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import NamedTuple

from tinyfix.common.gpstime import DAY_MS, WEEK_MS, leap_seconds
from tinyfix.harness.records import ROVER
from tinyfix.wire.framer import Framer

from ..errors import UserError
from ..inputs.feed import Delivery
from ..inputs.source import Source
from ..inputs.table import Table

DAY_S = 86400
MOST_EVENTS = 100000
_TIM_TM2, _RAWX = b"\xb5\x62\x0d\x03", b"\xb5\x62\x02\x15"
_TM2_LAYOUT = struct.Struct("<xBHHHIIII")
_NEW_EDGE = {"rising": 0x80, "falling": 0x04}
_TIME_IS_VALID = 0x40
_RECEIVER_TIME, _UTC = 0, 2
_PATTERNS = {
    "utc_s": "utc_s_of_day",
    "utc": "utc|utc_time|time_utc|date_?time(?:_utc)?|timestamp_utc",
    "tow": "(?:gps_)?(?:tow|sow|time_of_week|seconds_of_week)(?:_s|_sec|_seconds)?",
}


class Event(NamedTuple):
    day_s: float  # UTC
    tag_day_s: float | None = None  # If it is on the receiver's own clock: an epoch's time, on that clock too.


class TimeMarks:
    """Finds the module's marks as its bytes pass."""

    def __init__(self, edge: str) -> None:
        self.events: list[Event] = []
        self.timeless = self.missed = 0
        self._edge, self._framer = edge, Framer()
        self._count: int | None = None
        self._tag_s = self._last_s = math.nan

    def watching(self, deliveries: Iterable[Delivery]) -> Iterator[Delivery]:
        for delivery in deliveries:
            for start, end in self._framer.frames(delivery.data) if delivery.channel == ROVER else ():
                kind, payload = self._framer.buffer[start : start + 4], self._framer.buffer[start + 6 : end - 2]
                if kind == _RAWX and len(payload) >= 8:
                    (self._tag_s,) = struct.unpack_from("<d", payload)
                elif kind == _TIM_TM2 and len(payload) >= _TM2_LAYOUT.size and len(self.events) < MOST_EVENTS:
                    self._read(*_TM2_LAYOUT.unpack_from(payload))
            yield delivery

    def _read(self, flags: int, count: int, *times: int) -> None:
        """The count is of rising edges. A module reports only the last one in each epoch."""
        if self._count is not None and 1 < (count - self._count) % 65536 < 1000:
            self.missed += (count - self._count) % 65536 - 1
        self._count = count
        week, week_ms, rest_ns = (times[0], *times[2:4]) if self._edge == "rising" else (times[1], *times[4:])
        week_s, base = week_ms / 1000 + rest_ns / 1e9, flags >> 3 & 3
        if not flags & _NEW_EDGE[self._edge] or week_s == self._last_s:
            return
        self._last_s = week_s
        if not flags & _TIME_IS_VALID or (base == _RECEIVER_TIME and not math.isfinite(self._tag_s)):
            self.timeless += 1
            return
        leap_s = 0 if base == _UTC else leap_seconds((week * WEEK_MS + week_ms) // DAY_MS)
        tag_day_s = (self._tag_s - leap_s) % DAY_S if base == _RECEIVER_TIME else None
        self.events.append(Event((week_s - leap_s) % DAY_S, tag_day_s))


def of_gps_time(time_ms: float) -> Event:
    return Event((time_ms / 1000 - leap_seconds(int(time_ms // DAY_MS))) % DAY_S)


def read_times(name: str, leap_s: int) -> list[Event]:
    table, events = Table(Source(name), _PATTERNS, bool, "utc_s_of_day, utc or gps_tow_s"), []
    column = next(each for each in _PATTERNS if each in table.columns)
    for cells in table.rows():
        day_s = _clock_s(table, table.text(cells, column)) if column == "utc" else table.number(cells, column)
        if not 0 <= day_s <= (7 if column == "tow" else 1) * DAY_S + 1:
            raise table.complaint(f"{table.text(cells, column)[:30]!r} is no time")
        events.append(Event((day_s - leap_s * (column == "tow")) % DAY_S))
        if len(events) > MOST_EVENTS:
            raise UserError(f"{name} has over {MOST_EVENTS:,} times")
    return events


def _clock_s(table: Table, text: str) -> float:
    """Of ISO 8601, with or without its date."""
    try:
        moment = datetime.fromisoformat("2000-01-01T" * (":" in text[:3]) + text)
    except ValueError:
        raise table.complaint(f"{text[:30]!r} is no time such as 2026-05-12T10:20:30.125Z") from None
    if ":" not in text:
        raise table.complaint(f"{text[:30]!r} has no time of day")
    moment = moment.astimezone(UTC) if moment.tzinfo else moment
    return 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6
