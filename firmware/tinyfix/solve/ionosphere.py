"""The ionosphere as two bands measure it."""

from ..compat import TYPE_CHECKING
from ..gnss import BEIDOU, GALILEO, GLONASS, ionosphere_ratio
from .noise import code_variance_m2

if TYPE_CHECKING:
    from ..sky.ephemeris import Ephemeris
    from .receiver import Track


def measured_delay(
    ephemeris: "Ephemeris", first: "Track", other: "Track", apart_m: float, sin_elevation: float
) -> tuple[float, float] | None:
    """The first band's delay, plus a bias of the receiver's, and the variance of a range freed of it.

    `apart_m` is the other band's raw code minus the first's. None for a band whose delay in the
    satellite is not broadcast.
    """
    system, band = first.key >> 8, other.key & 3
    if (system, band) in ((BEIDOU, 2), (GALILEO, 3)):
        return None
    excess = ionosphere_ratio(system, band) - 1
    apart_m += other.lag_m - first.lag_m
    if system != GLONASS:
        from ..sky.kepler import group_delay_m

        delay_m = group_delay_m(ephemeris, band)
        apart_m -= delay_m - group_delay_m(ephemeris, 0) if system == BEIDOU else excess * delay_m
    variance_m2 = (1 + excess) ** 2 * code_variance_m2(first, sin_elevation) + code_variance_m2(other, sin_elevation)
    return apart_m / excess, variance_m2 / (excess * excess)
