"""What RINEX observation and navigation files share: the header, numbers, times and satellites."""

import math
import re
from collections.abc import Iterator
from datetime import datetime

from tinyfix.common.gnss import SYSTEM_LETTERS

from ..errors import UserError, say
from ..geodesy import calendar_ms
from .source import Source

_LONGEST_CAUSE = 120
_WIDEST_LINE = 3 + 16 * 999  # This holds as many observations as a header can list.
_BARE_EXPONENT = re.compile(r"(?<=\d)(?=[-+]\d{3}\s*$)")


class RinexFile:
    """Reads the header; iterating gives the lines after it, without their ends."""

    def __init__(self, source: Source) -> None:
        self.name = source.name
        self.line_number = 0
        self.skipped = 0
        self.events_ms: list[float] = []  # the GPS times of external events, such as a camera's
        self.note_data = source.note_data
        self._lines = source.lines()
        self._put_back: str | None = None
        self.read_header()

    def read_header(self, first_line: str | None = None) -> None:
        """The file's header, or that of a file which was joined on."""
        self.header: list[tuple[str, str]] = [split_label(first_line)] if first_line else []  # label and content
        for line in self:
            label, content = split_label(line)
            if label == "END OF HEADER":
                break
            if label != "COMMENT":
                self.header.append((label, content))
        else:
            raise UserError(f"{self.name}: the RINEX header has no END OF HEADER in columns 61 to 73")
        first = self.first("RINEX VERSION / TYPE") or ""
        try:
            self.version = float(first[:9])
        except ValueError:
            raise UserError(f"{self.name}: the RINEX VERSION / TYPE line is not in its fixed columns") from None
        if not 2 <= self.version < 5:
            raise UserError(f"{self.name}: RINEX version {self.version} is not supported; 2, 3 and 4 are")
        self.kind, self.system_letter = first[20:21].upper(), first[40:41].upper()

    def __iter__(self) -> Iterator[str]:
        return self

    def __next__(self) -> str:
        line, self._put_back = self._put_back, None
        if line is not None:
            return line
        line = next(self._lines)
        self.line_number += 1
        return line[:_WIDEST_LINE].rstrip("\n\x1a").replace("\xa0", " ")

    def put_back(self, line: str) -> None:
        self._put_back = line

    def first(self, label: str) -> str | None:
        return next((content for name, content in self.header if name == label), None)

    def skip(self, cause: object) -> None:
        self.skipped += 1
        if self.skipped <= 3:
            say(f"{self.name}, line {self.line_number}: skipped a damaged record ({str(cause)[:_LONGEST_CAUSE]})")

    def finish(self) -> None:
        if self.skipped > 3:
            say(f"{self.name}: skipped {self.skipped} damaged records in all")


def starts_header(line: str) -> bool:
    return line[60:73].upper() == "RINEX VERSION"


def split_label(line: str) -> tuple[str, str]:
    label = line[60:100].strip().upper()
    return label, line[:60].ljust(60)


def number(text: str) -> float:
    """A Fortran number; blank is 0. An exponent of three digits has no letter."""
    try:
        value = float(text)
    except ValueError:
        value = float(_BARE_EXPONENT.sub("E", text.upper().replace("D", "E"))) if text.strip() else 0.0
    if not math.isfinite(value):
        raise ValueError(f"{text.strip()!r} is no number")
    return value


def read_time(text: str) -> tuple[int, float]:
    """Year to second: whole minutes as milliseconds since the GPS epoch, and the seconds."""
    *whole, seconds = text.split()
    year, month, day, hour, minute = (int(part) for part in whole)
    if year < 100:
        year += 1900 if year >= 80 else 2000
    if not (1980 < year < 2100 and 0 <= number(seconds) < 62):
        raise ValueError(f"{text.strip()!r} is no time")
    return calendar_ms(datetime(year, month, day, hour, minute)), number(seconds)


def read_satellite(text: str) -> int | None:
    """None for a system that the engine does not use."""
    system, prn = SYSTEM_LETTERS.find(text[:1].replace(" ", "G").upper()), int(text[1:3])
    return system << 6 | prn if system >= 0 and 0 < prn < 64 else None
