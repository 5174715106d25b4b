"""The ionosphere as two bands measure it (IS-GPS-200, 20.3.3.3.3.3), for ranges that have no correction."""

from ..common.compat import TYPE_CHECKING, const, record
from ..common.gnss import (
    SIGNAL_MASK,
    TICK_M,
    band_of,
    ionosphere_ratio,
    satellite_of,
    system_of,
    wrap_ticks,
)
from ..common.numeric import median
from ..sky.band_delay import UNKNOWN_DELAYS_M2, hardware_delay_m
from ..track.noise import code_variance_m2, model_variance_m2
from ..track.signal import LAG_M

if TYPE_CHECKING:
    from ..sky.range_fit import RangeFit
    from ..track.signal import Track
    from ..track.sky_view import SkyView

_MODEL_CAUTION = const(6)  # The model's errors do not average out over satellites as noise does.
_GROUP_DELAY_M2 = 0.1
_FEWEST_FOR_A_BIAS = const(3)
_OUTLIER_VARIANCES = const(9)  # Multipath or a fault on one band looks like ionosphere, but is soon too large.


@record
class _Delay:
    def __init__(self, key: int, beyond_model_m: float, measured_m2: float, model_m2: float) -> None:
        self.key = key
        self.beyond_model_m = beyond_model_m
        self.measured_m2 = measured_m2
        self.model_m2 = model_m2

    def total_m2(self) -> float:
        return self.measured_m2 + self.model_m2


def measure_ionosphere(view: "SkyView", is_unaided: bool) -> dict[int, tuple[float, float]]:
    """By the first band's key: what to add to the model's delay, and the variance that then remains.

    The model and the measurement are weighed against each other. `is_unaided` takes the measurement
    alone, which is the ionosphere-free combination.
    """
    by_signal: dict[tuple[int, int], list[_Delay]] = {}
    for first in view.visible():
        for other in () if band_of(first.key) else view.rover.other_bands(first):
            delay = _measured_delay(view.fits[satellite_of(first.key)], first, other)
            if delay and view.store.has_healthy_band(other.key):
                by_signal.setdefault((system_of(first.key), other.signal & SIGNAL_MASK), []).append(delay)
    refined: dict[int, tuple[float, float]] = {}
    for delays in sorted(by_signal.values(), key=len, reverse=True):
        if len(delays) < _FEWEST_FOR_A_BIAS:
            continue
        middle_m = median([delay.beyond_model_m for delay in delays])
        delays = [d for d in delays if (d.beyond_model_m - middle_m) ** 2 < _OUTLIER_VARIANCES * d.total_m2()]
        # The receiver's own delay between its bands is what the satellites of one signal have in common.
        bias_m = sum([d.beyond_model_m / d.total_m2() for d in delays]) / sum([1 / d.total_m2() for d in delays])
        for delay in delays:
            if delay.key not in refined:
                gain = 1.0 if is_unaided else delay.model_m2 / delay.total_m2()
                refined[delay.key] = gain * (delay.beyond_model_m - bias_m), gain * delay.measured_m2
    return refined


def _measured_delay(fit: "RangeFit", first: "Track", other: "Track") -> _Delay | None:
    """The first band's. None if the satellite's own share is not broadcast."""
    system, band, sine = system_of(first.key), band_of(other.key), fit.sin_elevation()
    if (system, band) in UNKNOWN_DELAYS_M2:
        return None
    excess = ionosphere_ratio(system, band) - 1
    apart_m = wrap_ticks(other.code - first.code) * TICK_M + (other.lag - first.lag) * LAG_M
    apart_m -= hardware_delay_m(fit, other.key)
    measured_m2 = (code_variance_m2(first, sine) + code_variance_m2(other, sine) + _GROUP_DELAY_M2) / (excess * excess)
    model_m2 = _MODEL_CAUTION * model_variance_m2(fit.ionosphere_m())
    return _Delay(first.key, apart_m / excess - fit.ionosphere_m(), measured_m2, model_m2)
