"""RINEX 2, 3 and 4 navigation files, back to the integers that were broadcast."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cache

from tinyfix.common.gnss import BEIDOU, GALILEO, GLONASS, NAVIC, QZSS
from tinyfix.common.gpstime import BEIDOU_LAG_MS, DAY_MS, MOSCOW_LEAD_MS, WEEK_MS, elapsed_ms
from tinyfix.sky import fields as f
from tinyfix.sky.ephemeris import FIRST_WEEK, TIME_UNIT_MS, WEEK_MODULUS, Ephemeris

from ..errors import UserError
from ..geodesy import utc_to_gps_ms
from .nav_records import Record
from .rinex import RinexFile, number, read_satellite, read_time, starts_header

KLOBUCHAR_EXPONENTS = (-30, -27, -24, -24, 11, 14, 16, 16)
_URA_LIMITS_M = (2.4, 3.4, 4.85, 6.85, 9.65, 13.65, 24, 48, 96, 192, 384, 768, 1536, 3072, 6144)
SISA_STEPS = ((100, 2.0, 0.16), (75, 1.0, 0.04), (50, 0.5, 0.02), (0, 0.0, 0.01))  # an index, its metres, and the step
# Each field, its place among a record's numbers, and its unit.
GLONASS_FIELDS = [(f.AF0, 0, -(2.0**-30)), (f.AF1, 1, 2.0**-40)] + [
    (field + axis, at + 4 * axis, 2.0**-fraction_bits)
    for axis in range(3)
    for field, at, fraction_bits in ((f.POSITION, 3, 11), (f.VELOCITY, 4, 20), (f.PULL, 5, 30))
]
_USED_MESSAGES = ("LNAV", "FDMA", "INAV", "FNAV", "D1", "D2")
_LONGEST_ON_AIR_MS = 4 * 3600000  # a transmission time further from toe than this is a filler


class NavigationFile:
    def __init__(self, file: RinexFile) -> None:
        self._file = file
        self.klobuchar: bytes | None = None
        self.galileo_ionosphere: tuple[int, int, int] | None = None
        self._read_header()

    def _read_header(self) -> None:
        file = self._file
        lines = {label: content[2:50] for label, content in file.header}
        lines |= {content[:4]: content[5:53] for label, content in file.header if label == "IONOSPHERIC CORR"}
        text = lines.get("GPSA", lines.get("ION ALPHA", "")) + lines.get("GPSB", lines.get("ION BETA", ""))
        try:
            self._set_klobuchar([number(text[at : at + 12]) for at in range(0, len(text), 12)])
            self._set_galileo_ionosphere([number(lines.get("GAL ", "")[at : at + 12]) for at in (0, 12, 24)])
        except ValueError as error:
            file.skip(error)

    def _set_klobuchar(self, values: Sequence[float]) -> None:
        if len(values) == 8 and any(values):
            self.klobuchar = bytes(round(v / 2.0**e) & 255 for v, e in zip(values, KLOBUCHAR_EXPONENTS, strict=True))

    def _set_galileo_ionosphere(self, values: Sequence[float]) -> None:
        a0, a1, a2 = values
        if 0 < a0 < 512 and abs(a1) < 4 and abs(a2) < 0.25:
            self.galileo_ionosphere = round(a0 * 4), round(a1 * 256), round(a2 * 32768)

    def records(self) -> Iterator[Record]:
        file = self._file
        for title, lines in self._blocks():
            try:
                if title[:1] == ["ION"] and title[1].startswith("G") and title[2] == "LNAV":
                    self._set_klobuchar(_values(lines)[:8])
                elif title[:1] == ["ION"] and title[2] == "IFNV":
                    self._set_galileo_ionosphere(_values(lines)[:3])
                elif not title or (title[0] == "EPH" and title[2] in _USED_MESSAGES):
                    if file.version < 3 and not lines[0][0].isalpha():  # one column further left, and no system letter
                        letter = {"G": "R", "N": "G", "H": "S"}.get(file.kind, file.kind)
                        lines = [letter + lines[0], *(" " + line for line in lines[1:])]
                    if satellite := read_satellite(lines[0]):
                        minute_ms, seconds = read_time(lines[0][3:23])
                        values = _values(lines)
                        toe_ms, ephemeris = quantise(satellite, minute_ms + round(1000 * seconds), values)
                        file.note_data()
                        yield Record(toe_ms, 0, ephemeris, _sent_ms(satellite, toe_ms, values))
            except (ValueError, IndexError, OverflowError) as error:
                file.skip("it is cut short" if isinstance(error, IndexError) else error)
        file.finish()

    def _blocks(self) -> Iterator[tuple[list[str], list[str]]]:
        title: list[str] = []
        lines: list[str] = []
        for line in self._file:
            starts = line.startswith(">") if self._file.version >= 4 else bool(line[:2].strip())
            if (starts or starts_header(line)) and lines:
                yield title, lines
                lines = []
            if starts_header(line):  # files were joined
                title = []
                try:
                    self._file.read_header(line)
                    self._read_header()
                except UserError as error:
                    self._file.skip(error)
            elif line.startswith(">"):
                title = line[1:].split()
            elif line.strip() and len(lines) < 12:
                lines.append(line)
        if lines:
            yield title, lines


def _values(lines: list[str]) -> list[float]:
    return [number(line[at : at + 19]) for line in lines for at in (4, 23, 42, 61) if at > 4 or line is not lines[0]]


def _sent_ms(satellite: int, toe_ms: int, values: Sequence[float]) -> int | None:
    """GLONASS's frame time is of the day or of the week, by the version. The others' is of the week."""
    at, period_ms = (2, DAY_MS) if satellite >> 6 == GLONASS else (27, WEEK_MS)
    if len(values) <= at or not 0 < abs(values[at]) < 2 * WEEK_MS / 1000:
        return None
    lead_ms = elapsed_ms(toe_ms % period_ms, round(1000 * values[at]), period_ms)
    return toe_ms - lead_ms if abs(lead_ms) < _LONGEST_ON_AIR_MS else None


@cache
def kepler_fields(system: int) -> list[tuple[int, int, float]]:
    """Each field of the clock and the orbit, its place among a record's numbers, and its unit."""
    clock_bits = {GALILEO: (34, 46, 59), BEIDOU: (33, 50, 66)}.get(system, (31, 43, 55))
    angle_bits, length_bits = {BEIDOU: (31, 6), NAVIC: (28, 4)}.get(system, (29, 5))
    rate_bits = 41 if system == NAVIC else 43
    return [
        *((field, at, 2.0 ** -clock_bits[at]) for at, field in enumerate((f.AF0, f.AF1, f.AF2))),
        *((field, at, math.pi / 2**31) for field, at in ((f.M0, 6), (f.NODE, 13), (f.I0, 15), (f.PERIGEE, 17))),
        *((field, at, math.pi / 2**rate_bits) for field, at in ((f.DELTA_N, 5), (f.NODE_DOT, 18))),
        *((field, at, 2.0**-angle_bits) for field, at in ((f.CUC, 7), (f.CUS, 9), (f.CIC, 12), (f.CIS, 14))),
        *((field, at, 2.0**-length_bits) for field, at in ((f.CRS, 4), (f.CRC, 16))),
        (f.IDOT, 19, math.pi / 2**43),
        (f.ECC, 8, 2.0**-33),
        (f.SQRT_A, 10, 2.0**-19),
    ]


