"""Hands an aligned filter what the satellites have measured, and hands the satellites' filter the prediction."""

from math import radians, sqrt

from ...common.compat import TYPE_CHECKING, const
from ...common.gnss import TICK_S, satellite_of
from ...common.space import NULL, minus, norm, plus, scaled
from ...fuse.aid import POSITION, Aid
from ...fuse.inertial.denial import Denial
from ...fuse.inertial.filter import PACE, PLACE, TILT
from ...fuse.inertial.loose import CARRIED_M2, take_heading, take_position, take_velocity
from ...fuse.inertial.tight import carrier_changes, clock_rate_m_s, restart_clock, take_carriers, take_ranges
from ...fuse.resets import take_aid
from ...track.sky_view import SkyView, keep_fits

if TYPE_CHECKING:
    from ...common.numeric import Vector
    from ...fix import Fix
    from ...fuse.inertial.filter import InertialFilter
    from ...settings import Settings
    from ...track.signal import Track
    from ..epoch import Navigator

_UPDATE_S = 0.38  # Positions that come more often are taken only this often, to save time.
_RANGES_EVERY_S = 1.0
_MOST_SATELLITES = const(6)  # in tight coupling. Each costs a Pico 5 ms.
_MOST_FITS = const(2)  # in one epoch
_SAME_STEP_MS = const(10)  # The time tags have the receiver's clock in them.
_FEWEST_FOR_A_VELOCITY = const(4)
_NEAR_M = 1000.0
# The prediction must help the satellites' filter only where it is sure to be right.
_AID_CAUTION = 9.0
_AID_VARIANCES = 9.0


def carried_step_m(navigator: "Navigator") -> "Vector | None":
    """The antenna's way since the last epoch, if the carrier has measured it."""
    step_ms, (east, north, up) = navigator.estimate.interval_ms, navigator.estimate.filter.axes
    if step_ms <= 0 or east.mean_m_s is None:
        return None
    for track in navigator.view.tracks:
        if track.step_ms == step_ms:  # A step of the receiver's clock makes the true interval differ.
            step_s = step_ms / 1000 - TICK_S * track.code_step
            return scaled((east.mean_m_s, north.mean_m_s or 0.0, up.mean_m_s or 0.0), step_s)
    return None


