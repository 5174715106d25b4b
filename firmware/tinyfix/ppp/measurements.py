"""Turns an epoch's raw code and carrier into misfits against the precise model, each with its variance."""

from ..common.compat import TYPE_CHECKING, const, record
from ..common.gnss import TICK_M, band_kind, satellite_of, system_of, wrap_ticks
from ..common.space import inner
from ..correct.ssr.source import clock_kind, noise_gain
from ..sky.wind_up import is_yaw_unknown, wind_up_cycles
from ..track.noise import model_variance_m2, noise_power

if TYPE_CHECKING:
    from ..common.numeric import Vector
    from ..correct.ssr.source import Ssr
    from ..sky.range_fit import RangeFit
    from .arc import Arc
    from .site import Sight, Site

# Of one band, at the zenith. The first two grow as the square of the slant, and the third with weaker signals.
_PHASE_M2 = 4e-6
_CODE_M2 = 0.02
_CODE_NOISE_M2 = 0.05
_MOST_NOISE_POWER = 10.0  # Codeless tracking reports a far weaker signal than its noise shows.
_PRODUCT_SHARE = 0.01  # of the variance of a service's error. So much of it changes from one message to the next.
_KINDS = const(32)


@record
class Measurement:
    """Of one satellite. Ticks hold the receiver's clock, which would cost a float its millimetres."""

    def __init__(self, arc: "Arc", sight: "Sight", range_ticks: int, carrier_ticks: int, carrier_m2: float) -> None:
        self.arc = arc
        self.sight = sight
        self.range_ticks = range_ticks  # the first band's code, less the model
        self.phase_ticks = carrier_ticks  # The ambiguity's whole ticks have been taken off.
        self.carrier_m2 = carrier_m2
        self.phase_clock = system_of(arc.first.key)  # The ambiguities take up what the receiver's bands differ by.
        self.code_clock = band_kind(arc.first.key) * _KINDS + clock_kind(arc.first, arc.partner)
        self.code_rest_m = 0.0  # what the code has beyond `range_ticks`
        self.code_noise_m2 = 0.0
        self.code_bias_m2 = 0.0


def measure_arc(arc: "Arc", fit: "RangeFit", ssr: "Ssr", site: "Site", troposphere_m: "Vector") -> Measurement | None:
    """None if the satellite has no correction. `troposphere_m` is the filter's zenith delay and its two slopes."""
    first, satellite = arc.first, satellite_of(arc.first.key)
    found = ssr.beyond_fit(first, fit)
    if not found:
        return None
    (beyond_m, variance_m2), pose = found, ssr.poses[satellite]
    t = fit.since_node_s(first.seen_ms, first.code_ms, first.code)
    sight = site.sight_of(fit, pose, t)
    if arc.wound_at is not fit:
        arc.wind_up_cycles = wind_up_cycles(sight.toward, pose.outward, site.sun, arc.wind_up_cycles)
        arc.wound_at, arc.is_turning = fit, is_yaw_unknown(pose.outward, site.sun)
    beyond_m += sight.modelled_m + inner(sight.slants, troposphere_m)
    range_ticks = wrap_ticks(first.code - fit.ticks + round((fit.excess_m(t, fit.ticks) - beyond_m) / TICK_M))
    carrier_ticks = range_ticks + arc.carrier_ticks() - round(arc.wind_up_cycles * arc.wavelength_m() / TICK_M)
    variance_m2 += _PRODUCT_SHARE * ssr.products.range_sigma_m(satellite) ** 2
    if arc.partner:
        variance_m2 += noise_gain(arc.pair_gain) * _PHASE_M2 * _obliquity(sight)
    else:
        variance_m2 += _code_variance_m2(arc, sight) / 4
    return Measurement(arc, sight, range_ticks, carrier_ticks, variance_m2)


def add_code(measurement: Measurement, fit: "RangeFit", ssr: "Ssr") -> None:
    arc = measurement.arc
    bias_m, bias_m2 = ssr.code_bias(arc.first, arc.partner, fit)
    if not arc.partner:
        bias_m -= fit.ionosphere_m()
        bias_m2 += model_variance_m2(fit.ionosphere_m())
    measurement.code_rest_m = arc.take_code_m() + bias_m
    measurement.code_bias_m2 = bias_m2 + ssr.products.range_sigma_m(satellite_of(arc.first.key)) ** 2
    # What RAIM has found of this code holds here too.
    measurement.code_noise_m2 = (
        noise_gain(arc.pair_gain) * _code_variance_m2(arc, measurement.sight) / arc.first.weight_share
    )


def _obliquity(sight: "Sight") -> float:
    slant = sight.slants[0]
    return 1 + slant * slant


def _code_variance_m2(arc: "Arc", sight: "Sight") -> float:
    power = min(noise_power(arc.first.cn0_dbhz, sight.toward[2]), _MOST_NOISE_POWER)
    return _CODE_M2 * _obliquity(sight) + _CODE_NOISE_M2 * power
