"""A RINEX 3 navigation file, from the integers that were broadcast."""

import math
from collections.abc import Iterable, Iterator

from tinyfix.common.gnss import BEIDOU, GALILEO, GLONASS, GPS, NAVIC, QZSS, satellite_name, system_of_satellite
from tinyfix.common.gpstime import BEIDOU_LAG_MS, WEEK_MS, elapsed_ms
from tinyfix.sky import fields as f
from tinyfix.sky.ephemeris import FIRST_WEEK, TIME_UNIT_MS, Ephemeris

from ..geodesy import calendar_ms, gps_moment, gps_to_utc
from ..inputs.nav_records import Record
from ..inputs.rinex_nav import GLONASS_FIELDS, KLOBUCHAR_EXPONENTS, SISA_STEPS, kepler_fields
from .header import line, opening

_URA_M = (2.0, 2.8, 4.0, 5.7, 8.0, 11.3, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192)
_NO_SISA = 126
_INAV_SOURCES, _FNAV_SOURCES = 517, 258
_FIT_INTERVAL_H = 4
_KEPLER_VALUES = 29


def navigation_text(
    records: Iterable[Record], near_ms: int, klobuchar: bytes | None, galileo_ionosphere: tuple[int, int, int] | None
) -> Iterator[str]:
    """A log's records tell only the time of the week, and are taken to lie near `near_ms`."""
    yield opening("N: GNSS NAV DATA")
    models: dict[str, list[float]] = {}
    if klobuchar:
        terms = [((byte ^ 128) - 128) * 2.0**power for byte, power in zip(klobuchar, KLOBUCHAR_EXPONENTS, strict=True)]
        models |= {"GPSA": terms[:4], "GPSB": terms[4:]}
    if galileo_ionosphere:
        models["GAL"] = [term / scale for term, scale in zip(galileo_ionosphere, (4, 256, 32768), strict=True)] + [0.0]
    for name, terms in models.items():
        yield line(f"{name:5}" + "".join(f"{term:12.4E}" for term in terms), "IONOSPHERIC CORR")
    yield line("", "END OF HEADER")
    texts: dict[tuple[int, ...], str] = {}
    for toe_ms, period_ms, ephemeris, sent_ms in records:
        if period_ms:
            toe_ms = near_ms + elapsed_ms(toe_ms, near_ms, period_ms)
        sent_ms = toe_ms if sent_ms is None else toe_ms + elapsed_ms(sent_ms, toe_ms)
        if ephemeris.is_plausible():
            is_glonass = system_of_satellite(ephemeris.satellite) == GLONASS
            key = ephemeris.satellite, toe_ms, ephemeris.fnav, ephemeris.fields[f.HEALTH]
            texts.setdefault(key, _text(ephemeris, *(_glonass if is_glonass else _kepler)(ephemeris, toe_ms, sent_ms)))
    yield from (text for _, text in sorted(texts.items()))


def _text(ephemeris: Ephemeris, clock_ms: int, values: list[float]) -> str:
    cells = [f" {gps_moment(clock_ms):%Y %m %d %H %M %S}"] + [f"{value:19.12E}" for value in values]
    rows = ("".join(cells[at : at + 4]) for at in range(0, len(cells), 4))
    return satellite_name(ephemeris.satellite) + "\n    ".join(rows) + "\n"


def _kepler(ephemeris: Ephemeris, toe_ms: int, sent_ms: int) -> tuple[int, list[float]]:
    """The clock's time on the system's own scale, and the record's numbers."""
    fields, system = ephemeris.fields, system_of_satellite(ephemeris.satellite)
    lag_ms = BEIDOU_LAG_MS * (system == BEIDOU)
    week, values = (toe_ms - lag_ms) // WEEK_MS, [0.0] * _KEPLER_VALUES
    for field, at, unit in kepler_fields(system):
        values[at] = unit * (fields[field] % 2**32 if field in (f.ECC, f.SQRT_A) else fields[field])
    values[3], values[11] = fields[f.ISSUE], fields[f.TOE] * TIME_UNIT_MS[system] / 1000
    values[21] = week - FIRST_WEEK[BEIDOU] * (system == BEIDOU)
    values[23], values[24] = _URA_M[min(fields[f.ACCURACY], 15)], fields[f.HEALTH]
    values[27] = (sent_ms - lag_ms - week * WEEK_MS) // 1000
    if system == GALILEO:
        health = min(fields[f.HEALTH], 7)
        values[20], values[23] = _FNAV_SOURCES if ephemeris.fnav else _INAV_SOURCES, _sisa_m(fields[f.ACCURACY])
        values[24] = health << 3 if ephemeris.fnav else health | fields[f.HEALTH2] << 6
        values[25:27] = fields[f.TGD] / 2**32, fields[f.TGD2] / 2**32
    elif system == BEIDOU:
        values[25:27] = fields[f.TGD] / 1e10, fields[f.TGD2] / 1e10
    else:
        values[25:27] = fields[f.TGD] / 2**31, fields[f.ISSUE] * (system != NAVIC)
        values[20], values[28] = 2 * (system == QZSS), _FIT_INTERVAL_H * (system == GPS)
    return toe_ms - lag_ms + elapsed_ms(fields[f.TOC] * TIME_UNIT_MS[system], toe_ms - lag_ms), values


def _sisa_m(index: int) -> float:
    if index >= _NO_SISA:
        return -1.0
    return next(start_m + (index - first) * step_m for first, start_m, step_m in SISA_STEPS if index >= first)


def _glonass(ephemeris: Ephemeris, toe_ms: int, sent_ms: int) -> tuple[int, list[float]]:
    fields, utc_ms, values = ephemeris.fields, calendar_ms(gps_to_utc(toe_ms)), [0.0] * 15
    for field, at, unit in GLONASS_FIELDS:
        values[at] = unit * fields[field]
    values[2] = 30 * math.floor((sent_ms + utc_ms - toe_ms) % WEEK_MS / 30000)
    values[6], values[10] = bool(fields[f.HEALTH]), fields[f.CHANNEL] - 7
    return utc_ms, values
