"""NMEA as any receiver writes it: among other text, with damage, and in any order within an epoch."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from tinyfix.common.kernels import xor_bytes
from tinyfix.wire.nmea import sentence

from ..inputs.source import Source
from .nmea_log import Epoch, day_seconds, read_gga

_SENTENCE = re.compile(r"\$([A-Z]{5},[ -)+-~]*)\*([0-9A-Fa-f]{2})")
_TIME_FIELDS = {"GGA": 1, "RMC": 1, "GNS": 1, "GST": 1, "GBS": 1, "GLL": 5}
_SYSTEM_IDS = {"GP": "1", "GL": "2", "GA": "3", "GB": "4", "BD": "4", "GQ": "5", "QZ": "5", "GI": "6"}
_GLONASS_NUMBERS = range(65, 97)
_MOST_LINES = 1000  # An epoch has far fewer, so a log without times is never held whole.


def fields_of(line: str) -> list[str] | None:
    """Those of the sentence in this line, if it has one with a sound checksum."""
    found = _SENTENCE.search(line)
    return found[1].split(",") if found and xor_bytes(found[1].encode()) == int(found[2], 16) else None


def with_fields(line: str, fields: list[str]) -> str:
    """The line, with its sentence replaced."""
    replacement = sentence(",".join(fields).encode()).decode().rstrip()
    return _SENTENCE.sub(lambda _: replacement, line, count=1)


def gga_of(fields: list[str] | None) -> Epoch | None:
    """None unless this is a GGA with a whole, valid position."""
    if not fields or fields[0][2:] != "GGA" or not fields[1]:
        return None
    epoch = Epoch()
    try:
        read_gga(fields, epoch)
        is_whole = math.isfinite(epoch.day_s + sum(epoch.ecef_m))
    except (ValueError, IndexError):
        return None
    return epoch if is_whole and epoch.quality not in (0, 6) else None


@dataclass
class Burst:
    """The lines of one epoch."""

    lines: list[str] = field(default_factory=list)
    day_s: float | None = None
    date: str = ""
    position: Epoch | None = None
    used: set[tuple[str, int]] = field(default_factory=set)  # system and number, from GSA

    def note(self, fields: list[str]) -> None:
        self.position = gga_of(fields) or self.position
        if fields[0][2:] == "RMC" and len(fields) > 9:
            self.date = fields[9]
        elif fields[0][2:] == "GSA":
            system = fields[18] if len(fields) > 18 else _SYSTEM_IDS.get(fields[0][:2], "1")
            numbers = [int(text) for text in fields[3:15] if text.isdigit()]
            self.used |= {("2" if number in _GLONASS_NUMBERS else system, number) for number in numbers}


def bursts(source: Source) -> Iterator[Burst]:
    """A sentence with no time, as GSA is, belongs to the latest time before it."""
    burst = Burst()
    for line in source.lines():
        fields = fields_of(line)
        day_s = _time_of(fields) if fields else None
        if len(burst.lines) >= _MOST_LINES or (burst.lines and day_s not in (None, burst.day_s)):
            yield burst
            burst = Burst()
        burst.lines.append(line)
        burst.day_s = burst.day_s if day_s is None else day_s
        if fields:
            source.note_data()
            burst.note(fields)
    yield burst


def _time_of(fields: list[str]) -> float | None:
    try:
        return day_seconds(fields[_TIME_FIELDS[fields[0][2:]]])
    except (KeyError, IndexError, ValueError):
        return None
