"""Ephemerides as a file or a log holds them, each with the time at which it was sent."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from tinyfix.common.gnss import GLONASS
from tinyfix.common.gpstime import DAY_MS, WEEK_MS, Calendar
from tinyfix.sky import fields as f
from tinyfix.sky.ephemeris import Ephemeris, EphemerisStore
from tinyfix.wire.stream import Stream

_ALL_UNHEALTHY = 63


class Record(NamedTuple):
    toe_ms: int
    period_ms: int  # at which the two times wrap; 0 if they count from 1980
    ephemeris: Ephemeris
    sent_ms: int | None = None


class Harvest(EphemerisStore):
    """A store that keeps every ephemeris of a log, and keeps it again whenever its health has changed."""

    def __init__(self, calendar: Calendar) -> None:
        super().__init__(calendar)
        self.records: dict[tuple[int, int, bytes], Record] = {}
        self._latest: dict[tuple[int, bool], Ephemeris] = {}
        self._health_changes: Counter[int] = Counter()
        self._alerted: set[int] = set()

    def add(self, new: Ephemeris, is_relayed: bool = False) -> None:
        satellite = new.satellite
        if satellite in self._alerted:
            new = marked_unhealthy(new)
        if new.is_healthy() and not new.is_plausible():
            return
        latest = self._latest.get((satellite, new.fnav), new)
        self._latest[satellite, new.fnav] = new
        self._health_changes[satellite] += latest.is_healthy() != new.is_healthy()
        key, now_ms = (satellite, self._health_changes[satellite], new.fields.tobytes()), self.calendar.now_ms
        if key not in self.records:
            is_undated = satellite >> 6 == GLONASS and now_ms is None
            self.records[key] = Record(new.toe_ms(self.calendar), DAY_MS if is_undated else WEEK_MS, new, now_ms)

    def withdraw(self, satellite: int) -> None:
        latest = self._latest.get((satellite, False))
        if latest and latest.is_healthy():
            self.add(marked_unhealthy(latest))

    def tell_alert(self, satellite: int, alert: int) -> None:
        self._alerted.discard(satellite)
        if alert:
            self._alerted.add(satellite)
            self.withdraw(satellite)


def read_whole(stream: Stream, blocks: Iterable[bytes]) -> None:
    """For a stream whose epochs nobody solves."""
    for block in blocks:
        list(stream.epochs(block))
    list(stream.epochs(b"", is_last=True))


def marked_unhealthy(ephemeris: Ephemeris) -> Ephemeris:
    copy = Ephemeris(ephemeris.satellite, ephemeris.fields, ephemeris.fnav)
    copy.fields[f.HEALTH] = _ALL_UNHEALTHY
    return copy
