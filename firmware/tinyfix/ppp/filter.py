"""The Kalman filter of float PPP (Kouba and Héroux, "Precise point positioning using IGS orbit and clock products").

Receiver clocks are new in each epoch, so one state serves each of them in turn. It, and each new ambiguity, is
defined by its first measurement. No variance is then huge, and float32 is enough.
"""

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import TICK_M, wrap_ticks
from ..common.numeric import zeros
from ..common.space import NULL, plus, scaled
from ..fuse.covariance import Covariance

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..common.numeric import Vector
    from .arc import Arc
    from .measurements import Measurement

MOST_ARCS = const(22)
# The states. The troposphere has three: its zenith delay beyond the model's, and its slopes east and north.
_PLACE = const(0)
_TROPOSPHERE = const(3)
_CLOCK = const(6)
_AMBIGUITIES = const(7)

_START_M2 = (100.0, 100.0, 100.0, 0.1**2, 0.0007**2, 0.0007**2)
# Random walks. Too little takes the weather, or a service's drift, for motion; too much never converges.
_TROPOSPHERE_M2_S = (1e-8, 3e-11, 3e-11)
_AMBIGUITY_SHARE_1_S = 4e-6  # of the variance of the service's error
_UNKNOWN_YAW_M2_S = 4e-6
# How long errors last. Measurements that come more often count for less.
_CARRIER_LASTS_S = 30.0
_CODE_LASTS_S = 60.0
_LEAST_CODE_SHARE = 0.2  # Even a code's bias changes, as its satellite moves.
_ENOUGH_PAIRS = const(7)
_GATE = 49.0


class PppFilter:
    def __init__(self) -> None:
        self.position_m = self.troposphere_m = NULL
        self.refused: list[Arc] = []  # in the last update
        self._covariance = Covariance(_START_M2 + (0.0,) * (1 + MOST_ARCS))
        self._vacant = list(range(_AMBIGUITIES, _AMBIGUITIES + MOST_ARCS))

    def position_variances_m2(self) -> list[float]:
        return [self._covariance.variance_of(_PLACE + axis) for axis in range(3)]

    def is_sound(self) -> bool:
        return self._covariance.is_sound()

    def pass_time(self, span_s: float, moved_m2: float) -> None:
        self._covariance.add_noise(_PLACE, (moved_m2,) * 3 + scaled(_TROPOSPHERE_M2_S, span_s))

    def loosen(self, arc: "Arc", variance_m2: float) -> None:
        if arc.state is not None:
            self._covariance.add_noise(arc.state, (variance_m2,))

    def release(self, arc: "Arc") -> None:
        if arc.state is not None:
            self._covariance.forget_state(arc.state, 0.0)
            self._vacant.append(arc.state)
            arc.state = None

    def take_epoch(self, measurements: "list[Measurement]", shift_m: "Vector", span_s: float) -> "Iterator[None]":
        """They are about `position_m`, and the prior lies `shift_m` from it. `feed_back` must follow."""
        self.refused, errors = [], self._covariance.errors
        errors[0], errors[1], errors[2] = shift_m
        # The ionosphere's model errs alike for all codes of one band, so they count only where pairs are few.
        pairs = [each for each in measurements if each.arc.partner]
        codes = pairs if len(pairs) >= _ENOUGH_PAIRS else measurements
        for clock in sorted({each.code_clock for each in codes}):
            yield from self._take_codes([each for each in codes if each.code_clock == clock], span_s)
        for clock in sorted({each.phase_clock for each in measurements}):
            yield from self._take_carriers([each for each in measurements if each.phase_clock == clock], span_s)

    def feed_back(self, arcs: "list[Arc]") -> None:
        errors, self._covariance.errors = self._covariance.errors, zeros(_AMBIGUITIES + MOST_ARCS)
        self.position_m = plus(self.position_m, errors[_PLACE:_TROPOSPHERE])
        self.troposphere_m = plus(self.troposphere_m, errors[_TROPOSPHERE:_CLOCK])
        for arc in arcs:
            if arc.state is not None:
                arc.ambiguity_m += errors[arc.state]

    def _take_codes(self, group: "list[Measurement]", span_s: float) -> "Iterator[None]":
        """The one in the middle defines the clock, since it is no outlier."""
        clock_ticks = group[0].range_ticks
        misfits_m = [wrap_ticks(each.range_ticks - clock_ticks) * TICK_M + each.code_rest_m for each in group]
        for place, index in enumerate(_from_the_middle(misfits_m) if len(group) > 1 else ()):
            each = group[index]
            variance_m2, repeats = _code_variance_m2(each, span_s)
            if place:
                self._covariance.update(_terms(each) + [(_CLOCK, 1.0)], misfits_m[index], variance_m2, _GATE / repeats)
                yield
            else:
                self._covariance.define_state(_CLOCK, _terms(each), misfits_m[index], variance_m2)

    def _take_carriers(self, group: "list[Measurement]", span_s: float) -> "Iterator[None]":
        covariance, repeats = self._covariance, max(_CARRIER_LASTS_S / span_s, 1.0)
        known = [each for each in group if each.arc.state is not None]
        clock_ticks = (known or group)[0].phase_ticks
        misfits_m = [carrier_misfit_m(each, clock_ticks) for each in known]
        covariance.forget_state(_CLOCK, 0.0)
        for place, index in enumerate(_from_the_middle(misfits_m)):
            each = known[index]
            terms, variance_m2 = _terms(each) + [(each.arc.state or 0, 1.0)], each.carrier_m2 * repeats
            if not place:
                covariance.define_state(_CLOCK, terms, misfits_m[index], variance_m2)
            elif covariance.update(terms + [(_CLOCK, 1.0)], misfits_m[index], variance_m2, _GATE) >= _GATE:
                self.refused.append(each.arc)
            yield
        for each in group:
            arc = each.arc
            if arc.state is None and self._vacant:
                arc.state, arc.ambiguity_m = self._vacant.pop(), 0.0
                arc.ambiguity_ticks += wrap_ticks(each.phase_ticks - clock_ticks)
                covariance.define_state(arc.state, _terms(each) + [(_CLOCK, 1.0)], 0.0, each.carrier_m2 * repeats)


