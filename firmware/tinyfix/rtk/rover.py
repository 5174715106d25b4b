"""RTK against a base that stands still. It hands the navigation filter its positions as aids.

When the integers are lost, the filter carries on from the last fixed position by the carrier, and its
stated error grows. So the way down to float, DGNSS and SPP has no step.
"""

from math import sqrt

from ..common.compat import TYPE_CHECKING, const
from ..common.gpstime import elapsed_ms
from ..fix import DGNSS, RTK_FIXED, RTK_FLOAT
from ..fuse.aid import DOUBT, POSITION, REFUTATION, Aid
from ..sky.fixed import METRE
from .resolver import Resolver

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..correct.source import Reference
    from ..fuse.aid import Prior
    from ..settings import Settings
    from ..sky.anchor import Anchor
    from ..solve.row import Row
    from ..track.receiver import Receiver
    from ..track.sky_view import SkyView
    from .searcher import Start

_UNRELEASED_M = 0.01  # A fix is not called fixed while the output is still further from the fixed position.
_FLOAT_CAUTION = const(4)  # The float filter takes multipath for less lasting than it is.
_PRIOR_CAUTION = 1.5
_LEAST_PRIOR_M2 = 1e-3
_DOUBT_M2 = 0.04  # Integers that fail their test may have been wrong by a cycle before.
# A virtual station stands nearby, but its atmosphere is interpolated between stations that are far away.
_VIRTUAL_M2 = (2e-4, 2e-4, 9e-4)
_DENIAL_MS = const(65000)  # A base that has changed states its new position within this time.
_PRECISE_M2 = 0.03  # A prior that is known this well can end a denial.
_JUMP_VARIANCES = const(25)
_CONTRADICTION_VARIANCES = const(36)  # of the code position
_FLOAT_LASTS_MS = const(35000)  # It covers a base that sends every 30 s.


