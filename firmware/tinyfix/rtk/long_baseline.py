"""Far from the base, the ionosphere differs between the two ends by centimetres. Two fixed bands measure that."""

from ..common.compat import TYPE_CHECKING, const
from .differences import by_satellite, delay_ratio

if TYPE_CHECKING:
    from ..solve.row import Row
    from .differences import Difference

_OUTLIER_VARIANCES = const(16)  # A larger delay is taken for a wrong integer, and is left in for the test to find.
_LEAST_RATIO = 1.1  # Nearer bands measure nothing.


def take_ionosphere_out(rows: "list[Row]", by_key: "dict[int, Difference]") -> None:
    """Each measured delay is weighed against how large it is likely to be."""
    pairings: dict[tuple[int, int], list[tuple[list[Row], float]]] = {}
    for bands in by_satellite(rows):
        bands.sort(key=lambda row: delay_ratio(row.key))
        if delay_ratio(bands[-1].key) > _LEAST_RATIO * delay_ratio(bands[0].key):
            first, last = bands[0], bands[-1]
            delay_m = (first.misfit - last.misfit) / (delay_ratio(last.key) - delay_ratio(first.key))
            pairings.setdefault((by_key[first.key].group, by_key[last.key].group), []).append((bands, delay_m))
    for satellites in pairings.values():
        # What the satellites of one pairing have in common is the difference of the two bands' clocks.
        clocks_m = sum([delay_m for _, delay_m in satellites]) / len(satellites)
        for bands, delay_m in satellites:
            one, other = by_key[bands[0].key], by_key[bands[-1].key]
            measured_m2 = (one.noise_m2 + other.noise_m2) / (delay_ratio(other.key) - delay_ratio(one.key)) ** 2
            total_m2 = one.ionosphere_m2 + measured_m2
            if (delay_m - clocks_m) ** 2 < _OUTLIER_VARIANCES * total_m2:
                gain = one.ionosphere_m2 / total_m2
                for row in bands:
                    row.misfit += gain * (delay_m - clocks_m) * delay_ratio(row.key)
                    row.weight = row.full_weight = 1 / (1 / row.weight - gain * one.ionosphere_m2)
