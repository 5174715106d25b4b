"""RTCM 3 observations 1001 to 1004 and 1009 to 1012 (RTCM 10403.3, 3.5.1 and 3.5.4)."""

from ...compat import TYPE_CHECKING
from ...gnss import (
    GLONASS,
    GPS,
    LONG_LOCK_MS,
    NO_PHASE,
    NO_RATE,
    NO_WHOLE_MS,
    PRECISE,
    TICK_BITS,
    TICK_MASK,
    satellite_id,
)
from ...kernels import bits
from ...sky.fixed import small

if TYPE_CHECKING:
    from ..sink import Sink

# (least indicator, seconds per step, seconds taken off) for each stretch of DF013.
_LOCK_SCALE = ((120, 32, 3096), (96, 16, 1176), (72, 8, 408), (48, 4, 120), (24, 2, 24), (0, 1, 0))
_FULL_LOCK = 127
_LIGHT_MS = 599584916  # in units of 0.5 mm


def read_legacy(sink: "Sink", buffer: bytearray, at: int, end: int, number: int) -> bool:
    """Observe every satellite. `at` and `end` bound the payload, in bits."""
    glonass = number > 1008
    extended, two_bands = not number & 1, (number - 1) & 2
    widths = [6, 1, 5 * glonass, 24 + glonass, -20, 7, (8 - glonass) * extended, 8 * extended]
    if two_bands:
        widths += [2, -14, -20, 7, 8 * extended]
    at += 61 if glonass else 64
    count = bits(buffer, at - 9, 5)
    if at + count * sum(abs(width) for width in widths) > end:
        return False
    for _ in range(count):
        values = []
        for width in widths:
            values.append(bits(buffer, at, width))
            at += abs(width)
        prn, precise, _, code, phase, lock, ambiguity, cn0 = values[:8]
        satellite = satellite_id(GLONASS if glonass else GPS, prn)
        if not (0 < prn <= 32 and sink.bands[satellite]) or code == 0x80000:
            continue
        whole_ms = ambiguity << glonass if ambiguity else None
        code *= 40  # The phase's unit is 0.5 mm.
        _observe(sink, satellite, PRECISE * precise, whole_ms, code, code, phase, lock, cn0)
        if two_bands and sink.bands[satellite] > 1:
            precise, excess, phase, lock, cn0 = values[8:]
            if excess != -8192:
                _observe(
                    sink, satellite, 1 | PRECISE * bool(precise), whole_ms, code + 40 * excess, code, phase, lock, cn0
                )
    return True


def _observe(
    sink: "Sink",
    satellite: int,
    signal: int,
    whole_ms: int | None,
    code: int,
    first_code: int,
    phase: int,
    lock: int,
    cn0: int,
) -> None:
    ticks = (code << TICK_BITS) // _LIGHT_MS
    phase_ticks = small((first_code + phase << TICK_BITS) // _LIGHT_MS & TICK_MASK)
    beyond_lock_s = next((lock + 1) * step - offset for least, step, offset in _LOCK_SCALE if lock >= least)
    sink.receiver.observe(
        satellite,
        signal,
        NO_WHOLE_MS if whole_ms is None else whole_ms + small(ticks >> TICK_BITS),
        small(ticks & TICK_MASK),
        NO_PHASE if phase == -0x80000 else phase_ticks,
        NO_RATE,
        cn0 + 2 >> 2,
        LONG_LOCK_MS if lock == _FULL_LOCK else 1000 * beyond_lock_s - 1,
    )
