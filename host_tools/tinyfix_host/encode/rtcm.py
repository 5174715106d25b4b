"""RTCM 3 messages."""

from collections.abc import Sequence

from tinyfix.common.gnss import BEIDOU, GLONASS, LIGHT_M_S
from tinyfix.common.gpstime import BEIDOU_LAG_MS, DAY_MS, MOSCOW_LEAD_MS, WEEK_MS
from tinyfix.common.kernels import crc24q
from tinyfix.sky.ephemeris import Ephemeris
from tinyfix.wire.rtcm3 import writer
from tinyfix.wire.rtcm3.ephemeris_writer import ephemeris_frame
from tinyfix.wire.rtcm3.writer import MSM_TENS, SIGNAL_IDS

from .bitstring import Bits
from .signal import Signal

_LIGHT_MS_M = LIGHT_M_S / 1000


def frame(payload: bytes) -> bytes:
    body = b"\xd3" + len(payload).to_bytes(2, "big") + payload
    return body + crc24q(body, 0, len(body)).to_bytes(3, "big")


def station_position(station: int, ecef_m: Sequence[float]) -> bytes:
    """Message 1005."""
    return writer.station_position(station, [round(axis * 1e4) for axis in ecef_m])


def ephemeris(record: Ephemeris) -> bytes:
    return ephemeris_frame(record)


def msm_epoch(station: int, week_ms: int, leap_s: int, signals: Sequence[Signal], kind: int = 4) -> list[bytes]:
    """One epoch as MSM4 to MSM7, in as many messages as it takes."""
    batches = []
    for system in sorted({signal.satellite >> 6 for signal in signals}):
        own = sorted(signal for signal in signals if signal.satellite >> 6 == system)
        satellites = sorted({signal.satellite for signal in own})
        room = 64 // len({signal.signal for signal in own})
        for first in range(0, len(satellites), room):
            batches.append([signal for signal in own if signal.satellite in satellites[first : first + room]])
    return [_msm(station, week_ms, leap_s, batch, kind, batch is not batches[-1]) for batch in batches]


def _msm(station: int, week_ms: int, leap_s: int, signals: list[Signal], kind: int, more: bool) -> bytes:
    system = signals[0].satellite >> 6
    ids = SIGNAL_IDS[system]
    by_cell = {(signal.satellite & 63, ids[signal.signal]): signal for signal in signals}
    prns, signal_ids = (sorted({cell[part] for cell in by_cell}) for part in (0, 1))
    cells = [by_cell[cell] for cell in sorted(by_cell)]
    firsts = {signal.satellite: signal for signal in reversed(cells)}
    leading = [firsts[system << 6 | prn] for prn in prns]

    bits = Bits().add(10 * MSM_TENS[system] + kind, 12).add(station, 12)
    if system == GLONASS:
        weekday, day_ms = divmod((week_ms - 1000 * leap_s + MOSCOW_LEAD_MS) % WEEK_MS, DAY_MS)
        bits.add(weekday, 3).add(day_ms, 27)
    else:
        bits.add((week_ms - BEIDOU_LAG_MS * (system == BEIDOU)) % WEEK_MS, 30)
    bits.add(more, 1).add(0, 18)
    bits.add(sum(1 << 64 - prn for prn in prns), 64).add(sum(1 << 32 - id_ for id_ in signal_ids), 32)
    bits.add_each(((prn, id_) in by_cell for prn in prns for id_ in signal_ids), 1)

    rough = {signal.satellite: round(signal.code_m / _LIGHT_MS_M * 1024) for signal in leading}
    rates = {signal.satellite: round(-(signal.doppler_hz or 0) * signal.wavelength_m) for signal in leading}
    bits.add_each((value >> 10 for value in rough.values()), 8)
    if kind & 1:
        bits.add_each((signal.glonass_channel + 7 if system == GLONASS else 0 for signal in leading), 4)
    bits.add_each(rough.values(), 10)
    if kind & 1:
        bits.add_each(rates.values(), 14)

    def add_fine(values: list[float | None], width: int) -> None:
        limit = 1 << width - 1
        bits.add_each((-limit if v is None or abs(v) >= limit - 1 else round(v) for v in values), width)

    def beyond_rough(cell: Signal, range_m: float, fraction_bits: int) -> float:
        return (range_m / _LIGHT_MS_M - rough[cell.satellite] / 1024) * (1 << fraction_bits)

    fine = kind >= 6
    add_fine([beyond_rough(cell, cell.code_m, 29 if fine else 24) for cell in cells], 20 if fine else 15)
    add_fine(
        [c.phase_cycles and beyond_rough(c, c.phase_cycles * c.wavelength_m, 31 if fine else 29) for c in cells],
        24 if fine else 22,
    )
    bits.add_each((_lock_indicator(cell.lock_ms, fine) for cell in cells), 10 if fine else 4)
    bits.add_each((cell.half_cycle_unknown for cell in cells), 1)
    bits.add_each((round(cell.cn0_dbhz * (16 if fine else 1)) for cell in cells), 10 if fine else 6)
    if kind & 1:
        add_fine([c.doppler_hz and 1e4 * (-c.doppler_hz * c.wavelength_m - rates[c.satellite]) for c in cells], 15)
    return frame(bits.to_bytes())


def _lock_indicator(lock_ms: int, fine: bool) -> int:
    if not fine:
        return min(max(lock_ms.bit_length() - 5, 0), 15)
    shift = max(lock_ms.bit_length() - 6, 0)
    return min(32 * shift + (lock_ms >> shift), 704)
