"""RTK against a base that stands still. Its positions steer the navigation filter.

When the integers are lost, the filter carries on from the last fixed position by the carrier, and its
stated error grows. So the way down to float, DGNSS and SPP has no step.
"""

from math import sqrt

from ..compat import TYPE_CHECKING, const
from ..fix import DGNSS, RTK_FIXED, RTK_FLOAT
from ..gpstime import elapsed_ms
from .resolver import Resolver

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from ..correct.corrections import Corrections
    from ..fix import Fix
    from ..numeric import Vector
    from ..sky.anchor import Anchor
    from ..solve.filter import Filter
    from ..track.receiver import Receiver
    from ..track.signal import Track
    from .resolver import Prior

# A fixed position that is less sure than this, from poor geometry or an old base, is sent as float.
_WORST_ACROSS_M = 0.035
_WORST_UP_M = 0.07
_UNRELEASED_M = 0.01
_FLOOR_M2 = 6e-5  # of each axis: antennas' phase centres and multipath, which no residual shows
_LEARNING_MS = const(20000)
_LEAST_FACTOR = 0.5
_FLOAT_CAUTION = const(4)  # The float filter takes multipath for less lasting than it is.
_PRIOR_CAUTION = const(2)
_LEAST_PRIOR_M2 = 1e-3
_DOUBT_M2 = 0.04  # Integers that fail their test may have been wrong by a cycle before.
_CONTRADICTION_VARIANCES = const(36)  # of the code position
_FLOAT_LASTS_MS = const(35000)  # It covers a base that sends every 30 s.


class RtkRover:
    def __init__(self, rover: "Receiver", corrections: "Corrections") -> None:
        self.work: Iterator[None] | None = None  # the search in progress, which the schedule advances
        self.resolver = Resolver(rover, corrections.base, corrections.longest_age_ms)
        self._rover, self._corrections = rover, corrections
        self._check = corrections.check
        self._is_sure = False
        self._factor = 1.0
        self._located_ms = rover.time_ms
        self._steered_ms: int | None = None
        self._filter_then: Filter | None = None
        self._apart_then_m: Vector = (0.0, 0.0, 0.0)

    def locate(self, nav: "Filter", visible: "list[Track]", anchor: "Anchor", is_whole_epoch: bool) -> None:
        """For an epoch that has a valid DGNSS position."""
        corrections = self._corrections
        if not corrections.anchor or corrections.ready_made:
            return
        if corrections.check is not self._check:  # This is another base.
            self._check, self.work = corrections.check, None
            self.resolver = Resolver(self._rover, corrections.base, corrections.longest_age_ms)
        resolver = self.resolver
        distance_km = (
            sqrt(sum([(ours - theirs >> 20) ** 2 for ours, theirs in zip(anchor.ecef, corrections.anchor.ecef)])) / 1000
        )
        resolver.measure(visible, nav.position_m(), distance_km, corrections.by_key)
        if self._follow_integers(nav):
            self.work = resolver.floats = None
            return
        if self.work or not resolver.is_search_due():
            self._follow_floats(nav)
            return
        own_prior, code_prior = _own_prior(nav), _code_prior(nav)
        quick = resolver.quick_search(own_prior)
        if is_whole_epoch:
            for _ in quick:
                pass
            if self._follow_integers(nav):
                return
        self._follow_floats(nav, measured=False)
        self.work = _in_turn(quick, resolver.float_search(own_prior, code_prior))
        self._filter_then = nav

    def rate(self, fix: "Fix", nav: "Filter") -> None:
        """Raise a DGNSS fix's quality, and state its accuracy as of this epoch."""
        is_sure, self._is_sure = self._is_sure, False
        if fix.quality == DGNSS and self._steered_ms is not None:
            if is_sure and max([abs(axis.unreleased_m) for axis in nav.axes]) < _UNRELEASED_M:
                fix.quality = RTK_FIXED
            elif abs(elapsed_ms(self._rover.time_ms, self._steered_ms)) < _FLOAT_LASTS_MS:
                fix.quality = RTK_FLOAT
        east, north, up = nav.axes
        fix.sigma_m = sqrt(east.error_m2()), sqrt(north.error_m2()), sqrt(up.error_m2())

    def _follow_integers(self, nav: "Filter") -> bool:
        held, now_ms = self.resolver.held, self._rover.time_ms
        solution = self.resolver.fixed_solution()
        if solution and _contradicts_code(nav, solution.shift):
            held.release()
            nav.forget_position(True)
            return False
        if not solution:
            for axis in nav.axes if held.was_refuted else ():
                axis.drift_m2, axis.own_m2 = axis.drift_m2 + _DOUBT_M2, axis.own_m2 + _DOUBT_M2
            return False
        gain = min(abs(elapsed_ms(now_ms, self._located_ms)) / _LEARNING_MS, 0.5)
        self._factor += gain * (held.unit_variance - self._factor)
        solution.variance_factor = max(self._factor, _LEAST_FACTOR)
        east_m2, north_m2, up_m2 = variances_m2 = [_FLOOR_M2 + variance for variance in solution.variances()]
        self._is_sure = east_m2 + north_m2 < _WORST_ACROSS_M**2 and up_m2 < _WORST_UP_M**2
        _pin(nav, solution.shift, variances_m2)
        self._located_ms = self._steered_ms = now_ms
        return True

    def _follow_floats(self, nav: "Filter", measured: bool = True) -> None:
        """The float position is some epochs old, but the carrier has moved it and the filter alike."""
        floats = self.resolver.floats
        self.resolver.floats = None
        if floats and floats.shift_m and nav is self._filter_then:
            self._steered_ms = self._rover.time_ms
            variances_m2 = [_FLOAT_CAUTION * variance for variance in floats.variances_m2]
            if sum(variances_m2) < sum([axis.bias_m**2 + axis.drift_m2 for axis in nav.axes]):
                _pin(nav, floats.shift_m, variances_m2)


def _in_turn(first: "Iterator[None]", second: "Iterator[None]") -> "Iterator[None]":
    yield from first
    yield from second


def _own_prior(nav: "Filter") -> "Prior":
    east, north, up = [_PRIOR_CAUTION * (axis.bias_m**2 + axis.drift_m2) + _LEAST_PRIOR_M2 for axis in nav.axes]
    return (0.0, 0.0, 0.0), (east, north, up)


def _code_prior(nav: "Filter") -> "Prior":
    (east_m, north_m, up_m), (east, north, up) = nav.code_apart_m, nav.code_variances_m2
    return (east_m, north_m, up_m), (_PRIOR_CAUTION * east, _PRIOR_CAUTION * north, _PRIOR_CAUTION * up)


def _contradicts_code(nav: "Filter", shift_m: "Vector") -> bool:
    for shift, apart, variance in zip(shift_m, nav.code_apart_m, nav.code_variances_m2):
        if (shift - apart) ** 2 > _CONTRADICTION_VARIANCES * variance + 1:
            return True
    return False


def _pin(nav: "Filter", shift_m: "Sequence[float]", variances_m2: "Sequence[float]") -> None:
    """Replace the filter's position. The output follows at the filter's own pace."""
    for index, axis in enumerate(nav.axes):
        axis.position_m += shift_m[index]
        axis.unreleased_m += shift_m[index] if nav.has_been_told else 0.0
        nav.code_apart_m[index] -= shift_m[index]
        axis.own_m2, axis.coupling_s = variances_m2[index], 0.0
        axis.bias_m, axis.drift_m2 = sqrt(variances_m2[index]), 0.0
    nav.drift_then_m2 = 0.0, 0.0
