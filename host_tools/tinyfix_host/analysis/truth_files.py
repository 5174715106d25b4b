"""Reads true positions from CSV, NMEA, RTKLIB's .pos, or a u-blox receiver's NAV-PVT."""

import csv
import math
import re
import struct
from collections.abc import Iterator
from itertools import chain

from tinyfix.wire.framer import Framer

from ..errors import UserError
from ..geodesy import Vector, to_ecef
from ..inputs.source import Source
from ..inputs.timeline import count_frames
from . import pos_file
from .sentences import fields_of, gga_of

Row = tuple[float, Vector] | None  # UTC second of the day, and ECEF. None stands for a row with a value missing.

_COLUMNS = (("x_m", "y_m", "z_m"), ("latitude_deg", "longitude_deg", "height_m"))
_NO_VALUE = ("", "na", "n/a", "null", "none", "-")


def rows_of(source: Source) -> Iterator[Row]:
    if count_frames(source.head)[0]:
        return _nav_pvt(source)
    if pos_file.is_pos(source.first_lines):
        return pos_file.rows(source)
    return _nmea(source) if re.search(r"\$..[A-Z]{3},", source.first_lines) else _table(source)


def _table(source: Source) -> Iterator[Row]:
    lines = source.lines()
    header = next(lines, "").lower()
    stated = re.match(r'"?sep=(.)', header)  # Excel's way to name the separator
    header = next(lines, "").lower() if stated else header
    separator = stated[1] if stated else max(",;\t", key=header.count)
    rows = csv.reader(chain([header], lines), delimiter=separator)
    try:
        names = [name.strip() for name in next(rows, [])]
        wanted = next((c for c in _COLUMNS if {"utc_s_of_day", *c} <= set(names)), None)
        if not wanted:
            raise UserError(
                f"{source.name}: the first line must name utc_s_of_day, and {' or '.join(map(','.join, _COLUMNS))}"
            )
        places = [names.index(name) for name in ("utc_s_of_day", *wanted)]
        for row in filter(None, rows):
            time_s, a, b, c = (_number(row[at]) if at < len(row) else math.nan for at in places)
            if not math.isfinite(time_s + a + b + c) or (wanted is _COLUMNS[1] and (abs(a) > 90 or not (a or b or c))):
                yield None
            else:
                yield time_s, (a, b, c) if wanted is _COLUMNS[0] else to_ecef(a, b, c)
    except (ValueError, csv.Error):
        line = rows.line_num + bool(stated)
        raise UserError(f"{source.name}, line {line}: expected a time and three coordinates") from None


def _number(cell: str) -> float:
    """Spreadsheets start their errors, such as #DIV/0!, with a #."""
    return (
        math.nan
        if cell.strip().lower() in _NO_VALUE or cell.lstrip().startswith("#")
        else float(cell.replace(",", "."))
    )


def _nmea(source: Source) -> Iterator[Row]:
    for line in source.lines():
        if fields := fields_of(line):
            source.note_data()
            if epoch := gga_of(fields):
                yield epoch.day_s, epoch.ecef_m


def _nav_pvt(source: Source) -> Iterator[Row]:
    framer = Framer()
    for block in chain(source.blocks(), [b""]):
        for start, end in framer.frames(block, is_last=not block):
            if framer.buffer[start : start + 4] == b"\xb5\x62\x01\x07" and end - start >= 92:
                hour, minute, second, nano, kind, flags, lon, lat, height = struct.unpack_from(
                    "<8xBBB5xiBB2xiii", framer.buffer, start + 6
                )
                if kind in (3, 4) and flags & 1:
                    yield 3600 * hour + 60 * minute + second + nano / 1e9, to_ecef(lat / 1e7, lon / 1e7, height / 1e3)
