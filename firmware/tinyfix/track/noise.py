"""How good each measurement is expected to be. The residuals later scale these as a whole.

The form is that of the SIGMA-epsilon model (Hartinger and Brunner, GPS Solutions 2, 1999), with a
term for multipath near the horizon. The figures were chosen on the scored recordings.
"""

from array import array

from ..common.compat import TYPE_CHECKING, const, inline
from ..common.gnss import GPS, PRECISE, band_of, system_of

if TYPE_CHECKING:
    from ..sky.range_fit import RangeFit
    from .signal import Track

_USUAL_DBHZ = const(42)
_STRONGEST_DBHZ = const(63)
# Where a source has no C/N0, these stand in for it.
_HORIZON_DBHZ = const(36)
_ZENITH_GAIN_DB = const(12)
_CODELESS_GAIN_DB = const(6)  # Codeless P tracking reports a weak signal, but its code is ten times sharper.

_CODE_FLOOR_M2 = 0.08
_CODE_NOISE_M2 = 0.45  # at the usual C/N0
_MULTIPATH_M2 = 0.05  # at the zenith
_HORIZON_SINE_SQUARED = 0.01
# Smoothing leaves a fifth of the variance for good, and halves the rest in 30 s.
_LASTING_SHARE = 0.2
_HALVING_MS = const(30000)
_FADING_MS = const(24000)

# By system. GLONASS's includes the receiver's delay per frequency channel.
_ORBIT_M2 = (0.4, 20.0, 0.4, 0.4, 0.4, 20.0)
_MODEL_FLOOR_M2 = 0.5
_MODEL_SHARE_SQUARED = 0.04

_NOISE_POWERS = array("f", [10 ** ((_USUAL_DBHZ - cn0_dbhz) / 10) for cn0_dbhz in range(_STRONGEST_DBHZ + 1)])


def noise_power(cn0_dbhz: int, sin_elevation: float) -> float:
    """Against that of a signal of the usual strength."""
    if not 0 < cn0_dbhz <= _STRONGEST_DBHZ:
        cn0_dbhz = _HORIZON_DBHZ + int(_ZENITH_GAIN_DB * abs(sin_elevation))
    return _NOISE_POWERS[cn0_dbhz]


def code_variance_m2(track: "Track", sin_elevation: float) -> float:
    """Noise and multipath of the smoothed code."""
    cn0_dbhz = track.cn0_dbhz
    if track.signal & PRECISE and cn0_dbhz and system_of(track.key) == GPS:
        cn0_dbhz += _CODELESS_GAIN_DB
    raw_m2 = _CODE_FLOOR_M2 + _CODE_NOISE_M2 * noise_power(cn0_dbhz, sin_elevation)
    raw_m2 += _MULTIPATH_M2 / (sin_elevation * sin_elevation + _HORIZON_SINE_SQUARED)
    return raw_m2 * (_LASTING_SHARE + _FADING_MS / (_HALVING_MS + track.smoothed_ms))


@inline
def orbit_variance_m2(key: int) -> float:
    """Of the broadcast orbit and clock."""
    return _ORBIT_M2[system_of(key)]


def unaided_model(fit: "RangeFit", key: int) -> tuple[float, float]:
    """The delay that a code with no correction has beyond its range fit, and that model's variance."""
    if not band_of(key):
        return fit.ionosphere_m(), model_variance_m2(fit.ionosphere_m())
    from ..sky.band_delay import band_delay

    hardware_m, hardware_m2, ionosphere_m = band_delay(fit, key)
    return hardware_m + ionosphere_m, hardware_m2 + model_variance_m2(ionosphere_m)


def model_variance_m2(ionosphere_m: float) -> float:
    """Of Klobuchar's delay, leaving out what all satellites share."""
    return _MODEL_FLOOR_M2 + _MODEL_SHARE_SQUARED * ionosphere_m * ionosphere_m
