"""Ephemerides from `--nav` files, handed to the engine as each becomes current."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator

from tinyfix.common.gnss import GALILEO, GLONASS, SYSTEM_LETTERS
from tinyfix.common.gpstime import DAY_MS, WEEK_MS, Calendar, elapsed_ms
from tinyfix.settings import Settings
from tinyfix.sky import fields as f
from tinyfix.sky.ephemeris import FIRST_WEEK, MINUTES_AFTER, MINUTES_BEFORE, WEEK_MODULUS, Ephemeris
from tinyfix.track.receiver import Receiver
from tinyfix.wire.framer import Framer
from tinyfix.wire.sink import Sink
from tinyfix.wire.stream import Stream

from ..encode import navigation, rtcm
from ..errors import UserError, say
from .nav_records import Harvest, Record, read_whole
from .rinex import RinexFile
from .rinex_nav import NavigationFile
from .source import EmptyInputError, Source

_SENT_EARLY_MIN = (120, 15, 0, 0, 60, 0)  # by system: how long before its toe an ephemeris goes on air
_GALILEO_LATE_MS = 600000  # It sends each ephemeris at least so long after its toe.
_SAME_UPLOAD_MS = 900000  # an upload shows by a toe a little before the regular one

Entry = tuple[int, Record]  # when to hand a record over


class WarmStart:
    def __init__(self, names: Iterable[str], settings: Settings) -> None:
        self.records: list[Record] = []
        self.klobuchar: bytes | None = None
        self.galileo_ionosphere: tuple[int, int, int] | None = None
        self.handed_over = 0
        self._systems, self._date = settings.systems, settings.date
        # Precise corrections name what is on the air. One that came sooner would push that out of the engine's store.
        self._on_air_ms = _heard_ms if settings.ppp else _on_air_ms
        self._queue: deque[Entry] = deque()
        self._planned_ms: int | None = None
        useless = [name for name in names if not self._read(name, settings)]
        if useless and not self.records:
            raise UserError(f"{useless[0]} holds no ephemerides; give --nav a RINEX navigation file or a log with some")
        for name in useless:
            say(f"{name} holds no ephemerides that tinyfix uses; going on with the other --nav files")

    def _read(self, name: str, settings: Settings) -> bool:
        before = len(self.records)
        try:
            source = Source(name)
        except EmptyInputError:
            return False
        if source.is_rinex:
            self._read_rinex(source)
        else:
            self._read_log(source, settings)
        return len(self.records) > before

    def _read_rinex(self, source: Source) -> None:
        file = RinexFile(source)
        if file.kind != "O":
            navigation_file = NavigationFile(file)
            records = navigation_file.records()
            self.records += [r for r in records if r.ephemeris.is_plausible() or not r.ephemeris.is_healthy()]
            self.klobuchar = navigation_file.klobuchar or self.klobuchar
            self.galileo_ionosphere = navigation_file.galileo_ionosphere or self.galileo_ionosphere

    def _read_log(self, source: Source, settings: Settings) -> None:
        harvest = Harvest(Calendar(settings.date))
        stream = Stream(Sink(harvest, Receiver(settings), harvest.wanted), Framer())
        stream.sink.is_skipping = True
        read_whole(stream, source.blocks())
        self.records += harvest.records.values()
        self.klobuchar = harvest.klobuchar or self.klobuchar
        self.galileo_ionosphere = harvest.galileo_ionosphere or self.galileo_ionosphere

    def _plausible(self) -> Iterator[Record]:
        """An unhealthy satellite's record can be all zeros."""
        return (record for record in self.records if record.ephemeris.is_plausible())

    def glonass_channels(self) -> dict[int, int]:
        glonass = (record.ephemeris for record in self._plausible() if record.ephemeris.satellite >> 6 == GLONASS)
        return {ephemeris.satellite: ephemeris.fields[f.CHANNEL] - 7 for ephemeris in glonass}

    def middle_ms(self) -> int | None:
        """A time in the midst of the records, if they tell their week."""
        dated = []
        for toe_ms, period_ms, ephemeris, _ in self._plausible():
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
            is_current = now_ms <= record.toe_ms + 60000 * MINUTES_AFTER[record.ephemeris.satellite >> 6]
            if is_current or not record.ephemeris.is_healthy():
                self.handed_over += is_current
                yield record.ephemeris

    def frames(self, now_ms: int) -> Iterator[bytes]:
        if self._planned_ms is None and self.klobuchar:
            yield navigation.ionosphere_page(self.klobuchar)
        if self._planned_ms is None and self.galileo_ionosphere:
            yield navigation.galileo_ionosphere_page(self.galileo_ionosphere)
        yield from map(rtcm.ephemeris, self.due(now_ms))

    def _plan(self, now_ms: int) -> None:
        self._planned_ms = now_ms
        by_satellite = defaultdict(list)
        for toe_ms, period_ms, ephemeris, sent_ms in self.records:
            if period_ms:
                toe_ms = now_ms + elapsed_ms(toe_ms, now_ms, period_ms)
                sent_ms = None if sent_ms is None else now_ms + elapsed_ms(sent_ms, now_ms, period_ms)
            if SYSTEM_LETTERS[ephemeris.satellite >> 6] in self._systems:
                by_satellite[ephemeris.satellite].append(Record(toe_ms, 0, ephemeris, sent_ms))
        schedule = []
        for records in by_satellite.values():
            own = _as_needed(records, self._on_air_ms)
            if any(record.ephemeris.band_health()[1] for record in records):
                own = _in_order_of_health(own)
            past = [entry for entry in own if entry[0] <= now_ms]
            schedule += past[-3:] + [entry for entry in own if entry[0] > now_ms]
        self._queue = deque(sorted(schedule, key=lambda entry: entry[0]))


