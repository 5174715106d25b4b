"""RTCM 3 multiple signal messages, MSM4 to MSM7 (RTCM 10403.3, 3.5.12).

Only the cells that are wanted are read, in viper. The same source runs as plain Python.
"""

from ...common.compat import TYPE_CHECKING, const, micropython, ptr8
from ...common.gnss import (
    HALF_CYCLE_OPEN,
    HIGHEST_PRN,
    LONG_LOCK_MS,
    NO_PHASE,
    NO_RATE,
    PRECISE,
    TICK_BITS,
    TICK_MASK,
    VARIANT_AT,
    band_bit,
    band_of,
    satellite_id,
)
from ...common.kernels import bits, ones

if TYPE_CHECKING:
    from ..sink import Sink

_SATELLITE_MASK_AT = const(73)
_SIGNAL_MASK_AT = const(137)
_CELL_MASK_AT = const(169)
_MOST_CELLS = const(64)
# By kind, from MSM4: the bits of all of a satellite's fields, and of all of a cell's.
_SATELLITE_BITS = (18, 36, 18, 36)
_CELL_BITS = (48, 63, 65, 80)
_NO_WHOLE_MS = const(255)
_NO_ROUGH_RATE = const(-8192)
_NO_FINE_RATE = const(-16384)
# One metre per second is 1790.8086 ticks per second. The fractions count in 1/65536.
_RATE_TICKS = const(1790)
_RATE_FRACTION = const(52992)
_FINE_RATE_FRACTION = const(11736)

# By system, 32 bytes each, then by signal id from 1: the signal as a digit.
_SIGNALS = (
    b"-088---199----111----222--------"
    b"-08----19-----------------------"
    b"-0-000-3-333-111-----222--------"
    b"-000---333---111-----222-----444"
    b"-0------------111----222--------"
    b"---------------------0----------"
)


def is_empty_msm(buffer: bytearray, at: int, end: int) -> bool:
    return end - at >= _CELL_MASK_AT and not ones(buffer, at + _SATELLITE_MASK_AT, 64)


def read_msm(sink: "Sink", buffer: bytearray, at: int, end: int, system: int, kind: int) -> bool:
    """`at` and `end` bound the payload, in bits. False if it is too short for what it says it holds."""
    if end - at < _CELL_MASK_AT:
        return False
    prns, signal_ids = ones(buffer, at + _SATELLITE_MASK_AT, 64), ones(buffer, at + _SIGNAL_MASK_AT, 32)
    mask_bits = len(prns) * len(signal_ids)
    at += _CELL_MASK_AT + mask_bits
    if mask_bits > _MOST_CELLS or at > end:
        return False
    cells = ones(buffer, at - mask_bits, mask_bits)
    if at + len(prns) * _SATELLITE_BITS[kind - 4] + len(cells) * _CELL_BITS[kind - 4] > end:
        return False
    signals = bytes([_SIGNALS[32 * system + signal_id - 1] for signal_id in signal_ids])
    # A band starts with its first signal, so P codes go last: every receiver has the civil one.
    for precise in (0, PRECISE) if b"8" in signals or b"9" in signals else (0,):
        _observe_cells(sink, buffer, at, system, kind, precise, prns, signal_ids, cells)
    return True


@micropython.viper
def _observe_cells(sink, buffer, at: int, system: int, kind: int, precise: int, prns, signal_ids, cells) -> int:
    """Each field is a column from bit `at` on: the values of all satellites, or of all cells, in a row."""
    receiver = sink.receiver
    bands = ptr8(sink.bands)
    heard = ptr8(sink.heard_bands)
    numbers = ptr8(prns)
    ids = ptr8(signal_ids)
    digits = ptr8(_SIGNALS)
    places = ptr8(cells)
    satellite_count = int(len(prns))
    cell_count = int(len(cells))
    width = int(len(signal_ids))
    has_rate = kind & 1
    is_fine = kind >> 1 & 1
    code_bits = 15 + 5 * is_fine
    phase_bits = 22 + 2 * is_fine
    lock_bits = 4 + 6 * is_fine
    cn0_bits = 6 + 4 * is_fine
    rough_at = at + satellite_count * (8 + 4 * has_rate)
    code_at = rough_at + satellite_count * (10 + 14 * has_rate)
    lock_at = code_at + cell_count * (code_bits + phase_bits)
    cn0_at = lock_at + cell_count * (lock_bits + 1)
    cell = -1
    while cell + 1 < cell_count:
        cell += 1
        index = (places[cell] - 1) // width
        signal_id = ids[places[cell] - 1 - index * width]
        signal = digits[32 * system + signal_id - 1] - 48
        prn = numbers[index]
        if signal < 0 or (signal & int(PRECISE)) != precise or prn > int(HIGHEST_PRN):
            continue
        satellite = int(satellite_id(system, prn))
        heard[system] = heard[system] | int(band_bit(signal))
        if not bands[satellite] & int(band_bit(signal)):
            continue
        whole_ms = int(bits(buffer, at + 8 * index, 8))
        rough = int(bits(buffer, rough_at + 10 * index, 10)) << 19
        code = int(bits(buffer, code_at + code_bits * cell, 0 - code_bits))
        if whole_ms == _NO_WHOLE_MS or (whole_ms | rough) == 0 or code == -1 << code_bits - 1:
            continue
        code = rough + (code << 5 - 5 * is_fine)
        phase = int(bits(buffer, code_at + cell_count * code_bits + phase_bits * cell, 0 - phase_bits))
        phase = int(NO_PHASE) if phase == -1 << phase_bits - 1 else rough + (phase >> 2 * is_fine) & int(TICK_MASK)
        doppler = int(NO_RATE)
        if has_rate and not band_of(signal):
            rough = int(bits(buffer, rough_at + satellite_count * 10 + 14 * index, -14))
            fine = int(bits(buffer, cn0_at + cell_count * cn0_bits + 15 * cell, -15))
            if rough != _NO_ROUGH_RATE and fine != _NO_FINE_RATE and (rough | fine) != 0:
                doppler = rough * _RATE_TICKS + (rough * _RATE_FRACTION + fine * _FINE_RATE_FRACTION + 0x8000 >> 16)
        receiver.observe(
            satellite,
            signal
            | signal_id << int(VARIANT_AT)
            | int(bits(buffer, cn0_at - cell_count + cell, 1)) * int(HALF_CYCLE_OPEN),
            whole_ms + (code >> int(TICK_BITS)),
            code & int(TICK_MASK),
            phase,
            doppler,
            int(bits(buffer, cn0_at + cn0_bits * cell, cn0_bits)) + 8 * is_fine >> 4 * is_fine,
            _lock_ms(bits(buffer, lock_at + lock_bits * cell, lock_bits), is_fine),
        )
    return 0


def _lock_ms(indicator: int, is_fine: int) -> int:
    """The longest lock time that DF402 or DF407 can stand for: just short of the next indicator's."""
    if indicator >= (704 if is_fine else 15):
        return LONG_LOCK_MS
    following = indicator + 1
    if not is_fine:
        return (16 << following) - 1
    return indicator if following < 64 else ((32 + (following & 31)) << (following >> 5) - 1) - 1
