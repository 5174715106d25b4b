"""The true position: a point, or a track from CSV, NMEA or a u-blox receiver's NAV-PVT."""

import csv
import re
import struct
from bisect import bisect_left
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from tinyfix.wire.framer import Framer

from ..errors import UserError
from ..geodesy import Vector, to_ecef
from ..inputs.source import Source
from ..inputs.timeline import count_frames
from ..options import place
from .sentences import fields_of, gga_of

_SAME_TIME_S = 0.05
_COLUMNS = (("x_m", "y_m", "z_m"), ("latitude_deg", "longitude_deg", "height_m"))


class Truth:
    def __init__(self, text: str) -> None:
        self.name = text
        self._point: Vector | None = None
        if "," in text and not Path(text).exists():
            self._point = place(text)
            return
        source = Source(text)
        if count_frames(source.head)[0]:
            track = dict(_nav_pvt(source))
        else:
            track = dict(_nmea(source) if re.search(r"\$..[A-Z]{3},", source.first_lines) else _table(source))
        if not track:
            raise UserError(f"{source.name} holds no true positions: no CSV rows, GGA with a fix, or NAV-PVT")
        self._times_s = sorted(track)
        self._track = track

    def at(self, day_s: float) -> Vector | None:
        if self._point:
            return self._point
        after = bisect_left(self._times_s, day_s)
        nearest_s = min(self._times_s[max(after - 1, 0) : after + 1], key=lambda time_s: abs(time_s - day_s))
        return self._track[nearest_s] if abs(nearest_s - day_s) <= _SAME_TIME_S else None


def _table(source: Source) -> Iterator[tuple[float, Vector]]:
    lines = source.lines()
    header = next(lines, "").lower()
    separator = max(",;\t", key=header.count)
    rows = csv.reader(chain([header], lines), delimiter=separator)
    try:
        names = [name.strip() for name in next(rows, [])]
        wanted = next((c for c in _COLUMNS if {"utc_s_of_day", *c} <= set(names)), None)
        if not wanted:
            raise UserError(
                f"{source.name}: the first line must name utc_s_of_day, and {' or '.join(map(','.join, _COLUMNS))}"
            )
        places = [names.index(name) for name in ("utc_s_of_day", *wanted)]
        for row in rows:
            if any(cell.strip() for cell in row):
                time_s, a, b, c = (float(row[at] if separator == "," else row[at].replace(",", ".")) for at in places)
                yield time_s, (a, b, c) if wanted is _COLUMNS[0] else to_ecef(a, b, c)
    except (ValueError, IndexError, csv.Error):
        raise UserError(f"{source.name}, line {rows.line_num}: expected a time and three coordinates") from None


def _nmea(source: Source) -> Iterator[tuple[float, Vector]]:
    for line in source.lines():
        if epoch := gga_of(fields_of(line)):
            yield epoch.day_s, epoch.ecef_m


def _nav_pvt(source: Source) -> list[tuple[float, Vector]]:
    track = []

    def on_frame(buffer: bytearray, start: int, end: int) -> None:
        if buffer[start : start + 4] == b"\xb5\x62\x01\x07" and end - start >= 92:
            hour, minute, second, nano, kind, flags, lon, lat, height = struct.unpack_from(
                "<8xBBB5xiBB2xiii", buffer, start + 6
            )
            if kind in (3, 4) and flags & 1:
                track.append(
                    (3600 * hour + 60 * minute + second + nano / 1e9, to_ecef(lat / 1e7, lon / 1e7, height / 1e3))
                )

    framer = Framer()
    for block in chain(source.blocks(), [b""]):
        for start, end in framer.frames(block, is_last=not block):
            on_frame(framer.buffer, start, end)
    return track
