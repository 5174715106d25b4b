"""RTCM 3 observations 1001 to 1004 and 1009 to 1012 (RTCM 10403.3, 3.5.1 and 3.5.4)."""

from ...common.compat import TYPE_CHECKING
from ...common.gnss import (
    GLONASS,
    GPS,
    LONG_LOCK_MS,
    NO_PHASE,
    NO_RATE,
    NO_WHOLE_MS,
    PRECISE,
    TICK_BITS,
    TICK_MASK,
    band_bit,
    band_of,
    carrier_half_khz,
    key_of,
    satellite_id,
    system_of,
)
from ...common.kernels import bits
from ...sky.fixed import small

if TYPE_CHECKING:
    from ..sink import Sink

    Turns = dict[int, tuple[int, int]]  # By key: the last phase as it was sent, and how often that has rolled over.

# (least indicator, seconds per step, seconds taken off) for each stretch of DF013.
_LOCK_SCALE = ((120, 32, 3096), (96, 16, 1176), (72, 8, 408), (48, 4, 120), (24, 2, 24), (0, 1, 0))
_FULL_LOCK = 127
_NO_PHASE = -0x80000
_ROLLOVER_CYCLES = 1500
_ROLLOVER_STEP = 400000  # This is 200 m, of the 285 m or more that a rollover takes.
_LIGHT_MS = 599584916  # in units of 0.5 mm


def read_legacy(sink: "Sink", buffer: bytearray, at: int, end: int, number: int, turns: "Turns") -> bool:
    """Observe every satellite. `at` and `end` bound the payload, in bits. The caller keeps `turns`."""
    glonass = number > 1008
    extended, two_bands = not number & 1, (number - 1) & 2
    widths = [6, 1, 5 * glonass, 24 + glonass, -20, 7, (8 - glonass) * extended, 8 * extended]
    if two_bands:
        widths += [2, -14, -20, 7, 8 * extended]
    sink.heard_bands[GLONASS if glonass else GPS] |= band_bit(0) | band_bit(bool(two_bands))
    at += 61 if glonass else 64
    count = bits(buffer, at - 9, 5)
    if at + count * sum(abs(width) for width in widths) > end:
        return False
    for _ in range(count):
        values = []
        for width in widths:
            values.append(bits(buffer, at, width))
            at += abs(width)
        prn, precise, channel, code, phase, lock, ambiguity, cn0 = values[:8]
        satellite = satellite_id(GLONASS if glonass else GPS, prn)
        if not (0 < prn <= 32 and sink.bands[satellite]) or code == 0x80000:
            continue
        whole_ms = ambiguity << glonass if ambiguity else None
        code *= 40  # The phase's unit is 0.5 mm.
        phase = _phase_ticks(turns, key_of(satellite, 0), channel - 7, code, phase)
        _observe(sink, satellite, PRECISE * precise, whole_ms, code, phase, lock, cn0)
        if two_bands and sink.bands[satellite] & band_bit(1):
            precise, excess, phase, lock, cn0 = values[8:]
            if excess != -8192:
                phase = _phase_ticks(turns, key_of(satellite, 1), channel - 7, code, phase)
                _observe(sink, satellite, 1 | PRECISE * bool(precise), whole_ms, code + 40 * excess, phase, lock, cn0)
    return True


def _phase_ticks(turns: "Turns", key: int, channel: int, first_code: int, phase: int) -> int:
    """The phase is sent as its lead over the first band's code, and rolls over when that outgrows its field."""
    if phase == _NO_PHASE:
        return NO_PHASE
    last, count = turns.get(key, (phase, 0))
    count += (last - phase > _ROLLOVER_STEP) - (phase - last > _ROLLOVER_STEP)
    turns[key] = phase, count
    rolled = (count * _ROLLOVER_CYCLES << TICK_BITS + 1) // carrier_half_khz(system_of(key), band_of(key), channel)
    return small((first_code + phase << TICK_BITS) // _LIGHT_MS + rolled & TICK_MASK)


def _observe(
    sink: "Sink", satellite: int, signal: int, whole_ms: int | None, code: int, phase: int, lock: int, cn0: int
) -> None:
    ticks = (code << TICK_BITS) // _LIGHT_MS
    beyond_lock_s = next((lock + 1) * step - offset for least, step, offset in _LOCK_SCALE if lock >= least)
    sink.receiver.observe(
        satellite,
        signal,
        NO_WHOLE_MS if whole_ms is None else whole_ms + small(ticks >> TICK_BITS),
        small(ticks & TICK_MASK),
        phase,
        NO_RATE,
        cn0 + 2 >> 2,
        LONG_LOCK_MS if lock == _FULL_LOCK else 1000 * beyond_lock_s - 1,
    )
