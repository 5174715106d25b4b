"""Cuts the body of a RINEX observation file into epochs, and follows the headers among them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from tinyfix.common.gpstime import BEIDOU_LAG_MS, WEEK_MS

from ..errors import UserError
from ..geodesy import utc_to_gps_ms
from .rinex import RinexFile, read_satellite, read_time, split_label, starts_header
from .rinex_header import ObservationHeader

# No line of values has a point in the column of the seconds' point, or an event flag after blanks alone.
_OLD_EPOCH_LINE = re.compile(r"[ \d]{18}\.[ \d]{10}| {28}[2-5][ \d]{2}\d\s*$")
_MODERN_EPOCH_LINE = re.compile(r">[ \d.]{30}\d[ \d]{2}\d")
_MORE_NAMES = re.compile(r" {32}([A-Z ][ \d]\d)+\s*$")
_EXTERNAL_EVENT = 5
_MOST_EVENTS = 100000
_MOST_RECORDS = 999


@dataclass
class Epoch:
    week: int
    week_s: float
    records: list[tuple[int, str]]  # satellite, and its values in fields of 16
    power_failed: bool
    has_new_header: bool


class EpochReader:
    def __init__(self, file: RinexFile) -> None:
        self._file = file
        self._header_is_new = True
        self.header = ObservationHeader(file)
        if not self.header.types:
            raise UserError(f"{file.name}: the RINEX header lists no observation types")

    def __iter__(self) -> Iterator[Epoch]:
        file, is_lost = self._file, False
        for line in file:
            try:
                if starts_header(line):  # files were joined
                    file.read_header(line)
                    self.header, self._header_is_new = ObservationHeader(file), True
                elif line.strip():
                    epoch = self._read_epoch(line)
                    is_lost = False
                    if epoch:
                        file.note_data()
                        yield epoch
            except (ValueError, UserError) as error:
                if not is_lost:
                    file.skip(error)
                is_lost = True
        file.finish()

    def _read_epoch(self, line: str) -> Epoch | None:
        is_modern = self._file.version >= 3
        if is_modern and not line.startswith(">"):
            raise ValueError("expected an epoch line")
        time_end = 29 if is_modern else 26
        flag, count = int(line[time_end : time_end + 3].strip() or 0), int(line[time_end + 3 : time_end + 6])
        if flag == _EXTERNAL_EVENT and line[1:time_end].strip() and len(self._file.events_ms) < _MOST_EVENTS:
            time_ms, seconds = self._gps_time(line[1:time_end])
            self._file.events_ms.append(time_ms + 1000 * seconds)
        if 2 <= flag <= _EXTERNAL_EVENT:  # Header lines follow.
            self.header.amend([split_label(line) for line in self._lines(count, is_header=True)])
            self._header_is_new = True
            return None
        time_ms, seconds = self._gps_time(line[1:time_end])
        records = self._modern_records(count) if is_modern else self._old_records(line, count)
        if flag > 1:  # a list of cycle slips
            return None
        weeks, week_s = divmod(time_ms % WEEK_MS / 1000 + seconds, 604800)
        has_new_header, self._header_is_new = self._header_is_new, False
        return Epoch(time_ms // WEEK_MS + int(weeks), week_s, records, flag == 1, has_new_header)

    def _gps_time(self, text: str) -> tuple[int, float]:
        time_ms, seconds = read_time(text)
        if self.header.time_scale == "GLO":
            return utc_to_gps_ms(time_ms), seconds
        return time_ms + BEIDOU_LAG_MS * (self.header.time_scale == "BDT"), seconds

    def _lines(self, most: int, is_header: bool = False) -> list[str]:
        """At most so many lines, up to the next epoch or file."""
        lines: list[str] = []
        while len(lines) < most and (line := next(self._file, None)) is not None:
            if self._file.version < 3:
                is_epoch = bool(_OLD_EPOCH_LINE.match(line))
            else:
                is_epoch = bool(_MODERN_EPOCH_LINE.match(line)) if is_header else line.startswith(">")
            if is_epoch or (starts_header(line) and not is_header):
                self._file.put_back(line)
                break
            lines.append(line)
        return lines

    def _modern_records(self, count: int) -> list[tuple[int, str]]:
        """Each line names its satellite, so the count is needed only if the next epoch's line is lost."""
        lines = [line for line in self._lines(_MOST_RECORDS) if line.strip()]
        if len(lines) != count:
            self._file.skip(f"an epoch announces {count} satellites and has {len(lines)}; the sound ones are used")
            if len({line[:3] for line in lines}) < len(lines):
                del lines[count:]
        records = []
        for line in lines:
            try:
                if satellite := read_satellite(line):
                    records.append((satellite, line[3:]))
            except ValueError:
                self._file.skip(f"{line[:3]!r} is no satellite")
        return records

    def _old_records(self, line: str, count: int) -> list[tuple[int, str]]:
        """Values belong to satellites by their place alone, so an epoch that lacks a line is lost."""
        names = line[32:68].rstrip()
        while names and not len(names) % 36 and (more := next(self._file, None)) is not None:
            if not _MORE_NAMES.match(more[:68]):
                self._file.put_back(more)
                break
            names += more[32:68].rstrip()
        listed, lines_each = len(names) // 3, (len(self.header.types.get("", ())) + 4) // 5
        if listed != count:
            self._file.skip(f"an epoch announces {count} satellites and lists {listed}; the sound ones are used")
        lines = self._lines(listed * lines_each)
        if len(lines) not in (listed * lines_each, count * lines_each):
            raise ValueError("an epoch lacks lines")
        records = []
        for index in range(len(lines) // (lines_each or 1)):
            if satellite := read_satellite(names[3 * index : 3 * index + 3]):
                own = lines[index * lines_each : (index + 1) * lines_each]
                records.append((satellite, "".join(line[:80].ljust(80) for line in own)))
        return records
