"""Which bands to decode, when not all can be."""

from ..common.gnss import BEIDOU, MOST_BANDS, band_bit

# B2a lies furthest from B1I, and so measures the ionosphere best. B3I comes from the older satellites too.
_BEIDOU_ORDER = (0, 2, 3, 1, 4)


def best_bands(system: int, at_rover: int, at_base: int, count: int) -> int:
    """Each has a bit for a band. The first is always taken, and then come those that both ends have."""
    chosen = band_bit(0)
    for offered in (at_rover & at_base, at_rover):
        for band in _BEIDOU_ORDER if system == BEIDOU else range(MOST_BANDS):
            if count > 1 and offered & band_bit(band) & ~chosen:
                chosen, count = chosen | band_bit(band), count - 1
    return chosen
