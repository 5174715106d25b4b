"""Which bands to decode, when not all can be."""

from ..common.gnss import BEIDOU, MOST_BANDS, band_bit

# B2a lies furthest from B1I, and so measures the ionosphere best. B3I comes from the older satellites too.
_BEIDOU_ORDER = (0, 2, 3, 1, 4)
_BEIDOU_ORDER_WITHOUT_B1I = (3, 2, 4, 1)


def best_bands(system: int, at_rover: int, at_base: int, count: int) -> int:
    """Each has a bit for a band. The first is always taken, and then come those that both ends have.

    A first band that the rover lacks does not count, so that one band is still one signal of each satellite.
    """
    chosen, has_first = band_bit(0), at_rover & band_bit(0)
    order = range(MOST_BANDS) if system != BEIDOU else _BEIDOU_ORDER if has_first else _BEIDOU_ORDER_WITHOUT_B1I
    count -= has_first
    for offered in (at_rover & at_base, at_rover):
        for band in order:
            if count and offered & band_bit(band) & ~chosen:
                chosen, count = chosen | band_bit(band), count - 1
    return chosen
