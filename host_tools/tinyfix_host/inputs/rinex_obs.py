"""RINEX 2, 3 and 4 observations."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from tinyfix.gnss import GLONASS, LIGHT_M_S, PRECISE, SYSTEM_LETTERS, carrier_half_khz
from tinyfix.gpstime import BEIDOU_LAG_MS, WEEK_MS

from ..encode.signal import Signal
from ..errors import UserError
from ..geodesy import Vector, local_axes, to_geodetic, utc_to_gps_ms
from .rinex import RinexFile, number, read_satellite, read_time, split_label

# By system, then by band: the signals that serve, best first.
_CHOICES = (
    ("1C 1W 1P 1Y", "2L 2X 2S 2C 2W 2P 2Y 2D", "5Q 5X 5I"),
    ("1C 1P", "2C 2P"),
    ("1C 1X 1B", "7Q 7X 7I", "5Q 5X 5I", "6C 6X 6B"),
    ("2I 1I 2X 2Q 1Q", "7I 7X 7Q", "5P 5X 5D", "6I 6X 6Q"),
    ("1C", "2L 2X 2S", "5Q 5X 5I"),
)
_VERSION_2_NAMES = {"1C": "C1", "1P": "P1", "2C": "C2", "2P": "P2", "5Q": "C5", "7Q": "C7", "6C": "C6"}


class _Columns(NamedTuple):
    """Where a signal's values start in a record, or -1."""

    signal: int
    code: int
    phase: int
    doppler: int
    cn0: int


@dataclass
class Epoch:
    week: int
    week_s: float
    records: list[tuple[int, str]]  # satellite, and its values in fields of 16
    power_failed: bool


