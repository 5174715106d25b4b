"""Where the vehicle is: the filter, and what the last tested code position said about it."""

from ..common.compat import TYPE_CHECKING, const
from ..common.gpstime import elapsed_ms
from ..correct.source import FROM_BASE, FROM_NOWHERE
from ..fix import DGNSS, ESTIMATED, INCONSISTENT, NO_FIX, SPP
from ..fuse.filter import Filter
from ..fuse.motion import doppler_velocity, time_differenced_carrier, true_step_s

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..correct.sources import Sources
    from ..settings import Settings
    from ..solve.least_squares import Solution
    from ..track.signal import Track
    from ..track.sky_view import SkyView
    from .positioning import CodePosition

# What becomes of a code position.
REFUSED = const(0)
STEERED = const(1)
RELOCATED = const(2)  # It lies beyond the reach of the range fits, which must be made anew there.

_LOST_MS = const(10000)  # With no tested position for this long, the anchor may be anywhere.
_LONGEST_INTERVAL_MS = const(300000)
# So many satellites carry the position between two rounds. Each more costs a Pico 0.7 ms an epoch.
_MOTION_SATELLITES = const(8)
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
    def __init__(self, settings: "Settings", view: "SkyView", sources: "Sources") -> None:
        self.filter = Filter()
        # Without the carrier, no measured motion may smooth the position either.
        self.is_filtered = bool(settings.filter and settings.smoothing_s)
        self.interval_ms = 0  # since the last epoch; 0 at a cold start
        self.since_code_ms: int | None = None  # since the last code position that passed its test
        self.rank = FROM_NOWHERE  # of the source of the last code position
        self.failure = ""  # why the last ranges gave no position
        self.refusal = ""  # why the last position is SPP, although there were enough corrections
        self._view, self._sources = view, sources
        self._coast_ms = int(1000 * settings.coast_s) * (self.is_filtered and settings.send_estimated)
        self._motion_tracks: list[Track] = []
        self._time_ms: int | None = None
        self._code_protection_m = 0.0, 0.0

    def count_time(self) -> int:
        """Gives the time since the last epoch, or 0 for the first."""
        now_ms = self._view.rover.time_ms
        self.interval_ms, self._time_ms = 0 if self._time_ms is None else elapsed_ms(now_ms, self._time_ms), now_ms
        if self.since_code_ms is not None:
            self.since_code_ms += self.interval_ms
        return self.interval_ms

    def is_lost(self) -> bool:
        is_untested = self.since_code_ms is None or self.since_code_ms - self.interval_ms >= _LOST_MS
        return is_untested or not 0 < self.interval_ms <= _LONGEST_INTERVAL_MS

    def start_afresh(self) -> None:
        self.filter, self.since_code_ms, self.interval_ms = Filter(), None, 0

    def choose_motion_tracks(self) -> None:
        self._motion_tracks = _spread(self._view.visible(), _MOTION_SATELLITES)

    def follow_motion(self, is_thorough: bool) -> None:
        """Carry the filter to this epoch: by the time-differenced carrier, else by Doppler, else blind."""
        position_m, step_ms = self.filter.position_m(), self.interval_ms
        some = [track for track in self._motion_tracks if track.seen_ms == self._time_ms]
        moved = None if is_thorough else self._carrier_motion(some)
        if step_ms and not moved:
            moved = self._carrier_motion(self._view.visible())
        step_s = true_step_s(moved, self._view.rover, step_ms) if moved else step_ms / 1000
        # Over a short step, the carrier gives a better velocity than Doppler does.
        doppler = None
        if is_thorough or not moved:
            doppler = doppler_velocity(some if moved else self._view.visible(), self._view.fits, position_m)
        wander_m2_s = _CORRECTED_WANDER_M2_S if self._sources.by_rank[self.rank].by_key else _PLAIN_WANDER_M2_S
        self.filter.predict(step_s, moved if step_s > 0 else None, doppler, wander_m2_s)

    def take_position(self, position: "CodePosition", refusal: str) -> int:
        """`refusal` is why better corrections than this position's were not used."""
        anchor, self.failure, self.refusal = self._view.anchor, position.failure, refusal
        if position.failure or not anchor:
            return REFUSED
        distance_m = _distance_m(position.found_m)
        if distance_m < _REACH_M:
            return self._steer(position, anchor.height_m)
        self.failure, self.since_code_ms = INCONSISTENT, None
        if distance_m > _ABSURD_M:
            return REFUSED
        self.filter = Filter()
        self._view.reset(anchor.moved(*position.found_m))
        return RELOCATED

    def forget_position(self) -> None:
        self.filter.forget_position(self.is_filtered and self.since_code_ms is not None)

    def follows_base(self) -> bool:
        return self.rank == FROM_BASE and not self.failure and self.since_code_ms is not None

    def quality(self) -> int:
        """As far as the code goes."""
        if self.since_code_ms is None or (self.failure and self.since_code_ms > self._coast_ms):
            return NO_FIX
        return ESTIMATED if self.failure else SPP if self.rank == FROM_NOWHERE else DGNSS

    def protection_levels_m(self) -> tuple[float, float]:
        """The code position's, plus the output's distance from that position."""
        more_across_m, more_up_m = self.filter.distance_from_code_m()
        across_m, up_m = self._code_protection_m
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

    def _carrier_motion(self, tracks: "list[Track]") -> "Solution | None":
        view, corrections = self._view, self._sources.by_rank[self.rank].by_key
        position_m = self.filter.position_m()
        moved, slipped = time_differenced_carrier(tracks, view.fits, corrections, position_m, self.interval_ms)
        view.rover.restart_tracks(slipped)
        return moved

    def _steer(self, position: "CodePosition", anchor_height_m: float) -> int:
        """It refuses a position that RAIM could not check, if the only checks that are left say no."""
        assert position.test
        shift_m, variances_m2, rank = position.test.solution.shift, position.variances_m2(), position.ranges.rank
        _, _, up_m = position.found_m
        is_odd = not _LOWEST_M < anchor_height_m + up_m < _HIGHEST_M
        if position.spare < 1 and (is_odd or self.filter.doubts(shift_m, variances_m2)):
            self.failure = INCONSISTENT
            return REFUSED
        if rank > self.rank or not self.is_filtered:
            self.forget_position()
        self.filter.take_code(shift_m, variances_m2, self.since_code_ms or 0, position.is_clean())
        self._code_protection_m = position.protection_m()
        self.rank, self.since_code_ms = rank, 0
        return STEERED


def _spread(tracks: "list[Track]", most: int) -> "list[Track]":
    """Neighbours in the list are no neighbours in the sky, so an even pick is spread over it."""
    count = min(len(tracks), most)
    return [tracks[index * len(tracks) // count] for index in range(count)]


def _distance_m(position_m: "Sequence[float]") -> float:
    """Height counts double, since the troposphere changes with it."""
    east_m, north_m, up_m = position_m
    return abs(east_m) + abs(north_m) + 2 * abs(up_m)
