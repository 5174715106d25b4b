"""RTKLIB's solution files (its manual, appendix B.1)."""

import math
import re
import tempfile
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import BinaryIO

from tinyfix import __version__
from tinyfix.common.gpstime import DAY_MS, WEEK_MS, leap_seconds
from tinyfix.fix import DGNSS, RTK_FIXED, RTK_FLOAT, SPP

from ..errors import UserError, say
from ..geodesy import GPS_EPOCH, Vector, calendar_ms, to_ecef, to_geodetic, utc_to_gps_ms
from ..inputs.source import Source
from .datum import Datum
from .nmea_log import PPP, PPP_CONVERGING, Epoch

_Q_OF_KIND = {RTK_FIXED: 1, RTK_FLOAT: 2, DGNSS: 4, SPP: 5, PPP_CONVERGING: 6, PPP: 6}
_ROW = re.compile(r"\s*(?:(\d{4})/(\d\d)/(\d\d)[ ,;\t]+(\d\d):(\d\d):([\d.]+)|(\d{3,4})[ ,;\t]+([\d.]+))[ ,;\t]")
_TITLES = re.compile(r"%\s*(GPST|UTC|JST)\b.*\((?:m|deg)\)")
_SPOOLED_BYTES = 1 << 20
_MOST_BASES = 10
_JST_AHEAD_MS = 9 * 3600000
_COLUMN_TITLES = (
    "%  GPST                  latitude(deg) longitude(deg)  height(m)   Q  ns   sdn(m)   sde(m)   sdu(m)"
    "  sdne(m)  sdeu(m)  sdun(m) age(s)  ratio\n"
)


def is_pos(first_lines: str) -> bool:
    return first_lines.startswith("%") or bool(re.match(r"\d{4}/\d\d/\d\d \d\d:|\d{4} +\d+\.\d+ +-?\d", first_lines))


def rows(source: Source) -> Iterator[tuple[float, Vector] | None]:
    """UTC second of the day, and ECEF. With no header, RTKLIB's defaults hold."""
    scale, has_minutes, unfixed = "GPST", False, 0
    for line in source.lines():
        if line.startswith("%"):
            if "/geodetic" in line or "-baseline" in line:
                raise UserError(f"{source.name}: have RTKLIB write ECEF, or latitude, longitude and ellipsoidal height")
            if titles := _TITLES.match(line):
                scale, has_minutes = titles[1], "latitude(d'" in line
        elif line.strip():
            try:
                time_ms, place_m, q = _row(line, has_minutes)
            except (ValueError, IndexError, OverflowError):
                yield None
                continue
            ahead_ms = {"UTC": 0, "JST": _JST_AHEAD_MS}.get(scale, 1000 * leap_seconds(time_ms // DAY_MS))
            unfixed += q != _Q_OF_KIND[RTK_FIXED]
            yield (time_ms - ahead_ms) % DAY_MS / 1000, place_m
    if unfixed:
        say(f"{source.name}: {unfixed} of its positions are not fixed RTK; they count as truth all the same")


def _row(line: str, has_minutes: bool) -> tuple[int, Vector, float]:
    found = _ROW.match(line)
    if not found:
        raise ValueError("no time")
    if found[7]:
        time_ms = int(found[7]) * WEEK_MS + round(1000 * float(found[8]))
    else:
        year, month, day, hour, minute = map(int, found.groups()[:5])
        time_ms = calendar_ms(datetime(year, month, day, hour, minute)) + round(1000 * float(found[6]))
    values = [float(word) for word in re.split(r"[ ,;\t]+", line[found.end() :].strip(" ,;\t\n"))[:8]]
    if has_minutes:
        angles = [math.copysign(abs(d) + m / 60 + s / 3600, d) for d, m, s in (values[:3], values[3:6])]
        values[:6] = angles
    a, b, c, q = values[:4]
    return time_ms, to_ecef(a, b, c) if abs(a) <= 90 and abs(b) <= 360 and abs(c) < 1e6 else (a, b, c), q


class PosTrack:
    """The covariances between axes and the ratio are not known here, and are 0."""

    def __init__(self, file: BinaryIO, datum: Datum) -> None:
        """Its heights are ellipsoidal. The rows wait for the header, which tells what only the whole run shows."""
        self._output, self._file = file, tempfile.SpooledTemporaryFile(_SPOOLED_BYTES)  # noqa: SIM115
        self._undated = 0
        self._bases_m: dict[tuple[float, ...], None] = {}

    def add(self, epoch: Epoch) -> None:
        self._undated += epoch.is_valid and not epoch.moment
        if epoch.base_m and len(self._bases_m) < _MOST_BASES:
            self._bases_m[epoch.base_m] = None
        if epoch.is_valid and epoch.moment:
            gps = GPS_EPOCH + timedelta(
                milliseconds=utc_to_gps_ms(calendar_ms(epoch.moment + timedelta(microseconds=500)))
            )
            age_s = 0.0 if math.isnan(epoch.correction_age_s) else epoch.correction_age_s
            sigmas = "".join(f" {each:8.4f}" for each in (*epoch.sigma_ne_m, epoch.sigma_v_m, 0, 0, 0))
            self._file.write(
                f"{gps:%Y/%m/%d %H:%M:%S}.{gps.microsecond // 1000:03d} {epoch.latitude_deg:14.9f} "
                f"{epoch.longitude_deg:14.9f} {epoch.height_m:10.4f} {_Q_OF_KIND[epoch.kind]:3d} "
                f"{epoch.satellites:3d}{sigmas} {age_s:6.2f}    0.0\n".encode()
            )

    def close(self, warnings: Sequence[str]) -> None:
        header = [f"program   : tinyfix {__version__}"]
        header += ["ref pos   : {:.9f} {:.9f} {:.4f}".format(*to_geodetic(each)) for each in self._bases_m]
        header += ["warning   : " + " ".join(warning.split()) for warning in warnings]
        header.append("(lat/lon/height=WGS84/ellipsoidal,Q=1:fix,2:float,4:dgps,5:single,6:ppp,ns=# of satellites)")
        self._output.write(("".join(f"% {line}\n" for line in header) + _COLUMN_TITLES).encode(errors="replace"))
        with self._file as rows:
            rows.seek(0)
            self._output.writelines(rows)
        if self._undated:
            say(f"{self._undated} fixes have no date, and are not in the .pos file: give --date")
