"""Whole cycles of a carrier, in ticks."""

from ..common.gnss import TICK_BITS
from ..sky.fixed import small


def whole_cycles(ticks: int, half_khz: int) -> int:
    """The nearest whole number of cycles. A millisecond has half_khz / 2 of them."""
    cycles = ticks * half_khz + (1 << TICK_BITS) >> TICK_BITS + 1
    return small(((cycles << TICK_BITS + 1) + half_khz // 2) // half_khz)
