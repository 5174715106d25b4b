"""Where the vehicle is: the filter, and what the last tested code position said about it."""

from ..common.compat import TYPE_CHECKING, const
from ..common.gpstime import elapsed_ms
from ..fix import ACQUIRING, DGNSS, ESTIMATED, INCONSISTENT, SPP
from ..fuse.filter import Filter
from ..fuse.motion import displacement, true_step_s, velocity
from .ranging import FROM_BASE, FROM_NOWHERE, FROM_SBAS

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..correct.base.station import Corrections
    from ..fix import Fix
    from ..settings import Settings
    from ..track.signal import Track
    from ..track.sky_view import SkyView
    from .positioning import CodePosition

_LOST_MS = const(10000)  # With no tested position for this long, the anchor may be anywhere.
_LONGEST_INTERVAL_MS = const(300000)
# So many satellites carry the position between two rounds. Each more costs a Pico 0.7 ms an epoch.
_MOTION_SATELLITES = const(8)
_LIGHT_MOTION_SATELLITES = const(16)  # in a light epoch. With fewer, the height wanders more.
_STEADY_M2_S2 = 1e-3  # Doppler hardly changes a velocity that the carrier has given as well as this.
# How fast a position that the carrier carries wanders off.
_CORRECTED_WANDER_M2_S = 5e-6
_PLAIN_WANDER_M2_S = 1e-4
# Distances from the anchor. The range fits are linear in position, and 600 m off they err by a centimetre.
_NEAR_M = const(600)
_REACH_M = const(3000)
_ABSURD_M = const(100000)
# A position that nothing checks must at least lie between these heights.
_LOWEST_M = const(-1000)
_HIGHEST_M = const(20000)


