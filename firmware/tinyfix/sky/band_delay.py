"""What a further band's code has beyond the range fit, which is the first band's and has no ionosphere."""

from ..common.compat import TYPE_CHECKING
from ..common.gnss import BEIDOU, GALILEO, GLONASS, GPS, QZSS, band_of, ionosphere_ratio, system_of
from .kepler import group_delay_m

if TYPE_CHECKING:
    from .range_fit import RangeFit

_B2A, _B1C = 2, 4
_BROADCAST_M2 = 0.1
# By system and band: the spread of those delays in the satellites that are not in the messages that we read.
UNKNOWN_DELAYS_M2 = {
    (GPS, 2): 6.0,
    (QZSS, 2): 2.0,
    (GLONASS, 1): 9.0,
    (GALILEO, 3): 4.0,
    (BEIDOU, _B2A): 25.0,
    (BEIDOU, _B1C): 1.0,
}


def hardware_delay_m(fit: "RangeFit", key: int) -> float:
    """The satellite's delay of this band, less that of its first (IS-GPS-200, 20.3.3.3.3.2; B1I ICD 3.0, 5.2.4.10)."""
    system, band, ephemeris = system_of(key), band_of(key), fit.ephemeris
    if system == GLONASS or (system, band) == (BEIDOU, _B1C):
        return 0.0
    if system == BEIDOU:
        return group_delay_m(ephemeris, band) - group_delay_m(ephemeris, 0)
    return (ionosphere_ratio(system, band) - 1) * group_delay_m(ephemeris, band)


def band_delay(fit: "RangeFit", key: int) -> tuple[float, float, float]:
    """That delay and its variance, and the modelled ionosphere on this band."""
    system, band = system_of(key), band_of(key)
    ionosphere_m = ionosphere_ratio(system, band) * fit.ionosphere_m()
    return hardware_delay_m(fit, key), UNKNOWN_DELAYS_M2.get((system, band), _BROADCAST_M2), ionosphere_m