class Observations:
    def __init__(self, file: RinexFile, systems: str, bands: int, channels: dict[int, int]) -> None:
        self.file = file
        self._systems, self._bands = systems, bands
        self._channels = dict(channels)
        self._types: dict[str, list[str]] = {}
        self._scales: dict[tuple[str, str], int] = {}
        self._columns: dict[int, list[list[_Columns]]] = {}
        self._locked: set[tuple[int, int]] = set()
        self._read_header(file.header)
        if not self._types:
            raise UserError(f"{file.name}: the RINEX header lists no observation types")
        stated = (file.first("TIME OF FIRST OBS") or "")[48:51].strip()
        self._time_scale = stated or {"R": "GLO", "C": "BDT"}.get(file.system_letter, "GPS")

    def antenna_position(self) -> Vector | None:
        """The header's marker plus the antenna's offset from it. None if that is not on Earth."""
        try:
            x, y, z = (number(part) for part in (self.file.first("APPROX POSITION XYZ") or "").split()[:3])
            up, east, north = (number(part) for part in (self.file.first("ANTENNA: DELTA H/E/N") or "0 0 0").split())
        except ValueError:
            return None
        latitude_deg, longitude_deg, height_m = to_geodetic((x, y, z))
        if abs(height_m) > 2e4:
            return None
        dx, dy, dz = (
            e * east + n * north + u * up for e, n, u in zip(*local_axes(latitude_deg, longitude_deg), strict=True)
        )
        return x + dx, y + dy, z + dz

    def _read_header(self, lines: list[tuple[str, str]]) -> None:
        letter = ""
        for label, content in lines:
            if label in ("SYS / # / OBS TYPES", "# / TYPES OF OBSERV"):
                if content[:6].strip():
                    letter = content[0].upper() if self.file.version >= 3 else ""
                    self._types[letter] = []
                self._types.setdefault(letter, []).extend(content[6:].upper().split())
            elif label == "SYS / SCALE FACTOR" and content[1:6].strip().isdigit():
                for name in content[10:].split() or [""]:
                    self._scales[content[0], name] = int(content[1:6]) or 1
            elif label == "GLONASS SLOT / FRQ #":
                for at in range(4, 60, 7):
                    prn, channel = content[at + 1 : at + 3].strip(), content[at + 3 : at + 6].strip()
                    if prn.isdigit() and channel in map(str, range(-7, 7)):
                        self._channels[GLONASS << 6 | int(prn)] = int(channel)
        self._columns = {SYSTEM_LETTERS.index(letter): self._plan(letter) for letter in self._systems}

    def _plan(self, letter: str) -> list[list[_Columns]]:
        system, modern = SYSTEM_LETTERS.index(letter), self.file.version >= 3
        starts = {name: 16 * at for at, name in enumerate(self._types.get(letter if modern else "", []))}
        plan = []
        for band, choices in enumerate(_CHOICES[system][: self._bands]):
            options = []
            for choice in choices.split():
                code = "C" + choice if modern else _VERSION_2_NAMES.get(choice, "")
                others = (starts.get(kind + (choice if modern else choice[0]), -1) for kind in "LDS")
                precise = PRECISE if system <= GLONASS and choice[1] in "WPYD" else 0
                if code in starts:
                    options.append(_Columns(band | precise, starts[code], *others))
            plan.append(options)
        return plan

    def epochs(self) -> Iterator[Epoch]:
        modern, lost = self.file.version >= 3, False
        for line in self.file:
            while line.strip() and (not modern or line.startswith(">") or not lost):
                try:
                    epoch = self._read_epoch(line, modern)
                except _Interrupted as interruption:
                    self.file.skip("an epoch has fewer satellites than it announces")
                    line = interruption.line
                    continue
                except (ValueError, StopIteration) as error:
                    if not lost:
                        self.file.skip(str(error) or "the file ends inside an epoch")
                    lost = True
                else:
                    lost = False
                    if epoch:
                        yield epoch
                break
        self.file.finish()

    def _read_epoch(self, line: str, modern: bool) -> Epoch | None:
        if modern and not line.startswith(">"):
            raise ValueError("expected an epoch line")
        time_end = 29 if modern else 26
        flag, count = int(line[time_end : time_end + 3].strip() or 0), int(line[time_end + 3 : time_end + 6])
        if 2 <= flag <= 5:  # an event, followed by header lines
            self._read_header([split_label(next(self.file)) for _ in range(count)])
            return None
        time_ms, seconds = read_time(line[1:time_end])
        if self._time_scale == "GLO":
            time_ms = utc_to_gps_ms(time_ms)
        elif self._time_scale == "BDT":
            time_ms += BEIDOU_LAG_MS
        records = self._modern_records(count) if modern else self._old_records(line, count)
        weeks, week_s = divmod(time_ms % WEEK_MS / 1000 + seconds, 604800)
        return Epoch(time_ms // WEEK_MS + int(weeks), week_s, records, flag == 1) if flag < 2 else None

    def _modern_records(self, count: int) -> list[tuple[int, str]]:
        records = []
        while count:
            line = next(self.file)
            if line.startswith(">"):
                raise _Interrupted(line)
            if line.strip():
                count -= 1
                if satellite := read_satellite(line):
                    records.append((satellite, line[3:]))
        return records

    def _old_records(self, line: str, count: int) -> list[tuple[int, str]]:
        names = line[32:68].ljust(36)
        for _ in range((count - 1) // 12):
            names += next(self.file)[32:68].ljust(36)
        records = []
        for at in range(0, 3 * count, 3):
            values = "".join([next(self.file)[:80].ljust(80) for _ in range((len(self._types[""]) + 4) // 5)])
            if satellite := read_satellite(names[at : at + 3]):
                records.append((satellite, values))
        return records

    def signals(self, epoch: Epoch) -> list[Signal]:
        """The best signal on each band of each satellite."""
        signals: list[Signal] = []
        was_locked, self._locked = (set() if epoch.power_failed else self._locked), set()
        for satellite, text in epoch.records:
            for options in self._columns.get(satellite >> 6, ()):
                try:
                    for columns in options:
                        if code_m := self._value(satellite, text, columns.code):
                            signals.append(self._signal(satellite, text, columns, code_m, was_locked))
                            break
                except ValueError as error:
                    self.file.skip(error)
        return signals

    def _value(self, satellite: int, text: str, start: int) -> float:
        field = text[start : start + 14] if start >= 0 else ""
        if not field or field.isspace():
            return 0.0
        # A line that was cut or shifted would otherwise give a wrong number that looks right.
        if len(field) < 14 or field[13] == " " or not abs(value := number(field)) < 1e10:
            raise ValueError(f"{field.strip()!r} does not fill its columns")
        if self._scales:
            letter = SYSTEM_LETTERS[satellite >> 6]
            value /= self._scales.get((letter, self._types[letter][start // 16]), self._scales.get((letter, ""), 1))
        return value

    def _signal(
        self, satellite: int, text: str, columns: _Columns, code_m: float, was_locked: set[tuple[int, int]]
    ) -> Signal:
        phase = self._value(satellite, text, columns.phase) or None
        doppler_hz = self._value(satellite, text, columns.doppler) or None
        flags = text[columns.phase + 14 : columns.phase + 16].ljust(2).replace(" ", "0") if phase else "00"
        loss = int(flags[0])
        cn0_dbhz = self._value(satellite, text, columns.cn0)
        if not cn0_dbhz and int(flags[1]) > 1:  # the strength digit counts in sixes
            cn0_dbhz = min(6 * int(flags[1]) + 3, 50)
        channel = self._channel(satellite, columns.signal & 3, code_m, phase)
        if channel is None:
            phase = doppler_hz = None
        identity = satellite, columns.code
        if phase:
            self._locked.add(identity)
        lock_ms = 64500 if identity in was_locked and not loss & 1 else 0
        return Signal(
            satellite, columns.signal, code_m, phase, doppler_hz, cn0_dbhz, lock_ms, bool(loss & 2), channel or 0
        )

    def _channel(self, satellite: int, band: int, code_m: float, phase: float | None) -> int | None:
        if satellite >> 6 != GLONASS:
            return 0
        if satellite not in self._channels and phase:
            # Most receivers start the phase at the code, so their ratio tells the frequency.
            for channel in range(-7, 7):
                if abs(phase * LIGHT_M_S / (500 * carrier_half_khz(GLONASS, band, channel)) - code_m) < 300:
                    self._channels[satellite] = channel
        return self._channels.get(satellite)


class _Interrupted(Exception):
    def __init__(self, line: str) -> None:
        self.line = line