class Coupling:
    def __init__(self, settings: "Settings", navigator: "Navigator", filter: "InertialFilter") -> None:
        self.denial = Denial()
        self.tie_m2 = NULL  # the variances of the position that the filter's errors count from
        self.tight_satellites: tuple[int, ...] = ()
        self._navigator, self._filter = navigator, filter
        self._own_view = SkyView(settings, navigator.view.store, navigator.view.rover)  # It outlasts a cold start.
        self._is_tied = False  # The last epoch had a valid fix, and the position has moved with it.
        self._last_m: Vector | None = None  # the antenna at the last epoch that had measurements
        self._corrected_m = NULL  # the filter's, at that epoch
        self._since_update_s = self._since_ranges_s = 0.0
        self._clock_rate_m_s: float | None = None  # as the last step that the carrier measured had it

    def follow_anchor(self) -> None:
        """The filter shares the satellites' anchor while that is near, and moves its own when it is not."""
        strapdown, anchor = self._filter.strapdown, self._navigator.view.anchor
        if anchor is strapdown.frame and norm(strapdown.place_m) < 2 * _NEAR_M:
            return
        if not anchor or norm(minus(strapdown.frame.offset_of(anchor), strapdown.place_m)) > _NEAR_M:
            anchor = strapdown.frame.moved(*strapdown.place_m) if norm(strapdown.place_m) > _NEAR_M else None
        if anchor:
            before_m = strapdown.place_m
            strapdown.change_anchor(anchor)
            self._last_m = self._last_m and plus(self._last_m, minus(strapdown.place_m, before_m))

    def is_update_due(self, step_s: float, step_m: "Vector | None") -> bool:
        return not (self._is_tied and step_m) or self._since_update_s + step_s >= _UPDATE_S

    def take_fix(self, fix: "Fix", step_s: float, step_m: "Vector | None") -> None:
        """A valid one, whose anchor the filter shares. `step_m` is what the carrier has measured."""
        position_m = self._navigator.estimate.filter.position_m()
        if self._is_tied and step_m and self._last_m:
            self._follow_carrier(fix, position_m, step_s, step_m)
        else:
            self._start_anew(fix, position_m, step_s)
        east_m, north_m, up_m = fix.sigma_m
        self.tie_m2, self._is_tied = (east_m * east_m, north_m * north_m, up_m * up_m), True
        self._last_m, self._corrected_m, self.tight_satellites = position_m, self._filter.corrected_m, ()

    def take_satellites(self, step_s: float) -> None:
        """For an epoch that has no valid fix."""
        filter, view = self._filter, self._view()
        tracks = _strongest(view.visible(), _MOST_SATELLITES)
        self._take_carriers(tracks, view, step_s)
        self._since_ranges_s += step_s
        if self._since_ranges_s >= _RANGES_EVERY_S:
            take_ranges(filter, tracks, view.fits, sum(self.tie_m2), self._since_ranges_s)
            self._since_ranges_s = 0.0
        self._is_tied, self.tight_satellites = False, tuple(sorted([satellite_of(track.key) for track in tracks]))
        filter.feed_back()

    def note_antenna(self) -> None:
        """After the filter has taken the satellites."""
        self._last_m, self._corrected_m = self._filter.antenna_m, self._filter.corrected_m

    def miss_epoch(self) -> None:
        self._is_tied, self._last_m, self._clock_rate_m_s, self.tight_satellites = False, None, None, ()

    def _follow_carrier(self, fix: "Fix", position_m: "Vector", step_s: float, step_m: "Vector") -> None:
        """Whatever else has moved the satellites' position is no motion, and only shifts ours."""
        assert self._last_m
        filter, view = self._filter, self._navigator.view
        filter.shift_by(minus(position_m, plus(self._last_m, step_m)))
        self._since_update_s += step_s
        if self._since_update_s < _UPDATE_S:
            return
        changes = carrier_changes(view.visible()[:1], view.fits, self._last_m, self._navigator.estimate.interval_ms)
        self._clock_rate_m_s = clock_rate_m_s(changes, step_m, step_s) if changes else None
        span_s, self._since_update_s, before_m2_s2 = self._since_update_s, 0.0, sum(filter.variances_from(PACE))
        if take_position(filter, position_m, CARRIED_M2):
            self._note_agreement(before_m2_s2, span_s)
            self._take_heading(fix, span_s)
            filter.feed_back()
        else:
            self.denial.note_refusal(minus(position_m, filter.antenna_m), span_s)
            self._tie(position_m)

    def _start_anew(self, fix: "Fix", position_m: "Vector", step_s: float) -> None:
        """The carrier has not measured the step as a whole."""
        filter, navigator = self._filter, self._navigator
        if not self._is_tied and any(self.tie_m2):
            position_m = self._end_outage(fix, position_m)
        used = self._take_carriers(_strongest(navigator.view.visible(), _MOST_SATELLITES), navigator.view, step_s)
        if fix.velocity_m_s and used < _FEWEST_FOR_A_VELOCITY:
            before_m2_s2 = sum(filter.variances_from(PACE))
            if take_velocity(filter, fix.velocity_m_s, fix.velocity_sigma_m_s):
                self._note_agreement(before_m2_s2, step_s)
            else:
                self.denial.note_refusal(scaled(minus(fix.velocity_m_s, filter.antenna_m_s), step_s), step_s)
        elif self._is_tied and not used:
            take_position(filter, position_m, [2 * variance_m2 for variance_m2 in self.tie_m2])
        self._take_heading(fix, step_s)
        self._tie(position_m)

    def _end_outage(self, fix: "Fix", position_m: "Vector") -> "Vector":
        """The better of the two positions corrects the other. Gives the satellites', as it then is."""
        filter, satellites = self._filter, self._navigator.estimate.filter
        theirs_m2 = [sigma_m * sigma_m for sigma_m in fix.sigma_m]
        ours_m2, shift_m = (
            plus(self.tie_m2, filter.variances_from(PLACE), _AID_CAUTION),
            minus(filter.antenna_m, position_m),
        )
        agrees = all(shift_m[axis] ** 2 < _AID_VARIANCES * theirs_m2[axis] for axis in range(3))
        if agrees and sum(ours_m2) < sum(theirs_m2) and self.denial.is_proven() and not fix.spoofing:
            take_aid(satellites, Aid(POSITION, shift_m, ours_m2))
        else:
            take_position(filter, position_m, plus(self.tie_m2, theirs_m2))
        return satellites.position_m()

    def _note_agreement(self, before_m2_s2: float, span_s: float) -> None:
        """Given the velocity's variance before the update."""
        east, north, up = self._filter.covariance.errors[PACE:TILT]
        self.denial.note_update((east, north, up), before_m2_s2 - sum(self._filter.variances_from(PACE)), span_s)

    def _tie(self, position_m: "Vector") -> None:
        filter = self._filter
        errors, antenna_m = filter.covariance.errors, filter.antenna_m
        x, y, z = [sum([factor * errors[state] for state, factor in filter.antenna_terms(axis)]) for axis in range(3)]
        filter.feed_back()
        filter.antenna_m = plus(antenna_m, (x, y, z))
        filter.tie(position_m)

    def _take_carriers(self, tracks: "list[Track]", view: SkyView, step_s: float) -> int:
        """Gives how many there were."""
        filter, step_ms = self._filter, max([track.step_ms for track in tracks] or [0])
        is_same_step = abs(step_ms - 1000 * step_s) < _SAME_STEP_MS
        changes = carrier_changes(tracks, view.fits, self._last_m, step_ms) if is_same_step and self._last_m else []
        if not (changes and self._last_m):
            return 0
        if self._clock_rate_m_s is not None:
            restart_clock(filter, self._clock_rate_m_s, True)
            self._clock_rate_m_s = None
        step_m = minus(minus(filter.antenna_m, self._last_m), minus(filter.corrected_m, self._corrected_m))
        view.rover.restart_tracks(take_carriers(filter, changes, step_m, step_s))
        return len(changes)

    def _take_heading(self, fix: "Fix", span_s: float) -> None:
        if fix.baseline_m and fix.heading_deg is not None:
            east_m, north_m, _ = fix.baseline_sigma_m
            sigma_rad = sqrt(east_m * east_m + north_m * north_m) / norm(fix.baseline_m)
            take_heading(self._filter, radians(fix.heading_deg), sigma_rad, span_s)

    def _view(self) -> SkyView:
        """One whose range fits refer to the filter's anchor."""
        shared, own, anchor = self._navigator.view, self._own_view, self._filter.strapdown.frame
        if shared.anchor is anchor and shared.visible():
            return shared
        if own.anchor is not anchor:
            own.reset(anchor)
        own.begin_epoch(_strongest(shared.tracks, _MOST_SATELLITES))
        keep_fits(own, {satellite_of(track.key) for track in own.tracks})
        for lead in own.due_for_refit(True)[:_MOST_FITS]:
            own.refit(lead, None)
        return own


def _strongest(tracks: "list[Track]", most: int) -> "list[Track]":
    return sorted(tracks, key=lambda track: -track.cn0_dbhz)[:most]
