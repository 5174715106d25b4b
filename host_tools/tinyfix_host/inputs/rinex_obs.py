"""The signals in RINEX 2, 3 and 4 observations."""

from collections.abc import Iterator
from typing import NamedTuple

from tinyfix.common.gnss import BEIDOU, GLONASS, GPS, LIGHT_M_S, PRECISE, SYSTEM_LETTERS, band_of, carrier_half_khz

from ..encode.signal import Signal
from ..errors import say
from ..geodesy import Vector
from .rinex import RinexFile, number
from .rinex_epochs import Epoch, EpochReader

# By system, then by band: the signals that serve, best first.
_CHOICES = (
    ("1C 1W 1P 1Y", "2L 2X 2S 2C 2W 2P 2Y 2D", "5Q 5X 5I"),
    ("1C 1P", "2C 2P"),
    ("1C 1X 1B", "7Q 7X 7I", "5Q 5X 5I", "6C 6X 6B"),
    ("2I 1I 2X 2Q 1Q 1X 1C", "7I 7X 7Q", "5P 5X 5D", "6I 6X 6Q", "1P 1D 1X"),
    ("1C", "2L 2X 2S", "5Q 5X 5I"),
    ("5A",),
)
_VERSION_2_NAMES = {"1C": "C1", "1P": "P1", "2C": "C2", "2P": "P2", "5Q": "C5", "7Q": "C7", "6C": "C6"}
_B1_TOLERANCE = 0.003  # B1C's carrier is 0.9 % higher than B1I's
_TELLING_RANGE_M = 5000  # a range, or a change in one, that is long enough to show that


class _Columns(NamedTuple):
    """Where a signal's values start in a record, or -1."""

    name: str
    signal: int
    code: int
    phase: int
    doppler: int
    cn0: int
    rinex_code: str  # as RINEX 3.04 has it
    doubtful_label: str  # BeiDou's 1X and 1C, under which writers put B1I as well as B1C


