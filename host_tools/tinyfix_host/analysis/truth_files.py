"""Reads true positions from CSV, NMEA, RTKLIB's .pos, or a u-blox receiver's NAV-PVT."""

import math
import re
import struct
from collections.abc import Iterator
from itertools import chain

from tinyfix.wire.framer import Framer

from ..geodesy import Vector, to_ecef
from ..inputs.source import Source
from ..inputs.table import Columns, Table
from ..inputs.timeline import count_frames
from . import pos_file
from .sentences import fields_of, gga_of

Row = tuple[float, Vector] | None  # UTC second of the day, and ECEF. None stands for a row with a value missing.

_NAV_PVT = b"\xb5\x62\x01\x07"
_COLUMNS = (("time", "x", "y", "z"), ("time", "latitude", "longitude", "height"))
_LENGTH_UNIT = "(?:_(?P<unit>[kcm]?m|ft|feet|met(?:er|re)s?))?"
_ANGLE_UNIT = "(?:_(?P<unit>deg|degrees?|dd|rad))?"
_PATTERNS = {
    "time": "utc_s(?:ec|econds?)?_of_day(?:_(?P<unit>s|ms))?",
    **{axis: f"(?:ecef_)?{axis}(?:_ecef)?{_LENGTH_UNIT}" for axis in "xyz"},
    "latitude": "lat(?:itude)?(?:_deg)??" + _ANGLE_UNIT,
    "longitude": "(?:lon|long|lng|longitude)(?:_deg)??" + _ANGLE_UNIT,
    "height": "(?:ellipsoid(?:al)?_)?(?:h|height)" + _LENGTH_UNIT,
}
_UNITS: dict[str, tuple[str, ...]] = dict.fromkeys(
    ("x", "y", "z", "height"), ("", "m", "meter", "meters", "metre", "metres")
)
_UNITS |= dict.fromkeys(("latitude", "longitude"), ("", "deg", "degree", "degrees", "dd"))
_UNITS["time"] = "", "s", "sec", "seconds"


def rows_of(source: Source) -> Iterator[Row]:
    if count_frames(source.head)[0]:
        return _nav_pvt(source) if _NAV_PVT in source.head or b"GGA," not in source.head else _nmea(source)
    if pos_file.is_pos(source.first_lines):
        return pos_file.rows(source)
    return _nmea(source) if re.search(r"\$..[A-Z]{3},", source.first_lines) else _table(source)


def _table(source: Source) -> Iterator[Row]:
    table = Table(source, _PATTERNS, _wanted, "utc_s_of_day, and x_m,y_m,z_m or latitude_deg,longitude_deg,height_m")
    wanted = _wanted(table.columns)
    for cells in table.rows():
        for name in wanted:
            if table.columns[name].unit not in _UNITS[name]:
                raise table.complaint(f"the {name} is in {table.columns[name].unit}: give metres, degrees and seconds")
        time_s, a, b, c = (table.number(cells, name) for name in wanted)
        if not math.isfinite(time_s + a + b + c) or ("latitude" in wanted and (abs(a) > 90 or not (a or b or c))):
            yield None
        else:
            yield time_s, to_ecef(a, b, c) if "latitude" in wanted else (a, b, c)


def _wanted(columns: Columns) -> tuple[str, ...]:
    return next((names for names in _COLUMNS if set(names) <= set(columns)), ())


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
            if framer.buffer[start : start + 4] == _NAV_PVT and end - start >= 92:
                hour, minute, second, nano, kind, flags, lon, lat, height = struct.unpack_from(
                    "<8xBBB5xiBB2xiii", framer.buffer, start + 6
                )
                if kind in (3, 4) and flags & 1:
                    yield 3600 * hour + 60 * minute + second + nano / 1e9, to_ecef(lat / 1e7, lon / 1e7, height / 1e3)