def _as_needed(records: list[Record], on_air_ms: Callable[[Record], int]) -> list[Entry]:
    """One satellite's records, each when it normally goes on air; sooner if nothing else covers the time before."""
    system, covered_ms, entries = records[0].ephemeris.satellite >> 6, -WEEK_MS, []
    for record in sorted(records, key=lambda record: (record.toe_ms, not record.ephemeris.fnav)):
        earliest_ms = record.toe_ms - 60000 * MINUTES_BEFORE[system]
        entries.append((min(on_air_ms(record), max(earliest_ms, covered_ms - 60000)), record))
        covered_ms = record.toe_ms + 60000 * MINUTES_AFTER[system]
    return entries


def _on_air_ms(record: Record) -> int:
    return record.toe_ms - 60000 * _SENT_EARLY_MIN[record.ephemeris.satellite >> 6]


def _heard_ms(record: Record) -> int:
    """A file's time of transmission may be a filler."""
    soonest_ms = _on_air_ms(record) + _GALILEO_LATE_MS * (record.ephemeris.satellite >> 6 == GALILEO)
    return max(record.sent_ms or 0, soonest_ms)


def _in_order_of_health(entries: list[Entry]) -> list[Entry]:
    """The engine believes the word that comes last, so a change of health comes when it was sent."""

    def sent(entry: Entry) -> tuple[int, bool]:
        """Where the order is not known, the warning counts as the later word."""
        record = entry[1]
        guess_ms = round(_on_air_ms(record) / _SAME_UPLOAD_MS) * _SAME_UPLOAD_MS
        return guess_ms if record.sent_ms is None else record.sent_ms, not record.ephemeris.is_healthy()

    ordered: list[Entry] = []
    health: dict[bool, tuple[int, int]] = {}  # by kind of message
    changed_ms = -WEEK_MS
    for time_ms, record in sorted(entries, key=sent):
        said = record.ephemeris.band_health()
        if health.setdefault(record.ephemeris.fnav, said) != said:
            health[record.ephemeris.fnav] = said
            time_ms = changed_ms = sent((time_ms, record))[0]
            ordered = [(min(earlier_ms, changed_ms), earlier) for earlier_ms, earlier in ordered]
        ordered.append((max(time_ms, changed_ms), record))
    return ordered
