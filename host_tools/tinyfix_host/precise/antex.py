"""Antennas' calibrations in ANTEX 1.4, as the combination of two bands that is free of the ionosphere."""

from dataclasses import dataclass, field

import numpy as np

from tinyfix.common.gnss import GALILEO, GPS, ionosphere_ratio

from ..geodesy import Vector
from ..inputs.rinex import number, read_time, split_label

_MOST_NODES = 181
_LARGEST_MM = 3000
# By system: the bands of its precise clocks, each with those that stand in for it, and our number of the second.
_PAIRS = {GPS: (("G01",), ("G02",), 1), GALILEO: (("E01", "G01"), ("E05", "G05", "E07", "G02"), 2)}


@dataclass(frozen=True)
class Calibration:
    offset_m: Vector  # north, east and up; or x, y and z of a satellite's body
    step_deg: float
    pattern_m: list[float]  # by the angle from its axis


@dataclass
class Antenna:
    name: str = ""  # its type and radome, with one space between
    serial: str = ""  # A satellite's is its system's letter and its PRN.
    valid_ms: tuple[int, int] = (0, 1 << 62)
    _step_deg: float = 0.0
    _band: str = ""
    _numbers_mm: dict[str, list[float]] = field(default_factory=dict)  # by band: the offset, and then the pattern

    def read(self, line: str) -> None:
        """One line of its block. What depends on the azimuth is left aside."""
        label, content = split_label(line)
        if line[3:8] == "NOAZI":
            if self._band in self._numbers_mm:
                self._numbers_mm[self._band][3:] = _millimetres(line[8:].split()[:_MOST_NODES])
        elif label == "TYPE / SERIAL NO":
            self.name, self.serial = antenna_name(content[:20]), content[20:40].strip()
        elif label == "ZEN1 / ZEN2 / DZEN":
            first_deg, _, step_deg = map(number, content.split())
            self._step_deg = 0.0 if first_deg or not 0.1 <= step_deg <= 90 else step_deg
        elif label == "VALID FROM":
            self.valid_ms = _time_ms(content), self.valid_ms[1]
        elif label == "VALID UNTIL":
            self.valid_ms = self.valid_ms[0], _time_ms(content)
        elif label in ("START OF FREQUENCY", "END OF FREQUENCY"):
            self._band = content.strip() if label.startswith("START") else ""
        elif label == "NORTH / EAST / UP" and self._band:
            self._numbers_mm[self._band] = _millimetres([content[at : at + 10] for at in (0, 10, 20)])

    def calibration(self, system: int) -> Calibration | None:
        firsts, seconds, second_band = _PAIRS[system]
        first, second = (
            next((self._numbers_mm[band] for band in bands if band in self._numbers_mm), [])
            for bands in (firsts, seconds)
        )
        if not self._step_deg or len(first) != len(second) or len(first) < 5:
            return None
        lead_mm = np.subtract(first, second) / (ionosphere_ratio(system, second_band) - 1)
        x_m, y_m, z_m, *pattern_m = ((first + lead_mm) / 1000).tolist()
        return Calibration((x_m, y_m, z_m), self._step_deg, pattern_m)


def antenna_name(text: str) -> str:
    """The radome of one that names none is NONE."""
    words = text.upper().split()
    return " ".join(words + ["NONE"] * (len(words) == 1))


def _millimetres(words: list[str]) -> list[float]:
    numbers = [number(word) for word in words]
    if any(abs(each) > _LARGEST_MM for each in numbers):
        raise ValueError("an antenna is not over 3 m large")
    return numbers


def _time_ms(content: str) -> int:
    """Some satellites are older than GPS time."""
    if int(content[:6]) <= 1980:
        return 0
    minute_ms, seconds = read_time(content)
    return minute_ms + round(1000 * seconds)