class Estimate:
    def __init__(self, settings: "Settings", view: "SkyView", corrections: "Corrections") -> None:
        self.filter = Filter()
        # Without the carrier, no measured motion may smooth the position either.
        self.is_filtered = bool(settings.filter and settings.smoothing_s)
        self.interval_ms = 0  # since the last epoch; 0 at a cold start
        self.since_code_ms: int | None = None  # since the last code position that passed its test
        self.source = FROM_NOWHERE  # of the corrections in the last code position
        self.failure = ""  # why the last ranges gave no position
        self.refusal = ""  # why the last position is SPP, although there were enough corrections
        self._view, self._corrections = view, corrections
        self._coast_ms = int(1000 * settings.coast_s) * (self.is_filtered and settings.send_estimated)
        self._motion_tracks: list[Track] = []
        self._time_ms = 0
        self.is_quiet = False  # The last code position was clean and agreed with ours, and the carrier has held.
        self._code_protection_m = 0.0, 0.0

    def count_time(self) -> None:
        now_ms = self._view.rover.time_ms
        self.interval_ms, self._time_ms = elapsed_ms(now_ms, self._time_ms), now_ms
        if self.since_code_ms is not None:
            self.since_code_ms += self.interval_ms

    def is_lost(self) -> bool:
        is_untested = self.since_code_ms is None or self.since_code_ms - self.interval_ms >= _LOST_MS
        return is_untested or not 0 < self.interval_ms <= _LONGEST_INTERVAL_MS

    def is_steady(self, within_ms: int) -> bool:
        """Whether the carrier has borne the position since a clean code position, of less than this age."""
        is_recent = self.since_code_ms is not None and self.since_code_ms + self.interval_ms // 2 < within_ms
        return is_recent and self.is_quiet and self.is_filtered and not self.failure

    def start_afresh(self) -> None:
        self.filter, self.since_code_ms, self.interval_ms = Filter(), None, 0

    def choose_motion_tracks(self) -> None:
        self._motion_tracks = _spread(self._view.visible(), _MOTION_SATELLITES)

    def follow_motion(self, is_thorough: bool, is_light: bool) -> None:
        """Carry the filter to this epoch: by the time-differenced carrier, else by Doppler, else blind.

        A thorough epoch takes every carrier, and Doppler too. If it is also light, it takes only what is needed.
        """
        position_m, step_ms = self.filter.position_m(), self.interval_ms
        corrections = self._corrections.by_key if self.source == FROM_BASE else {}
        some = [track for track in self._motion_tracks if track.seen_ms == self._time_ms]
        moved = None
        if is_light or not is_thorough:
            enough = _spread(self._view.visible(), _LIGHT_MOTION_SATELLITES) if is_light else some
            moved = displacement(enough, corrections, position_m, step_ms)
        if step_ms and not moved:
            moved = displacement(self._view.visible(), corrections, position_m, step_ms)
        self.is_quiet = self.is_quiet and bool(moved)
        step_s = true_step_s(moved, self._view.rover, step_ms) if moved else step_ms / 1000
        # Over a short step, the carrier gives a better velocity than Doppler does.
        doppler = None
        if (is_thorough and not is_light) or not moved:
            doppler = velocity(some if moved else self._view.visible(), position_m)
        wander_m2_s = _CORRECTED_WANDER_M2_S if corrections else _PLAIN_WANDER_M2_S
        self.filter.predict(step_s, moved if step_s > 0 else None, doppler, wander_m2_s)
        if is_light and moved and max([axis.velocity_m2_s2 for axis in self.filter.axes]) > _STEADY_M2_S2:
            doppler = velocity(some, position_m)
            if doppler:
                self.filter.predict(0.0, None, doppler, 0.0)

    def is_within_reach(self, position: "CodePosition") -> bool:
        return _distance_m(position.found_m) < _REACH_M

    def relocate(self, position: "CodePosition") -> bool:
        """The fits do not reach that far: start anew there. False if it is too far to believe."""
        self.since_code_ms = None
        if not self._view.anchor or _distance_m(position.found_m) > _ABSURD_M:
            return False
        self.filter = Filter()
        self._view.reset(self._view.anchor.moved(*position.found_m))
        return True

    def steer(self, position: "CodePosition") -> bool:
        """False if RAIM could not check the position, and the only checks that are left say no."""
        assert self._view.anchor and position.test
        shift_m, variances_m2, source = position.test.solution.shift, position.variances_m2(), position.ranges.source
        _, _, up_m = position.found_m
        is_odd = not _LOWEST_M < self._view.anchor.height_m + up_m < _HIGHEST_M
        if position.spare < 1 and (is_odd or self.filter.doubts(shift_m, variances_m2)):
            self.failure = INCONSISTENT
            return False
        if source > self.source or not self.is_filtered:
            self.filter.forget_position(self.is_filtered and self.since_code_ms is not None)
        is_clean = position.is_clean()
        self.is_quiet = self.filter.take_code(shift_m, variances_m2, self.since_code_ms or 0, is_clean) and is_clean
        self._code_protection_m = position.protection_m()
        self.source, self.since_code_ms = source, 0
        return True

    def follows_base(self) -> bool:
        return self.source == FROM_BASE and not self.failure and self.since_code_ms is not None

    def set_quality(self, fix: "Fix") -> bool:
        """Give the fix its quality, and the reason for it. False if there is no position to tell."""
        fix.reason = self.failure
        if self.since_code_ms is None or (self.failure and self.since_code_ms > self._coast_ms):
            fix.reason = self.failure or ACQUIRING
            return False
        fix.quality = ESTIMATED if self.failure else SPP if self.source == FROM_NOWHERE else DGNSS
        if fix.quality == SPP:
            fix.reason = self.refusal or self._corrections.why_unused(self._time_ms)
        elif self.source != FROM_NOWHERE:
            wide_area, applied_ms = self._corrections.wide_area, self._corrections.applied_ms
            if wide_area and self.source == FROM_SBAS:
                applied_ms = wide_area.applied_ms
            fix.correction_age_s = max(elapsed_ms(self._time_ms, applied_ms), 0) / 1000
        self.filter.slew_output(self.interval_ms / 1000)
        return True

    def protection_levels_m(self) -> tuple[float, float]:
        """The code position's, plus the output's distance from that position."""
        (across_m, up_m), (more_across_m, more_up_m) = self._code_protection_m, self.filter.distance_from_code_m()
        return across_m + more_across_m, up_m + more_up_m

    def keep_anchor_near(self, may_wait: bool) -> bool:
        """True if the anchor has moved."""
        position_m = self.filter.position_m()
        distance_m = _distance_m(position_m)
        if not distance_m < _ABSURD_M:
            self.since_code_ms = None
        elif distance_m > (2 * _NEAR_M if may_wait else _NEAR_M):
            self.filter.recentre(self._view.move(position_m))
            return True
        return False


def _spread(tracks: "list[Track]", most: int) -> "list[Track]":
    """Neighbours in the list are no neighbours in the sky, so an even pick is spread over it."""
    count = min(len(tracks), most)
    return [tracks[index * len(tracks) // count] for index in range(count)]


def _distance_m(position_m: "Sequence[float]") -> float:
    """Height counts double, since the troposphere changes with it."""
    east_m, north_m, up_m = position_m
    return abs(east_m) + abs(north_m) + 2 * abs(up_m)
