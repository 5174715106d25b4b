"""The epochs of a UBX or RTCM 3 log, as the firmware's decoders give them, in RINEX's terms."""

from collections.abc import Iterator
from typing import NamedTuple

from tinyfix.common import gnss
from tinyfix.common.gnss import GLONASS, HALF_CYCLE_OPEN, TICK_M, TICKS_PER_MS, satellite_id, wrap_ticks
from tinyfix.common.gpstime import Calendar, elapsed_ms
from tinyfix.common.kernels import bits
from tinyfix.wire.framer import UBX_SYNC, Framer
from tinyfix.wire.sink import Sink
from tinyfix.wire.stream import Stream

from ..analysis import advice
from ..analysis.contents import DatingSink
from ..inputs.base_facts import BaseFacts
from ..inputs.nav_records import Harvest

_RAWX = b"\x02\x15"
_UBX_GLONASS = 6
_HALF_CYCLE_FLAGS = 3 * HALF_CYCLE_OPEN  # The second says that half a cycle has been taken off.
_GLONASS_MSM_WITH_CHANNELS = (1085, 1087)
_MSM_SATELLITES_AT, _MSM_SIGNALS_AT, _MSM_CELLS_AT = 73, 137, 169
_CHANNELS = 14
# By system, RINEX's code for each of a message's numbers of a signal.
_UBX_CODES = (
    {0: "1C", 1: "1W", 2: "2W", 3: "2L", 4: "2S", 6: "5I", 7: "5Q"},
    {0: "1C", 1: "1P", 2: "2C", 3: "2P"},
    {0: "1C", 1: "1B", 3: "5I", 4: "5Q", 5: "7I", 6: "7Q", 8: "6B", 9: "6C"},
    {0: "2I", 1: "2I", 2: "7I", 3: "7I", 4: "6I", 5: "1P", 6: "1D", 7: "5P", 8: "5D", 10: "6I"},
    {0: "1C", 4: "2S", 5: "2L", 8: "5I", 9: "5Q"},
    {0: "5A"},
)
_CIVIL_CODES = {2: "1C", 15: "2S", 16: "2L", 17: "2X", 22: "5I", 23: "5Q", 24: "5X"}
_MSM_CODES = (
    _CIVIL_CODES | {3: "1P", 4: "1W", 8: "2C", 9: "2P", 10: "2W"},
    {2: "1C", 3: "1P", 8: "2C", 9: "2P"},
    {
        2: "1C",
        4: "1B",
        5: "1X",
        8: "6C",
        10: "6B",
        11: "6X",
        14: "7I",
        15: "7Q",
        16: "7X",
        22: "5I",
        23: "5Q",
        24: "5X",
    },
    {2: "2I", 3: "2Q", 4: "2X", 8: "6I", 9: "6Q", 10: "6X", 14: "7I", 15: "7Q", 16: "7X", 22: "5D", 23: "5P", 24: "5X"}
    | {30: "1D", 31: "1P", 32: "1X"},
    _CIVIL_CODES,
    {22: "5A"},
)
# Those of messages 1002 to 1012, by our own number of the signal.
_LEGACY_CODES = ({0: "1C", 8: "1W", 1: "2X", 9: "2W"}, {0: "1C", 8: "1P", 1: "2C", 9: "2P"})


class Observation(NamedTuple):
    """The carrier is in metres, since a log may tell GLONASS's frequencies only later."""

    satellite: int
    signal: int  # a band, plus PRECISE for a P code
    code: str  # such as 1C
    range_m: float
    phase_m: float | None
    rate_m_s: float | None
    cn0_dbhz: float
    lost_lock: bool
    half_cycle_unknown: bool


class _Lock(NamedTuple):
    time_ms: int
    lock_ms: int
    flags: int
    lead_ticks: int  # of the phase over the code


