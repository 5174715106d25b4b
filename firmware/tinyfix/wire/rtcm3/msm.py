"""RTCM 3 multiple signal messages, MSM4 to MSM7 (RTCM 10403.3, 3.5.12)."""

from ...compat import TYPE_CHECKING
from ...gnss import LONG_LOCK_MS, NO_PHASE, NO_RATE, PRECISE
from ...kernels import bits

if TYPE_CHECKING:
    from ..sink import Sink

# By system, then by signal id from 1: the signal as a digit.
_SIGNALS = (
    b"-044---155----111----222--------",
    b"-04----15-----------------------",
    b"-0-000-3-333-111-----222--------",
    b"-000---333---111-----222--------",
    b"-0------------111----222--------",
)


def read_msm(sink: "Sink", buffer: bytearray, at: int, end: int, system: int, kind: int) -> bool:
    """Observe every cell. `at` and `end` bound the payload, in bits."""
    if end - at < 169:
        return False
    prns = _set_bits(buffer, at + 73, 64)
    signals = [_SIGNALS[system][index - 1] - 48 for index in _set_bits(buffer, at + 137, 32)]
    count, mask_at = len(prns), at + 169
    mask_bits = count * len(signals)
    if mask_bits > 64 or mask_at + mask_bits > end:
        return False
    cells = _set_bits(buffer, mask_at, mask_bits)

    # Each field is a column: all satellites' values, or all cells', one after another.
    has_rate, fine = kind & 1, kind >= 6
    code_bits, phase_bits, lock_bits, cn0_bits = (20, 24, 10, 10) if fine else (15, 22, 4, 6)
    whole_at = mask_at + mask_bits
    rough_at = whole_at + count * (12 if has_rate else 8)
    rough_rate_at = rough_at + count * 10
    code_at = rough_rate_at + count * 14 * has_rate
    phase_at = code_at + len(cells) * code_bits
    lock_at = phase_at + len(cells) * phase_bits
    half_at = lock_at + len(cells) * lock_bits
    cn0_at = half_at + len(cells)
    rate_at = cn0_at + len(cells) * cn0_bits
    if rate_at + len(cells) * 15 * has_rate > end:
        return False

    observe, bands, width = sink.receiver.observe, sink.bands, len(signals)
    # The first signal of a band wins, so P codes go last: every receiver has the civil one.
    for precise in (0, PRECISE) if max(signals or [0]) >= PRECISE else (0,):
        for cell, place in enumerate(cells):
            index = (place - 1) // width
            signal = signals[(place - 1) % width]
            if (
                signal < 0
                or signal & PRECISE != precise
                or prns[index] > 63
                or signal & 3 >= bands[system << 6 | prns[index]]
            ):
                continue
            whole_ms = bits(buffer, whole_at + 8 * index, 8)
            code = bits(buffer, code_at + code_bits * cell, -code_bits)
            rough = bits(buffer, rough_at + 10 * index, 10) << 19
            if whole_ms == 255 or not whole_ms | rough or code == -1 << code_bits - 1:
                continue
            code = rough + (code if fine else code << 5)
            phase = bits(buffer, phase_at + phase_bits * cell, -phase_bits)
            is_invalid = phase == -1 << phase_bits - 1
            phase = NO_PHASE if is_invalid else rough + (phase >> 2 if fine else phase) & 0x1FFFFFFF
            rate = NO_RATE
            if has_rate:
                rough_rate = bits(buffer, rough_rate_at + 14 * index, -14)
                fine_rate = bits(buffer, rate_at + 15 * cell, -15)
                if rough_rate != -8192 and fine_rate != -16384 and rough_rate | fine_rate:
                    rate = round(1790.8086 * rough_rate + 0.17908086 * fine_rate)
            cn0 = bits(buffer, cn0_at + cn0_bits * cell, cn0_bits)
            observe(
                system << 6 | prns[index],
                signal | bits(buffer, half_at + cell, 1) << 3,
                whole_ms + (code >> 29),
                code & 0x1FFFFFFF,
                phase,
                rate,
                cn0 + 8 >> 4 if fine else cn0,
                _lock_ms(bits(buffer, lock_at + lock_bits * cell, lock_bits), fine),
            )
    return True


def _set_bits(buffer: bytearray, at: int, count: int) -> list[int]:
    """The places of a mask's ones, counted from 1."""
    places = []
    for start in range(0, count, 8):
        width = min(8, count - start)
        byte, place = bits(buffer, at + start, width) << 8 - width, start
        while byte:
            place += 1
            if byte & 128:
                places.append(place)
            byte = byte << 1 & 255
    return places


def _lock_ms(indicator: int, fine: bool) -> int:
    """The longest lock time that DF402 or DF407 can stand for: just short of the next indicator's."""
    if indicator >= (704 if fine else 15):
        return LONG_LOCK_MS
    following = indicator + 1
    if not fine:
        return (16 << following) - 1
    return indicator if following < 64 else ((32 + (following & 31)) << (following >> 5) - 1) - 1