class RtkRover:
    def __init__(self, settings: "Settings", view: "SkyView", base: "Receiver") -> None:
        self.resolver = Resolver(view, base, int(1000 * settings.max_correction_age_s), settings.rtk_signals)
        self._view = view
        self._station: Reference | None = None
        self._placement = 0
        self._base_anchor: Anchor | None = None
        self._rover_anchor: Anchor | None = None
        self._distance_km = 0.0
        self._steered_ms: int | None = None
        self._sure_ms: int | None = None
        self._denied_ms: int | None = None  # Since then, the rover's own carriers have denied the fixed position.
        self._stated_step_m2 = 0.0  # The base's position has stepped, and ours has yet to follow.
        self._is_virtual = False
        self._search_origin: object = None
        self._aids: list[Aid] = []
        self._errors_m2: list[float] = []  # the prior's, with this epoch's doubts

    def solve(self, prior: "Prior", station: "Reference", is_virtual: bool, is_at_once: bool) -> list[Aid]:
        """For an epoch that has a valid DGNSS position. `is_at_once` if it has time for a search."""
        resolver, self._aids, self._errors_m2 = self.resolver, [], prior.prior_m2
        self._is_virtual = is_virtual
        self._follow_station(station)
        rows = resolver.measure(prior.prior_m, self._distance_km, station)
        if self._follow_integers(rows, prior):
            return self._aids
        floats = resolver.take_float_position() if prior.origin is self._search_origin else None
        if rows and resolver.is_search_due():
            self._search_origin = prior.origin
            is_found = resolver.start_search(rows, self._own_start(), _code_start(prior), is_at_once)
            if is_found and self._follow_integers(rows, prior):
                return self._aids
        if floats:
            self._follow_floats(*floats)
        return self._aids

    def quality(self, unreleased_m: float) -> int:
        """Of a DGNSS position that has had this epoch's aids, and is so far from where they put it."""
        now_ms = self._view.rover.time_ms
        if self._sure_ms == now_ms and unreleased_m < _UNRELEASED_M:
            return RTK_FIXED
        is_steered = self._steered_ms is not None and abs(elapsed_ms(now_ms, self._steered_ms)) < _FLOAT_LASTS_MS
        return RTK_FLOAT if is_steered else DGNSS

    def _follow_station(self, station: "Reference") -> None:
        if station is not self._station or station.placement != self._placement:
            self._station, self._placement = station, station.placement
            self._denied_ms = self._base_anchor = None
            self.resolver.reset(station.receiver)
            self._doubt(_DOUBT_M2)
        ours, theirs = self._view.anchor, station.anchor
        assert ours and theirs
        if self._base_anchor and theirs is not self._base_anchor:
            self._stated_step_m2 += sum([axis * axis for axis in theirs.offset_of(self._base_anchor)])
        if ours is not self._rover_anchor or theirs is not self._base_anchor:
            self._rover_anchor, self._base_anchor = ours, theirs
            apart_km = [(here - there) // METRE / 1000 for here, there in zip(ours.ecef, theirs.ecef)]
            self._distance_km = sqrt(sum([each * each for each in apart_km]))

    def _follow_integers(self, rows: "list[Row]", prior: "Prior") -> bool:
        """False if there are none that pass their test."""
        resolver = self.resolver
        solution = resolver.fixed_solution(rows)
        if not solution:
            if resolver.held.was_refuted:
                resolver.held.was_refuted = False
                self._doubt(_DOUBT_M2)
            return False
        if resolver.has_weighed() and _contradicts_code(prior, solution.shift):
            resolver.held.refute()
            self._aids.append(Aid(REFUTATION, (), ()))
            return False
        if resolver.is_search_due():
            resolver.start_check(rows, solution, _code_start(prior))
        if not self._is_denied(solution.shift):
            variances_m2: Sequence[float] = resolver.variances_m2
            if self._is_virtual:
                variances_m2 = [max(own, floor) for own, floor in zip(variances_m2, _VIRTUAL_M2)]
            self._steered_ms, self._stated_step_m2 = self._view.rover.time_ms, 0.0
            self._sure_ms = self._steered_ms if resolver.is_sure() else None
            self._aids.append(Aid(POSITION, solution.shift, variances_m2))
        return True

    def _is_denied(self, shift_m: "Sequence[float]") -> bool:
        """After a jump, the filter may come to follow the code of a base that has changed. The denial outlasts that."""
        now_ms, has_jumped = self._view.rover.time_ms, self._has_jumped(shift_m, self.resolver.variances_m2)
        if self._denied_ms is None:
            self._denied_ms = now_ms if has_jumped else None
        elif abs(elapsed_ms(now_ms, self._denied_ms)) > _DENIAL_MS:
            if self._stated_step_m2:  # No other station has come, so the base has corrected its position.
                self._doubt(self._stated_step_m2)
            self._denied_ms, self._stated_step_m2 = self._denied_ms if has_jumped else None, 0.0
        elif not has_jumped and sum(self._errors_m2) < _PRECISE_M2:
            self._denied_ms = None
        return self._denied_ms is not None

    def _follow_floats(self, shift_m: "Sequence[float]", variances_m2: list[float]) -> None:
        """The float position is some epochs old, but the carrier has moved it and the filter alike."""
        self._steered_ms = self._view.rover.time_ms
        variances_m2 = [_FLOAT_CAUTION * variance for variance in variances_m2]
        if sum(variances_m2) < sum(self._errors_m2) and not self._has_jumped(shift_m, variances_m2):
            self._aids.append(Aid(POSITION, shift_m, variances_m2))
            self._search_origin = None  # A search that began before this step refers to the old position.

    def _doubt(self, variance_m2: float) -> None:
        self._errors_m2 = [error_m2 + variance_m2 for error_m2 in self._errors_m2]
        self._aids.append(Aid(DOUBT, (), (variance_m2, variance_m2, variance_m2)))

    def _own_start(self) -> "Start":
        east, north, up = [_PRIOR_CAUTION * error_m2 + _LEAST_PRIOR_M2 for error_m2 in self._errors_m2]
        return (0.0, 0.0, 0.0), (east, north, up)

    def _has_jumped(self, shift_m: "Sequence[float]", variances_m2: "Sequence[float]") -> bool:
        """The rover's own carriers did not see this step, so the base has moved, or slips have passed the test."""
        for error_m2, shift, variance in zip(self._errors_m2, shift_m, variances_m2):
            if shift * shift > _JUMP_VARIANCES * (error_m2 + variance):
                return True
        return False


def doubts_the_base(rover: RtkRover) -> bool:
    """Its own carriers deny the fixed position."""
    return rover._denied_ms is not None


def _code_start(prior: "Prior") -> "Start":
    (east_m, north_m, up_m), (east, north, up) = prior.code_shift_m, prior.code_m2
    return (east_m, north_m, up_m), (_PRIOR_CAUTION * east, _PRIOR_CAUTION * north, _PRIOR_CAUTION * up)


def _contradicts_code(prior: "Prior", shift_m: "Sequence[float]") -> bool:
    for shift, apart, variance in zip(shift_m, prior.code_shift_m, prior.code_m2):
        if (shift - apart) ** 2 > _CONTRADICTION_VARIANCES * variance + 1:
            return True
    return False