def quantise(satellite: int, clock_ms: int, values: Sequence[float]) -> tuple[int, Ephemeris]:
    """From a record's time and numbers, in RINEX's order and units."""
    if satellite >> 6 == GLONASS:
        return _glonass(satellite, clock_ms, values)
    system, fields = satellite >> 6, f.blank()

    def put(field: int, value: float, fraction_bits: int) -> None:
        whole = round(value * 2.0**fraction_bits)
        if abs(whole) >> 33:
            raise ValueError(f"{value} is out of range")
        fields[field] = (whole + 2**31) % 2**32 - 2**31

    for field, at, unit in kepler_fields(system):
        put(field, values[at] / unit, 0)
    fields[f.ISSUE] = int(values[3]) & {GALILEO: 1023, BEIDOU: 31}.get(system, 255)

    # The record's own week field is not trusted: writers disagree on it. toe lies near toc.
    toe_ms = clock_ms + elapsed_ms(round(1000 * values[11]), clock_ms % WEEK_MS)
    fields[f.TOE] = toe_ms % WEEK_MS // TIME_UNIT_MS[system]
    fields[f.TOC] = clock_ms % WEEK_MS // TIME_UNIT_MS[system]
    fields[f.WEEK] = (toe_ms // WEEK_MS - FIRST_WEEK[system]) % WEEK_MODULUS[system]

    accuracy, health, fnav = values[23], int(values[24]), False
    if system == GALILEO:
        fnav = bool(int(values[20]) & 0x100) or int(values[20]) & 0x207 == 2
        fields[f.HEALTH] = health >> 3 & 7 if fnav else health & 7
        fields[f.HEALTH2] = 0 if fnav else health >> 6 & 7
        fields[f.ACCURACY] = _sisa_index(accuracy)
        put(f.TGD, values[25], 32)
        put(f.TGD2, 0.0 if fnav else values[26], 32)
    else:
        fields[f.HEALTH] = health & 63 or bool(health)
        # An index where metres belong reads as a good satellite; only 15, "do not use", matters.
        fields[f.ACCURACY] = 15 if accuracy == 15 and system != QZSS else bisect_left(_URA_LIMITS_M, accuracy)
        if system == BEIDOU:
            put(f.TGD, values[25] * 1e10, 0)
            put(f.TGD2, values[26] * 1e10, 0)
        else:
            put(f.TGD, values[25], 31)
    return toe_ms + BEIDOU_LAG_MS * (system == BEIDOU), Ephemeris(satellite, fields, fnav)


def _sisa_index(accuracy: float) -> int:
    if accuracy < 0:
        return 255
    if accuracy > 6:  # metres end at 6, so this is the index itself
        return min(int(accuracy), 255)
    return next(
        first + round((accuracy - start_m) / step_m) for first, start_m, step_m in SISA_STEPS if accuracy >= start_m
    )


def _glonass(satellite: int, utc_ms: int, values: Sequence[float]) -> tuple[int, Ephemeris]:
    fields = f.blank()
    quarter = round((utc_ms + MOSCOW_LEAD_MS) / 900000)
    fields[f.TOE] = fields[f.ISSUE] = quarter % (DAY_MS // 900000)
    for field, at, unit in GLONASS_FIELDS:
        fields[field] = round(values[at] / unit)
    fields[f.HEALTH] = bool(values[6])
    fields[f.CHANNEL] = (int(values[10]) + 7) % 256
    if fields[f.CHANNEL] > 20:
        raise ValueError(f"{values[10]} is no frequency channel")
    return utc_to_gps_ms(quarter * 900000 - MOSCOW_LEAD_MS), Ephemeris(satellite, fields)
