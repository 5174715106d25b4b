"""Ephemerides from `--nav` files, handed to the engine as each becomes current."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tinyfix.gnss import GLONASS, SYSTEM_LETTERS
from tinyfix.gpstime import DAY_MS, WEEK_MS, Calendar
from tinyfix.settings import Settings
from tinyfix.sky import fields as f
from tinyfix.sky.ephemeris import FIRST_WEEK, MINUTES_AFTER, MINUTES_BEFORE, WEEK_MODULUS, Ephemeris, EphemerisStore
from tinyfix.solve.receiver import Receiver
from tinyfix.wire.stream import Stream

from ..encode import navigation, rtcm
from ..errors import UserError
from .rinex import RinexFile
from .rinex_nav import NavigationFile
from .source import Source

_SENT_EARLY_MIN = (120, 15, 0, 0, 60)  # by system: how long before its toe an ephemeris goes on air


class Record(NamedTuple):
    toe_ms: int
    period_ms: int  # at which `toe_ms` wraps; 0 if it counts from 1980
    ephemeris: Ephemeris


class Harvest(EphemerisStore):
    """A store that keeps every ephemeris of a log."""

    def __init__(self, calendar: Calendar) -> None:
        super().__init__(calendar)
        self.records: dict[tuple[int, bytes], Record] = {}

    def add(self, new: Ephemeris) -> None:
        key = new.satellite, new.fields.tobytes()
        if key not in self.records and new.is_plausible():
            undated = new.satellite >> 6 == GLONASS and self.calendar.now_ms is None
            self.records[key] = Record(new.toe_ms(self.calendar), DAY_MS if undated else WEEK_MS, new)


class WarmStart:
    def __init__(self, names: Iterable[str], settings: Settings) -> None:
        self.records: list[Record] = []
        self.klobuchar: bytes | None = None
        self.handed_over = 0
        self._systems, self._date = settings.systems, settings.date
        self._queue: deque[tuple[int, Record]] = deque()
        self._planned_ms: int | None = None
        for name in names:
            source, before = Source(name), len(self.records)
            if source.is_rinex:
                self._read_rinex(source)
            else:
                self._read_log(source, settings)
            if len(self.records) == before:
                raise UserError(
                    f"{source.name} holds no ephemerides; give --nav a RINEX navigation file or a log with some"
                )

    def _read_rinex(self, source: Source) -> None:
        file = RinexFile(source)
        if file.kind != "O":
            navigation_file = NavigationFile(file)
            self.records += [Record(toe_ms, 0, e) for toe_ms, e in navigation_file.ephemerides() if e.is_plausible()]
            self.klobuchar = navigation_file.klobuchar or self.klobuchar

    def _read_log(self, source: Source, settings: Settings) -> None:
        harvest = Harvest(Calendar(settings.date))
        stream = Stream(Settings(), harvest, Receiver(settings), lambda: None)
        stream.skipping = True
        for block in source.blocks():
            stream.framer.feed(block)
        stream.flush()
        self.records += harvest.records.values()
        self.klobuchar = harvest.klobuchar or self.klobuchar

    def glonass_channels(self) -> dict[int, int]:
        glonass = (record.ephemeris for record in self.records if record.ephemeris.satellite >> 6 == GLONASS)
        return {ephemeris.satellite: ephemeris.fields[f.CHANNEL] - 7 for ephemeris in glonass}

    def middle_ms(self) -> int | None:
        """A time in the midst of the records, if they tell their week."""
        dated = []
        for toe_ms, period_ms, ephemeris in self.records:
            system = ephemeris.satellite >> 6
            if not period_ms:
                dated.append(toe_ms)
            elif system != GLONASS:
                calendar = Calendar(self._date)
                calendar.suggest_week(ephemeris.fields[f.WEEK] + FIRST_WEEK[system], WEEK_MODULUS[system])
                dated.append((calendar.week or 0) * WEEK_MS + toe_ms)
        dated.sort()
        return dated[len(dated) // 2] if dated else None

    def due(self, now_ms: int) -> Iterator[Ephemeris]:
        """What has become current since the last call. `now_ms` counts from 1980."""
        if self._planned_ms is None or not -60000 < now_ms - self._planned_ms < DAY_MS // 4:
            self._plan(now_ms)
        while self._queue and self._queue[0][0] <= now_ms:
            record = self._queue.popleft()[1]
            if now_ms <= record.toe_ms + 60000 * MINUTES_AFTER[record.ephemeris.satellite >> 6]:
                self.handed_over += 1
                yield record.ephemeris

    def frames(self, now_ms: int) -> Iterator[bytes]:
        if self._planned_ms is None and self.klobuchar:
            yield navigation.ionosphere_page(self.klobuchar)
        yield from map(rtcm.ephemeris, self.due(now_ms))

    def _plan(self, now_ms: int) -> None:
        self._planned_ms = now_ms
        by_satellite = defaultdict(list)
        for toe_ms, period_ms, ephemeris in self.records:
            if period_ms:
                toe_ms += (now_ms - toe_ms + period_ms // 2) // period_ms * period_ms
            if SYSTEM_LETTERS[ephemeris.satellite >> 6] in self._systems:
                by_satellite[ephemeris.satellite].append(Record(toe_ms, 0, ephemeris))
        schedule = []
        for satellite, records in by_satellite.items():
            system, covered_ms, own = satellite >> 6, -WEEK_MS, []
            for record in sorted(records, key=lambda record: (record.toe_ms, not record.ephemeris.fnav)):
                # Normally when it goes on air; sooner if nothing else covers the time before.
                earliest_ms = record.toe_ms - 60000 * MINUTES_BEFORE[system]
                on_air_ms = record.toe_ms - 60000 * _SENT_EARLY_MIN[system]
                own.append((min(on_air_ms, max(earliest_ms, covered_ms - 60000)), record))
                covered_ms = record.toe_ms + 60000 * MINUTES_AFTER[system]
            past = [entry for entry in own if entry[0] <= now_ms]
            schedule += past[-3:] + own[len(past) :]
        self._queue = deque(sorted(schedule, key=lambda entry: entry[0]))
