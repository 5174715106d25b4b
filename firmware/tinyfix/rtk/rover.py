"""RTK against a base that stands still. Its positions steer the navigation filter.

When the integers are lost, the filter carries on from the last fixed position by the carrier, and its
stated error grows. So the way down to float, DGNSS and SPP has no step.
"""

from math import sqrt

from ..common.compat import TYPE_CHECKING, const
from ..common.gpstime import elapsed_ms
from ..fix import DGNSS, RTK_FIXED, RTK_FLOAT
from ..sky.fixed import METRE
from .resolver import Resolver

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..common.numeric import Vector
    from ..correct.base.station import Corrections
    from ..fix import Fix
    from ..fuse.filter import Filter
    from ..sky.anchor import Anchor
    from ..track.receiver import Receiver
    from ..track.signal import Track
    from .searcher import Prior

_UNRELEASED_M = 0.01
_FLOAT_CAUTION = const(4)  # The float filter takes multipath for less lasting than it is.
_PRIOR_CAUTION = const(2)
_LEAST_PRIOR_M2 = 1e-3
_DOUBT_M2 = 0.04  # Integers that fail their test may have been wrong by a cycle before.
_NUDGE_M2 = 0.1
_JUMP_VARIANCES = const(25)
_CONTRADICTION_VARIANCES = const(36)  # of the code position
_FLOAT_LASTS_MS = const(35000)  # It covers a base that sends every 30 s.


class RtkRover:
    def __init__(self, rover: "Receiver", corrections: "Corrections") -> None:
        self.resolver = Resolver(rover, corrections.base, corrections.longest_age_ms)
        self._rover, self._corrections = rover, corrections
        self._check, self._base, self._base_anchor = corrections.check, corrections.base, corrections.anchor
        self._is_sure = False
        self._steered_ms: int | None = None
        self._filter_then: Filter | None = None
        self._apart_then_m: Vector = (0.0, 0.0, 0.0)

    def locate(self, nav: "Filter", visible: "list[Track]", anchor: "Anchor", is_whole_epoch: bool) -> None:
        """For an epoch that has a valid DGNSS position."""
        corrections = self._corrections
        if not corrections.anchor or corrections.ready_made:
            return
        if corrections.check is not self._check or corrections.base is not self._base:  # This is another base.
            self._check, self._base = corrections.check, corrections.base
            self.resolver.reset(corrections.base)
        if corrections.anchor is not self._base_anchor:  # Its stated position has changed, and ours goes with it.
            self._base_anchor = corrections.anchor
            _doubt(nav, _NUDGE_M2)
        resolver = self.resolver
        apart_km = [(ours - theirs) // METRE / 1000 for ours, theirs in zip(anchor.ecef, corrections.anchor.ecef)]
        resolver.measure(visible, nav.position_m(), sqrt(sum([each * each for each in apart_km])), corrections.by_key)
        if self._follow_integers(nav):
            return
        floats = resolver.take_floats() if nav is self._filter_then else None
        if resolver.is_search_due():
            self._filter_then = nav
            if resolver.start_search(_own_prior(nav), _code_prior(nav), is_whole_epoch) and self._follow_integers(nav):
                return
        if floats and floats.shift_m:
            self._follow_floats(nav, floats.shift_m, floats.variances_m2)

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
        """False if there are none that pass their test."""
        held, solution = self.resolver.held, self.resolver.fixed_solution()
        if solution and _contradicts_code(nav, solution.shift):
            held.release()
            nav.forget_position(True)
            return False
        if not solution:
            _doubt(nav, _DOUBT_M2 * held.was_refuted)
            return False
        if _has_jumped(nav, solution.shift, self.resolver.variances_m2):
            return True
        self._is_sure, self._steered_ms = self.resolver.is_sure(), self._rover.time_ms
        _pin(nav, solution.shift, self.resolver.variances_m2)
        return True

    def _follow_floats(self, nav: "Filter", shift_m: "Vector", variances_m2: list[float]) -> None:
        """The float position is some epochs old, but the carrier has moved it and the filter alike."""
        self._steered_ms = self._rover.time_ms
        variances_m2 = [_FLOAT_CAUTION * variance for variance in variances_m2]
        is_better = sum(variances_m2) < sum([axis.bias_m**2 + axis.drift_m2 for axis in nav.axes])
        if is_better and not _has_jumped(nav, shift_m, variances_m2):
            _pin(nav, shift_m, variances_m2)
            self._filter_then = None  # A search that began before this step refers to the old position.


def _own_prior(nav: "Filter") -> "Prior":
    east, north, up = [_PRIOR_CAUTION * (axis.bias_m**2 + axis.drift_m2) + _LEAST_PRIOR_M2 for axis in nav.axes]
    return (0.0, 0.0, 0.0), (east, north, up)


def _code_prior(nav: "Filter") -> "Prior":
    (east_m, north_m, up_m), (east, north, up) = nav.code_apart_m, nav.code_variances_m2
    return (east_m, north_m, up_m), (_PRIOR_CAUTION * east, _PRIOR_CAUTION * north, _PRIOR_CAUTION * up)


def _doubt(nav: "Filter", variance_m2: float) -> None:
    for axis in nav.axes:
        axis.drift_m2, axis.own_m2 = axis.drift_m2 + variance_m2, axis.own_m2 + variance_m2


def _has_jumped(nav: "Filter", shift_m: "Vector", variances_m2: "Sequence[float]") -> bool:
    """The rover's own carriers did not see this step, so the base has moved, or slips have passed the test."""
    for axis, shift, variance in zip(nav.axes, shift_m, variances_m2):
        if shift * shift > _JUMP_VARIANCES * (axis.bias_m**2 + axis.drift_m2 + variance):
            return True
    return False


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