class Observations:
    def __init__(self, file: RinexFile, systems: str, bands: int, channels: dict[int, int]) -> None:
        """`channels` are GLONASS's, from ephemerides. They outrank the header's, which writers copy from old lists."""
        self.file = file
        self._reader = EpochReader(file)
        self.header = self._reader.header
        self._systems, self._bands = systems, bands
        self._broadcast_channels = channels
        self._channels: dict[int, int] = {}
        self._columns: dict[int, list[list[_Columns]]] = {}
        self._locked: set[tuple[int, str]] = set()
        self._proven_bands: dict[str, int] = {}  # by doubtful label
        self._unproven: dict[tuple[int, str], tuple[float, float]] = {}  # first code and phase, by doubtful label

    def antenna_position(self) -> Vector | None:
        return self._reader.header.antenna_position()

    def epochs(self) -> Iterator[Epoch]:
        for epoch in self._reader:
            if epoch.has_new_header:
                self._channels |= self._reader.header.glonass_channels | self._broadcast_channels
                self._columns = {SYSTEM_LETTERS.index(letter): self._plan(letter) for letter in self._systems}
            yield epoch
        for label in sorted({label for _, label in self._unproven} - set(self._proven_bands)):
            say(
                f"{self.file.name}: BeiDou's C{label} is not used, since its carrier shows it to be neither B1I nor B1C"
            )

    def _plan(self, letter: str) -> list[list[_Columns]]:
        system, modern = SYSTEM_LETTERS.index(letter), self.file.version >= 3
        starts = {name: 16 * at for at, name in enumerate(self._reader.header.types.get(letter if modern else "", []))}
        plan = []
        for band, choices in enumerate(_CHOICES[system]):
            options = []
            for choice in choices.split():
                code = "C" + choice if modern else _VERSION_2_NAMES.get(choice, "")
                phase, doppler, cn0 = (starts.get(kind + (choice if modern else choice[0]), -1) for kind in "LDS")
                precise = PRECISE if system <= GLONASS and choice[1] in "WPYD" else 0
                if code in starts:
                    doubtful = choice if system == BEIDOU and choice in ("1X", "1C") else ""
                    label = "2" + choice[1].replace("C", "I") if system == BEIDOU and not band else choice
                    label = label.replace("P", "W") if system == GPS and not modern else label
                    options.append(_Columns(code, band | precise, starts[code], phase, doppler, cn0, label, doubtful))
            plan.append(options)
        # Without the first band, the engine chooses which of the others stands in for it.
        has_first = any(not columns.doubtful_label for columns in plan[0])
        return plan[: self._bands] if has_first else plan

    def signals(self, epoch: Epoch) -> list[Signal]:
        """One signal on each band of each satellite: the one whose lock goes on, or else the best."""
        signals: list[Signal] = []
        was_locked, self._locked = (set() if epoch.power_failed else self._locked), set()
        for satellite, text in epoch.records:
            for options in self._columns.get(satellite >> 6, ()):
                try:
                    for columns in sorted(options, key=lambda each: (satellite, each.name) not in was_locked):
                        code_m = self._value(satellite, text, columns.code)
                        if code_m and (
                            not columns.doubtful_label or self._is_its_band(satellite, text, columns, code_m)
                        ):
                            signals.append(self._signal(satellite, text, columns, code_m, was_locked))
                            break
                except ValueError as error:
                    self.file.skip(error)
        return signals

    def _is_its_band(self, satellite: int, text: str, columns: _Columns, code_m: float) -> bool:
        """Code and phase measure one range, so their ratio, or that of their changes, tells the carrier."""
        label, band = columns.doubtful_label, band_of(columns.signal)
        if self.file.version < 3.025 and label == "1X":  # 3.02 had no B1C
            return not band
        if label not in self._proven_bands:
            phase = self._value(satellite, text, columns.phase)
            first_m, first_phase = self._unproven.setdefault((satellite, label), (code_m, phase))
            wavelength_m = LIGHT_M_S / (500 * carrier_half_khz(BEIDOU, band))
            if any(
                abs(range_m) > _TELLING_RANGE_M and abs(cycles * wavelength_m / range_m - 1) < tolerance
                for range_m, cycles, tolerance in (
                    (code_m, phase, _B1_TOLERANCE / 100),
                    (code_m - first_m, phase - first_phase, _B1_TOLERANCE),
                )
            ):
                self._proven_bands[label] = band
        return self._proven_bands.get(label) == band

    def _value(self, satellite: int, text: str, start: int) -> float:
        field = text[start : start + 14] if start >= 0 else ""
        if not field or field.isspace():
            return 0.0
        # A line that was cut or shifted would otherwise give a wrong number that looks right.
        if len(field) < 14 or field[13] == " " or not abs(value := number(field)) < 1e10:
            raise ValueError(f"{field.strip()!r} does not fill its columns")
        header = self._reader.header
        if header.scales:
            letter = SYSTEM_LETTERS[satellite >> 6]
            name = header.types[letter if self.file.version >= 3 else ""][start // 16]
            value /= header.scales.get((letter, name), header.scales.get((letter, ""), 1))
        return value

    def _signal(
        self, satellite: int, text: str, columns: _Columns, code_m: float, was_locked: set[tuple[int, str]]
    ) -> Signal:
        phase = self._value(satellite, text, columns.phase) or None
        doppler_hz = self._value(satellite, text, columns.doppler) or None
        flags = text[columns.phase + 14 : columns.phase + 16].ljust(2).replace(" ", "0") if phase else "00"
        loss = int(flags[0])
        cn0_dbhz = self._value(satellite, text, columns.cn0)
        if not cn0_dbhz and int(flags[1]) > 1:  # the strength digit counts in sixes
            cn0_dbhz = min(6 * int(flags[1]) + 3, 50)
        channel = self._channel(satellite, band_of(columns.signal), code_m, phase)
        if channel is None:
            phase = doppler_hz = None
        identity = satellite, columns.name
        if phase:
            self._locked.add(identity)
        lock_ms = 64500 if identity in was_locked and not loss & 1 else 0
        values = code_m, phase, doppler_hz, cn0_dbhz, lock_ms, bool(loss & 2), channel or 0
        return Signal(satellite, columns.signal, *values, columns.rinex_code)

    def _channel(self, satellite: int, band: int, code_m: float, phase: float | None) -> int | None:
        if satellite >> 6 != GLONASS:
            return 0
        if satellite not in self._channels and phase:
            # Most receivers start the phase at the code, so their ratio tells the frequency.
            for channel in range(-7, 7):
                if abs(phase * LIGHT_M_S / (500 * carrier_half_khz(GLONASS, band, channel)) - code_m) < 300:
                    self._channels[satellite] = channel
        return self._channels.get(satellite)
