"""Reads the engine's input ahead of it, to know which satellites it will see and which ephemerides it will hold."""

from tinyfix.common.gnss import key_of, wanted_bands
from tinyfix.common.gpstime import Calendar
from tinyfix.harness.records import CORRECTIONS, ROVER
from tinyfix.settings import Settings
from tinyfix.sky.ephemeris import Ephemeris, EphemerisStore
from tinyfix.sky.fields import ISSUE
from tinyfix.wire.framer import Framer
from tinyfix.wire.sink import BaseSink, Sink
from tinyfix.wire.stream import Stream


class Lookout:
    def __init__(self, settings: Settings) -> None:
        bands = wanted_bands("".join(set("GE") & set(settings.systems)), 1)
        self._store = EphemerisStore(Calendar(settings.date), bands)
        self._streams = {
            ROVER: Stream(Sink(self._store, self, bands), Framer()),
            CORRECTIONS: Stream(BaseSink(self._store, self, bytearray(len(bands))), Framer()),
        }
        self._seen: set[int] = set()

    def satellites_in(self, channel: int, data: bytes) -> set[int]:
        self._seen = set()
        if channel in self._streams:
            list(self._streams[channel].epochs(data))
        return self._seen

    def ephemeris_of(self, satellite: int) -> Ephemeris | None:
        """The latest that corrections can name. Those for Galileo refer to I/NAV."""
        if not self._store.select(satellite):
            return None
        held = [each for each in self._store.by_satellite[satellite] if each.is_current(self._store.calendar)]
        return next((each for each in reversed(held) if not (each.fnav or each.is_withdrawn)), None)

    def is_called_unhealthy(self, satellite: int) -> bool:
        return not self._store.has_healthy_band(key_of(satellite, 0))

    def unused_issue(self, satellite: int) -> int:
        held = {each.fields[ISSUE] & 255 for each in self._store.by_satellite.get(satellite, ())}
        return min(set(range(len(held) + 1)) - held)

    # The decoders take it for a receiver.

    def observe(
        self, satellite: int, signal: int, code_ms: int, code: int, phase: int, doppler: int, cn0: int, lock_ms: int
    ) -> int:
        self._seen.add(satellite)
        return 0

    def begin(self, time_ms: int) -> None: ...
    def note_clock_reset(self) -> None: ...
    def end(self) -> None: ...
    def forget(self) -> None: ...