def wander_m2_s(arc: "Arc", service_sigma_m: float) -> float:
    """An ambiguity takes up the slow errors of its satellite's corrections."""
    return _AMBIGUITY_SHARE_1_S * service_sigma_m * service_sigma_m + _UNKNOWN_YAW_M2_S * arc.is_turning


def carrier_misfit_m(measurement: "Measurement", clock_ticks: int) -> float:
    return wrap_ticks(measurement.phase_ticks - clock_ticks) * TICK_M - measurement.arc.ambiguity_m


def _code_variance_m2(measurement: "Measurement", span_s: float) -> tuple[float, float]:
    """And how many times that of its error it is.

    The filter has no state for a code's bias. So each sample gets only the weight that it adds to their mean.
    """
    noise_m2, bias_m2, arc = measurement.code_noise_m2, measurement.code_bias_m2, measurement.arc
    before, added = arc.code_samples, min(span_s / _CODE_LASTS_S, 1.0)
    arc.code_samples += added
    variance_m2 = (noise_m2 + bias_m2 * before) * (noise_m2 + bias_m2 * (before + added)) / (noise_m2 * added)
    repeats = min(variance_m2 / (noise_m2 + bias_m2), 1 / (_LEAST_CODE_SHARE * added))
    return repeats * (noise_m2 + bias_m2), repeats


def _terms(measurement: "Measurement") -> list[tuple[int, float]]:
    sight = measurement.sight
    return list(enumerate(scaled(sight.toward, -1.0) + sight.slants, _PLACE))


def _from_the_middle(values: list[float]) -> list[int]:
    """Their indexes, by their distance from the median."""
    middle = sorted(values)[len(values) // 2] if values else 0.0
    return sorted(range(len(values)), key=lambda index: abs(values[index] - middle))
