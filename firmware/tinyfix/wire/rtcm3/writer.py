"""Writes RTCM 3 messages 1005, 1006, 1008, 1033 and 1230, and its MSM4 (RTCM 10403.3, 3.5)."""

from ... import __version__
from ...common.compat import const, record
from ...common.gnss import (
    BEIDOU,
    GLONASS,
    HALF_CYCLE_OPEN,
    SIGNAL_MASK,
    prn_of,
    satellite_of,
    system_of,
)
from ...common.gpstime import BEIDOU_LAG_MS, DAY_MS, MOSCOW_LEAD_MS, WEEK_MS
from ...common.kernels import crc24q

# By system: the tens of its MSMs' numbers, and by signal its id. 0 is no signal.
MSM_TENS = (107, 108, 109, 112, 111, 113)
SIGNAL_IDS = (
    (2, 16, 23, 0, 0, 0, 0, 0, 3, 10),
    (2, 8, 0, 0, 0, 0, 0, 0, 3, 9),
    (2, 15, 23, 8),
    (2, 14, 23, 8, 31),
    (2, 16, 23),
    (22,),
)
_NO_ANTENNA_MODEL = b"ADVNULLANTENNA"  # By this name, a rover applies no offset of the phase centre.
_MOST_CELLS = const(64)
_ROUGH_BITS = const(19)  # A rough range counts in 2**-10 ms, which is so many bits of ticks.
_CODE_BITS = const(15)
_PHASE_BITS = const(22)
_LONGEST_LOCK = const(15)


@record
class Cell:
    """One signal. Its code and its phase's lead over that are in ticks. `lead` is None with no phase."""

    def __init__(
        self, key: int, signal: int, whole_ms: int, code: int, lead: int | None, arc_ms: int, cn0: int
    ) -> None:
        self.key = key
        self.signal = signal
        self.cell_ms = whole_ms
        self.cell_code = code
        self.phase_lead = lead
        self.arc_ms = arc_ms
        self.cell_cn0 = cn0


class _Bits:
    def __init__(self, number: int, station: int) -> None:
        self._bytes = bytearray(b"\xd3\0\0")
        self._rest = self._count = 0
        self.add(number, 12)
        self.add(station, 12)

    def add(self, value: int, width: int) -> None:
        """At most 22 bits, so that everything stays a small int."""
        self._rest, self._count = self._rest << width | value & (1 << width) - 1, self._count + width
        while self._count >= 8:
            self._count -= 8
            self._bytes.append(self._rest >> self._count)
            self._rest &= (1 << self._count) - 1

    def add_text(self, text: bytes) -> None:
        for byte in bytes((len(text),)) + text:
            self.add(byte, 8)

    def add_fine(self, value: int | None, width: int) -> None:
        """The most negative value says that there is none."""
        limit = 1 << width - 1
        self.add(-limit if value is None or abs(value) >= limit else value, width)

    def frame(self) -> bytes:
        self.add(0, -self._count % 8)
        data = self._bytes
        data[1:3] = (len(data) - 3).to_bytes(2, "big")
        return bytes(data) + crc24q(data, 0, len(data)).to_bytes(3, "big")


def station_messages(station: int, ecef_e4: list[int]) -> bytes:
    """What rovers of one make or another wait for, before they fix."""
    antenna, equipment, biases = _Bits(1008, station), _Bits(1033, station), _Bits(1230, station)
    for bits in (antenna, equipment):
        bits.add_text(_NO_ANTENNA_MODEL)
        bits.add(0, 16)  # Its set-up's number is 0, and its serial number is empty.
    for text in (b"TINYFIX", __version__.encode(), b""):  # the receiver's type, firmware and serial number
        equipment.add_text(text)
    biases.add(0b10001111, 8)  # GLONASS's code and phase are aligned, and four biases follow.
    for _ in range(4):
        biases.add(0, 16)
    positions = station_position(station, ecef_e4) + station_position(station, ecef_e4, 1006)
    return positions + antenna.frame() + equipment.frame() + biases.frame()


