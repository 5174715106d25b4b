"""A RINEX 3 observation file. Its header names all that follows, so the epochs wait in a temporary file."""

import pickle
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from tinyfix.common.gnss import (
    GLONASS,
    LIGHT_M_S,
    SYSTEM_LETTERS,
    band_of,
    carrier_half_khz,
    satellite_name,
    system_of_satellite,
)

from ..geodesy import Vector, gps_moment
from .decoded import Observation
from .header import line, opening

_KINDS = "CLDS"
_TYPES_PER_LINE = 13
_SLOTS_PER_LINE = 8
_LARGEST_VALUE = 1e9  # With a sign, that fills its columns.


@dataclass
class Station:
    marker: str = ""
    receiver: str = ""
    antenna: str = ""  # its type, and then its radome
    marker_m: Vector = (0.0, 0.0, 0.0)
    antenna_m: Vector = (0.0, 0.0, 0.0)  # from the marker: up, east and north


class ObservationFile:
    def __init__(self, spool: IO[bytes]) -> None:
        self.epochs = self.first_ms = self.last_ms = 0
        self.satellites: set[int] = set()
        self._spool = spool
        self._codes: dict[int, set[tuple[int, str]]] = defaultdict(set)  # by system, each with its band
        self._steps_ms: Counter[int] = Counter()

    def add(self, time_ms: int, observations: list[Observation], late_s: float = 0.0) -> None:
        """The epoch may lie `late_s` past its millisecond."""
        if not observations:
            return
        if self.epochs:
            self._steps_ms[round(time_ms - self.last_ms, -1)] += 1
        self.first_ms, self.last_ms, self.epochs = self.first_ms if self.epochs else time_ms, time_ms, self.epochs + 1
        for each in observations:
            self.satellites.add(each.satellite)
            self._codes[system_of_satellite(each.satellite)].add((band_of(each.signal), each.code))
        pickle.dump((time_ms, late_s, observations), self._spool)

    def text(self, origin_ms: int, station: Station, glonass_channels: dict[int, int]) -> Iterator[str]:
        """`origin_ms` makes the epochs' times count from 1980."""
        columns = {system: [code for _, code in sorted(codes)] for system, codes in sorted(self._codes.items())}
        yield from self._header(origin_ms, station, columns, glonass_channels)
        self._spool.seek(0)
        for _ in range(self.epochs):
            time_ms, late_s, observations = pickle.load(self._spool)
            cells: dict[int, dict[str, str]] = defaultdict(dict)
            for each in observations:
                cells[each.satellite].setdefault(each.code, _cells(each, glonass_channels))
            moment = gps_moment(origin_ms + time_ms)
            seconds = moment.second + moment.microsecond / 1e6 + late_s
            yield f"> {moment:%Y %m %d %H %M}{seconds:11.7f}  0{len(cells):3d}\n"
            for satellite, own in sorted(cells.items()):
                fields = (own.get(code, " " * 16 * len(_KINDS)) for code in columns[system_of_satellite(satellite)])
                yield (satellite_name(satellite) + "".join(fields)).rstrip() + "\n"

    def _header(
        self, origin_ms: int, station: Station, columns: dict[int, list[str]], channels: dict[int, int]
    ) -> Iterator[str]:
        antenna_type, _, radome = station.antenna.partition(" ")
        yield opening("OBSERVATION DATA") + line(station.marker, "MARKER NAME") + line("", "OBSERVER / AGENCY")
        yield line(f"{'':20}{station.receiver:20.20}", "REC # / TYPE / VERS")
        yield line(f"{'':20}{antenna_type:16.16}{radome:4.4}", "ANT # / TYPE")
        yield line("".join(f"{axis:14.4f}" for axis in station.marker_m), "APPROX POSITION XYZ")
        yield line("".join(f"{axis:14.4f}" for axis in station.antenna_m), "ANTENNA: DELTA H/E/N")
        for system, codes in columns.items():
            types = [f" {kind}{code}" for code in codes for kind in _KINDS]
            for at in range(0, len(types), _TYPES_PER_LINE):
                start = "" if at else f"{SYSTEM_LETTERS[system]}{len(types):5d}"
                yield line(f"{start:6}" + "".join(types[at : at + _TYPES_PER_LINE]), "SYS / # / OBS TYPES")
        yield line("DBHZ", "SIGNAL STRENGTH UNIT")
        for step_ms, _ in self._steps_ms.most_common(1):
            yield line(f"{step_ms / 1000:10.3f}", "INTERVAL")
        for time_ms, label in ((self.first_ms, "TIME OF FIRST OBS"), (self.last_ms, "TIME OF LAST OBS")):
            moment = gps_moment(origin_ms + time_ms)
            whole = "".join(f"{part:6d}" for part in moment.timetuple()[:5])
            yield line(f"{whole}{moment.second + moment.microsecond / 1e6:13.7f}     GPS", label)
        for system in columns:
            yield line(SYSTEM_LETTERS[system], "SYS / PHASE SHIFT")
        slots = [f"{satellite_name(each)}{channels[each]:3d} " for each in sorted(self.satellites & set(channels))]
        for at in range(0, len(slots) or 1, _SLOTS_PER_LINE):
            count = "" if at else str(len(slots))
            yield line(f"{count:>3} " + "".join(slots[at : at + _SLOTS_PER_LINE]), "GLONASS SLOT / FRQ #")
        yield line("", "GLONASS COD/PHS/BIS") + line("", "END OF HEADER")


def _cells(observation: Observation, glonass_channels: dict[int, int]) -> str:
    """Without its channel, a GLONASS signal has only its code and its strength."""
    system, phase, doppler_hz = system_of_satellite(observation.satellite), None, None
    if system != GLONASS or observation.satellite in glonass_channels:
        half_khz = carrier_half_khz(system, band_of(observation.signal), glonass_channels.get(observation.satellite, 0))
        wavelength_m = LIGHT_M_S / (500 * half_khz)
        phase = observation.phase_m and observation.phase_m / wavelength_m
        doppler_hz = observation.rate_m_s and -observation.rate_m_s / wavelength_m
    loss = observation.lost_lock + 2 * observation.half_cycle_unknown
    return _cell(observation.range_m) + _cell(phase, loss) + _cell(doppler_hz) + _cell(observation.cn0_dbhz)


def _cell(value: float | None, loss: int = 0) -> str:
    return f"{value:14.3f}{loss or ' '} " if value and abs(value) < _LARGEST_VALUE else " " * 16
