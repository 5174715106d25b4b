"""How good each measurement is expected to be. Residuals later scale these as a whole."""

from array import array

from ..compat import TYPE_CHECKING
from ..gnss import GLONASS, GPS, PRECISE

if TYPE_CHECKING:
    from .receiver import Track


_WEAKNESS = array("f", [10 ** ((42 - cn0_dbhz) / 10) for cn0_dbhz in range(64)])


def weakness(cn0_dbhz: int, sin_elevation: float) -> float:
    """Noise power against that of a 42 dB-Hz signal. Without C/N0, elevation stands in."""
    return _WEAKNESS[cn0_dbhz if 0 < cn0_dbhz < 64 else 36 + int(12 * abs(sin_elevation))]


def code_variance_m2(track: "Track", sin_elevation: float) -> float:
    """Noise and multipath of the smoothed code. Smoothing never removes all of the multipath."""
    cn0_dbhz = track.cn0_dbhz
    if track.state & PRECISE and cn0_dbhz and track.key >> 8 == GPS:
        cn0_dbhz += 6  # codeless tracking reports a weak signal, but a tenfold sharper code
    raw_m2 = 0.08 + 0.45 * weakness(cn0_dbhz, sin_elevation) + 0.05 / (sin_elevation * sin_elevation + 0.01)
    return raw_m2 * (0.2 + 24000 / (30000 + track.smoothed_ms))


def orbit_variance_m2(system: int) -> float:
    """Of the broadcast orbit and clock; for GLONASS also of the receiver's delay per channel."""
    return 20.0 if system == GLONASS else 0.4


def model_variance_m2(ionosphere_m: float) -> float:
    """Of Klobuchar's delay, leaving out what all satellites share."""
    return 0.5 + 0.04 * ionosphere_m * ionosphere_m