def station_position(station: int, ecef_e4: list[int], number: int = 1005) -> bytes:
    bits = _Bits(number, station)
    bits.add(0b1110, 10)  # It sends GPS, GLONASS and Galileo, and is a physical station.
    for index, axis in enumerate(ecef_e4):
        bits.add(0, 2 * bool(index))
        bits.add(axis >> 19, 19)
        bits.add(axis, 19)
    if number == 1006:
        bits.add(0, 16)  # The position is the antenna's own, so it has no height above a marker.
    return bits.frame()


def observations(station: int, week_ms: int, leap_ms: int, cells: list[Cell]) -> bytes:
    batches: list[list[Cell]] = []
    for system in sorted({system_of(cell.key) for cell in cells}):
        own = [cell for cell in cells if system_of(cell.key) == system]
        satellites = sorted({satellite_of(cell.key) for cell in own})
        room = _MOST_CELLS // len({_signal_id(cell) for cell in own})
        for first in range(0, len(satellites), room):
            batches.append([cell for cell in own if satellite_of(cell.key) in satellites[first : first + room]])
    return b"".join([_msm4(station, week_ms, leap_ms, batch, batch is not batches[-1]) for batch in batches])


def _signal_id(cell: Cell) -> int:
    return SIGNAL_IDS[system_of(cell.key)][cell.signal & SIGNAL_MASK]


def _msm4(station: int, week_ms: int, leap_ms: int, cells: list[Cell], has_more: bool) -> bytes:
    system = system_of(cells[0].key)
    bits, time = _Bits(10 * MSM_TENS[system] + 4, station), (week_ms - BEIDOU_LAG_MS * (system == BEIDOU)) % WEEK_MS
    if system == GLONASS:
        weekday, day_ms = divmod((week_ms - leap_ms + MOSCOW_LEAD_MS) % WEEK_MS, DAY_MS)
        time = weekday << 27 | day_ms
    bits.add(time >> 15, 15)
    bits.add(time, 15)
    bits.add(has_more << 18, 19)
    by_place = {(prn_of(satellite_of(cell.key)), _signal_id(cell)): cell for cell in cells}
    prns, ids = sorted({prn for prn, _ in by_place}), sorted({signal_id for _, signal_id in by_place})
    present = [prn in prns for prn in range(1, 65)] + [each in ids for each in range(1, 33)]
    for is_present in present + [(prn, signal_id) in by_place for prn in prns for signal_id in ids]:
        bits.add(is_present, 1)
    cells = [by_place[place] for place in sorted(by_place)]
    # A satellite's first cell gives the rough range, in 2**-10 ms.
    rough = {
        satellite_of(c.key): (c.cell_ms << 10) + ((c.cell_code >> _ROUGH_BITS - 1) + 1 >> 1) for c in reversed(cells)
    }
    for shift, width in ((10, 8), (0, 10)):
        for satellite in sorted(rough):
            bits.add(rough[satellite] >> shift, width)
    beyond = [((c.cell_ms << 10) - rough[satellite_of(c.key)] << _ROUGH_BITS) + c.cell_code for c in cells]
    for ticks in beyond:
        bits.add_fine(ticks + 16 >> 5, _CODE_BITS)
    for cell, ticks in zip(cells, beyond):
        bits.add_fine(None if cell.phase_lead is None else ticks + cell.phase_lead, _PHASE_BITS)
    for cell in cells:
        bits.add(sum([cell.arc_ms >= 32 << step for step in range(_LONGEST_LOCK)]), 4)
    for cell in cells:
        bits.add(bool(cell.signal & HALF_CYCLE_OPEN), 1)
    for cell in cells:
        bits.add(min(cell.cell_cn0, 63), 6)
    return bits.frame()
