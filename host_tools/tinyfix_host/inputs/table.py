"""Tables of text as people save them: under a title, with any separator, a row of units, or decimal commas."""

import csv
import math
import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from ..errors import UserError
from .source import Source

_MOST_LINES_ABOVE = 100
_SEPARATORS = ",;\t| "
_NO_VALUE = ("", "na", "n/a", "nan", "null", "none", "-")
_GROUPING = re.compile("[ '_\u00a0\u202f\u2019]")
_SPELLINGS = str.maketrans({"²": "2", "°": "deg", "µ": "u", "\u2212": "-"})


class Column(NamedTuple):
    place: int
    unit: str  # as `words` gives it, or empty


Columns = dict[str, Column]


def words(title: str) -> str:
    """`Accel X (m/s²)` and `accelX_m_s2` both become `accel_x_m_s2`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", title.translate(_SPELLINGS)).replace("^", "")
    return "_".join(re.findall("[a-z0-9]+", spaced.lower()))


class Table:
    def __init__(
        self, source: Source, patterns: dict[str, str], is_enough: Callable[[Columns], object], wanted: str
    ) -> None:
        """`patterns` match the `words` of a title, with its unit in a group. `wanted` tells the user what is enough."""
        self.name, self.line = source.name, 0
        self._source, self._lines = source, source.lines()
        for text in islice(self._lines, _MOST_LINES_ABOVE):
            self.line += 1
            for self._separator in sorted(_SEPARATORS, key=lambda each: (each == " ", -text.count(each))):
                self._titles = self._split(text.lstrip("#% "))
                self.columns = self._match(patterns)
                if is_enough(self.columns):
                    return
        raise UserError(f"{source.name}: no line names the columns {wanted}")

    def rows(self) -> Iterator[list[str]]:
        """Without empty ones, notes and repeats of the header. A row of units goes into `columns`."""
        is_first = True
        for text in self._lines:
            self.line += 1
            cells = self._split(text)
            if not any(cells) or cells == self._titles or re.match(r"\s*(#(?![A-Z/0]{3})|%|//|\x1a)", text):
                continue
            own = [cells[place] for place, _ in self.columns.values() if place < len(cells)]
            if not any(re.match(r"[-+\u2212'=\"]*[.,]?\d", cell) for cell in cells) and not _are_gaps(own):
                if is_first:
                    self._take_units(cells)
                continue
            is_first = False
            self._source.note_data()
            yield cells

    def text(self, cells: list[str], name: str) -> str:
        place = self.columns[name].place
        return cells[place] if place < len(cells) else ""

    def number(self, cells: list[str], name: str) -> float:
        """NaN for a gap. Spreadsheets start their errors, such as #DIV/0!, with a #."""
        cell = self.text(cells, name)
        try:
            return float(cell)
        except ValueError:
            if _are_gaps([cell]):
                return math.nan
        plain = _GROUPING.sub("", cell.translate(_SPELLINGS)).strip('="')
        if "," in plain and "." in plain:  # The later mark is the decimal one.
            plain = plain.replace("." if plain.rfind(",") > plain.rfind(".") else ",", "")
        elif plain.count(",") > 1 or plain.count(".") > 1:
            plain = plain.replace(",", "").replace(".", "")
        elif self._separator == "," and re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", plain):
            raise self.complaint(f"{cell!r} may have a decimal comma or a mark for thousands: save it with a point")
        try:
            return float(plain.replace(",", "."))
        except ValueError:
            raise self.complaint(
                f"{cell[:30]!r} is no number, in the column {self._titles[self.columns[name].place]}"
            ) from None

    def complaint(self, cause: str) -> UserError:
        return UserError(f"{self.name}, line {self.line}: {cause}")

    def _split(self, text: str) -> list[str]:
        if '"' not in text:
            cells = text.split(None if self._separator == " " else self._separator)
        else:
            try:
                cells = next(csv.reader([text], delimiter=self._separator, skipinitialspace=True), [])
            except csv.Error:
                raise self.complaint("its quotes make no sense") from None
        return [cell.strip() for cell in cells]

    def _match(self, patterns: dict[str, str]) -> Columns:
        columns: Columns = {}
        for place, title in enumerate(map(words, self._titles)):
            for name, pattern in patterns.items():
                if name not in columns and (found := re.fullmatch(pattern, title)):
                    columns[name] = Column(place, found.groupdict().get("unit") or "")
        return columns

    def _take_units(self, cells: list[str]) -> None:
        for name, (place, unit) in self.columns.items():
            self.columns[name] = Column(place, unit or (words(cells[place]) if place < len(cells) else ""))


def _are_gaps(cells: list[str]) -> bool:
    return all(cell.lower() in _NO_VALUE or cell.startswith("#") for cell in cells)