class DecodedLog:
    def __init__(self, head: bytes, date: str) -> None:
        """`head` is the start of the log."""
        self.calendar = Calendar(date)
        self.harvest = Harvest(self.calendar)
        self.facts = BaseFacts()
        self.glonass_channels: dict[int, int] = {}
        self._framer, self.is_ubx = Framer(), _RAWX in advice.ubx_kinds(head)
        # RTCM beside RAWX is a base's, which the rover's sink leaves aside.
        bands = gnss.wanted_bands(gnss.SYSTEM_LETTERS, gnss.MOST_BANDS)
        self.stream = Stream((Sink if self.is_ubx else DatingSink)(self.harvest, self, bands), Framer())
        self._time_ms = 0
        self._observations: list[Observation] = []
        self._locks: dict[tuple[int, str], _Lock] = {}

    def epochs(self, block: bytes) -> Iterator[tuple[int, list[Observation]]]:
        """Each with its GPS time in ms, which counts on from the first one's week. An empty block is the end."""
        for start, end in self._framer.frames(block, not block):
            self._note_frame(self._framer.buffer[start:end])
        for _ in self.stream.epochs(block, not block):
            yield self._time_ms, self._observations

    def _note_frame(self, frame: bytearray) -> None:
        if frame[0] == UBX_SYNC:
            for at in range(22, len(frame) - 33, 32) if frame[2:4] == _RAWX else ():
                if frame[at + 20] == _UBX_GLONASS:
                    self._note_channel(frame[at + 21], frame[at + 23])
        elif not self.is_ubx:
            payload = frame[3:-3]
            self.facts.read(payload, None)
            if 8 * len(payload) > _MSM_CELLS_AT and bits(payload, 0, 12) in _GLONASS_MSM_WITH_CHANNELS:
                prns = [prn for prn in range(1, 65) if bits(payload, _MSM_SATELLITES_AT + prn - 1, 1)]
                signals = sum(bits(payload, _MSM_SIGNALS_AT + bit, 1) for bit in range(32))
                at = _MSM_CELLS_AT + len(prns) * (signals + 8)
                for index, prn in enumerate(prns) if at + 4 * len(prns) < 8 * len(payload) else ():
                    self._note_channel(prn, bits(payload, at + 4 * index, 4))

    def _note_channel(self, prn: int, slot: int) -> None:
        if prn <= gnss.HIGHEST_PRN and slot < _CHANNELS:
            self.glonass_channels[satellite_id(GLONASS, prn)] = slot - 7

    # The decoders take it for a receiver.

    def begin(self, time_ms: int) -> None:
        self._time_ms = self._time_ms + elapsed_ms(time_ms, self._time_ms) if self._time_ms else time_ms
        self._observations = []

    def observe(
        self, satellite: int, signal: int, code_ms: int, code: int, phase: int, doppler: int, cn0: int, lock_ms: int
    ) -> int:
        name = self._code_of(gnss.system_of_satellite(satellite), signal)
        if not name or code_ms == gnss.NO_WHOLE_MS:
            return 0
        range_ticks, phase_m, lost_lock = code_ms * TICKS_PER_MS + code, None, False
        if phase != gnss.NO_PHASE:
            before, flags, lead = (
                self._locks.get((satellite, name)),
                signal & _HALF_CYCLE_FLAGS,
                wrap_ticks(phase - code),
            )
            lost_lock = not before or before.flags != flags
            if before:
                lost_lock |= lock_ms < max(before.lock_ms, self._time_ms - before.time_ms)
                lead = before.lead_ticks + wrap_ticks(lead - before.lead_ticks)
            self._locks[satellite, name] = _Lock(self._time_ms, lock_ms, flags, lead)
            phase_m = TICK_M * (range_ticks + lead)
        rate_m_s = None if doppler == gnss.NO_RATE else TICK_M * doppler
        values = TICK_M * range_ticks, phase_m, rate_m_s, cn0, lost_lock, bool(signal & HALF_CYCLE_OPEN)
        self._observations.append(Observation(satellite, signal & gnss.SIGNAL_MASK, name, *values))
        return 1

    def _code_of(self, system: int, signal: int) -> str | None:
        variant = signal >> gnss.VARIANT_AT
        if self.is_ubx:
            return _UBX_CODES[system].get(variant)
        return _MSM_CODES[system].get(variant) if variant else _LEGACY_CODES[system].get(signal & gnss.SIGNAL_MASK)

    def forget(self) -> None:
        self._locks.clear()

    def note_clock_reset(self) -> None: ...
    def end(self) -> None: ...
