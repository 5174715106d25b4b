"""Reads SP3, clock RINEX, Bias-SINEX and ANTEX, told apart by their content. Only GPS and Galileo are kept."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import datetime
from typing import NamedTuple

from tinyfix.common.gnss import GALILEO, GPS, LIGHT_M_S, system_of_satellite
from tinyfix.common.gpstime import DAY_MS

from ..errors import UserError, say
from ..geodesy import calendar_ms
from ..inputs.rinex import number, read_satellite, read_time, split_label
from ..inputs.source import Source
from .antex import Antenna
from .series import Clock, Orbit

MOST_RECORDS = 8_000_000  # in all files. A week of clocks every 5 s has 7 million.
MOST_BIASES = 200_000
MOST_ANTENNAS = 5000
_DAMAGE_SHOWN = 3
_ORBIT_RADII_M = 2e7, 3.5e7
_NO_CLOCK_US = 999999
_LARGEST_BIAS_M = 80.0
_SCALES_OF_GPS_TIME = ("GPS", "GAL", "ccc", "")


class Bias(NamedTuple):
    first_ms: int
    last_ms: int
    bias_m: float  # The code has it, so it is subtracted.


class ProductFiles:
    def __init__(self, names: Iterable[str], antenna_type: str) -> None:
        """Of receivers' antennas, only those of this type are kept."""
        self.orbits: dict[int, Orbit] = defaultdict(Orbit)  # by satellite, as are the next three
        self.clocks: dict[int, Clock] = defaultdict(Clock)
        self.biases: dict[int, dict[str, list[Bias]]] = defaultdict(dict)  # and then by a code such as 1C
        self.satellite_antennas: dict[int, list[Antenna]] = defaultdict(list)
        self.receiver_antennas: dict[str, Antenna] = {}
        self.has_antex = False
        self.frame = ""  # as the orbits name it
        self._orbit_clocks: dict[int, Clock] = defaultdict(Clock)
        self._antenna_type, self._antenna = antenna_type, Antenna()
        self._time_ms: int | None = None
        self._records = self._biases = self._antennas = 0
        for name in dict.fromkeys(names):
            self._read_file(Source(name))
        # Two centres' clocks have different references, so the files' are never filled up from the orbits'.
        self.clocks = self.clocks or self._orbit_clocks
        for series in (*self.orbits.values(), *self.clocks.values()):
            series.close()

    def _read_file(self, source: Source) -> None:
        kind, read_line = self._reader_for(source)
        useful = damaged = 0
        for line_number, line in enumerate(source.lines(), 1):
            try:
                is_useful = read_line(line.rstrip("\n").replace("\xa0", " "))
            except (ValueError, IndexError, OverflowError) as error:
                damaged += 1
                if damaged <= _DAMAGE_SHOWN:
                    say(f"{source.name}, line {line_number}: skipped a damaged record ({str(error)[:120]})")
                continue
            except UserError as error:
                raise UserError(f"{source.name} {error}") from None
            if is_useful:
                useful += 1
                source.note_data()
        if damaged > _DAMAGE_SHOWN:
            say(f"{source.name}: skipped {damaged} damaged records in all")
        if not useful:
            raise UserError(f"{source.name} holds no {kind}")

    def _reader_for(self, source: Source) -> tuple[str, Callable[[str], bool]]:
        head = source.first_lines.lstrip()
        first_line = head.partition("\n")[0].upper()
        if head[:1] == "#" and head[1:2] in "abcd" and head[2:3] in "PV":
            return "orbits", self._read_sp3_line
        if source.is_rinex and first_line.split()[1:2] in (["C"], ["CLOCK"]):
            return "satellites' clocks", self._read_clock_line
        if head.startswith("%=BIA"):
            return "satellites' absolute code biases (OSB); differential ones (DSB) do not serve", self._read_bias_line
        if "ANTEX VERSION" in first_line:
            self.has_antex = True
            return "antennas", self._read_antex_line
        hint = ": give navigation files as --nav" * source.is_rinex
        raise UserError(f"{source.name} is not SP3, clock RINEX, Bias-SINEX or ANTEX{hint}")

    def _read_sp3_line(self, line: str) -> bool:
        if line[:1] == "#" and line[1:2] != "#":
            self.frame, self._time_ms = "".join(filter(str.isalnum, line[46:51])), None
        elif line.startswith("%c"):
            _check_time_scale(line[9:12].strip())
        elif line.startswith("*"):
            self._time_ms = None  # What follows a damaged time must not get the one before.
            self._time_ms = _time_ms(line[1:])
        elif line.startswith("P") and self._time_ms is not None:
            satellite = _satellite(line[1:4])
            if len(line) < 60:
                raise ValueError("it is cut short")
            *position_km, clock_us = (number(line[at : at + 14]) for at in (4, 18, 32, 46))
            if satellite and all(position_km) and line[78:79] != "M":
                position_m = [1000 * axis for axis in position_km]
                if not _ORBIT_RADII_M[0] < math.hypot(*position_m) < _ORBIT_RADII_M[1]:
                    raise ValueError("that is no satellite's place")
                self._count_record()
                self.orbits[satellite].add(self._time_ms, position_m)
                if abs(clock_us) < _NO_CLOCK_US:
                    self._orbit_clocks[satellite].add(self._time_ms, [clock_us / 1e6])
            return True
        return False

    def _read_clock_line(self, line: str) -> bool:
        if "TIME SYSTEM ID" in line[60:]:
            _check_time_scale(line[:60].strip())
        if not line.startswith("AS "):
            return line.startswith("AR ")
        satellite = _satellite(line[3:6])
        if satellite:
            words = line.split()
            if "E" not in words[9][-4:-3].upper().replace("D", "E"):
                raise ValueError("it is cut short")
            self._count_record()
            time_ms, offset_s = _time_ms(" ".join(words[2:8])), number(words[9])
            if abs(offset_s) >= 1:
                raise ValueError("that is no satellite's clock")
            self.clocks[satellite].add(time_ms, [offset_s])
        return True

    def _read_bias_line(self, line: str) -> bool:
        if not line.startswith(" OSB "):
            return False
        satellite = None if line[15:24].strip() or line[25:26] != "C" else _satellite(line[11:14])
        if satellite:
            bias_m = number(line[70:91]) * 1e-9 * LIGHT_M_S
            if line[65:69].strip() != "ns" or len(line) < 91 or abs(bias_m) > _LARGEST_BIAS_M:
                raise ValueError("that is no bias in nanoseconds")
            self._biases += 1
            if self._biases > MOST_BIASES:
                raise UserError(f"takes the biases past {MOST_BIASES}: give only the days of the log")
            bias = Bias(_sinex_ms(line[35:49]), _sinex_ms(line[50:64]) or 1 << 62, bias_m)
            self.biases[satellite].setdefault(line[26:28], []).append(bias)
        return True

    def _read_antex_line(self, line: str) -> bool:
        label, antenna = split_label(line)[0], self._antenna
        if label == "PCV TYPE / REFANT" and line[0] != "A":
            raise UserError("has relative calibrations, and PPP needs absolute ones")
        if label != "END OF ANTENNA":
            antenna.read(line)
            return False
        self._antenna = Antenna()
        is_in_orbit = len(antenna.serial) == 3 and antenna.serial[0].isalpha() and antenna.serial[1:].isdigit()
        satellite = _satellite(antenna.serial) if is_in_orbit else None
        if satellite:
            self.satellite_antennas[satellite].append(antenna)
        elif antenna.name.partition(" ")[0] == self._antenna_type and not is_in_orbit:
            self.receiver_antennas.setdefault(antenna.name, antenna)
        else:
            return True
        self._antennas += 1
        if self._antennas > MOST_ANTENNAS:
            raise UserError(f"takes the antennas past {MOST_ANTENNAS}: give one ANTEX file")
        return True

    def _count_record(self) -> None:
        self._records += 1
        if self._records > MOST_RECORDS:
            raise UserError(f"takes the orbits and clocks past {MOST_RECORDS} records: give only the days of the log")


def _satellite(text: str) -> int | None:
    satellite = read_satellite(text)
    return satellite if satellite and system_of_satellite(satellite) in (GPS, GALILEO) else None


def _time_ms(text: str) -> int:
    minute_ms, seconds = read_time(text)
    return minute_ms + round(1000 * seconds)


def _sinex_ms(text: str) -> int:
    """All zeros, which leave an end open, give 0."""
    year, day, seconds = map(int, text.split(":"))
    return calendar_ms(datetime(year, 1, 1)) + (day - 1) * DAY_MS + 1000 * seconds if year else 0


def _check_time_scale(name: str) -> None:
    if name not in _SCALES_OF_GPS_TIME:
        raise UserError(f"is in {name[:3]!r} time, and only GPS time is read")
