"""One epoch, from smoothed measurements to a fix."""

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import satellite_of
from ..fix import ACQUIRING, ESTIMATED, INCONSISTENT, Fix, is_valid
from ..pace.schedule import Schedule
from ..track.sky_view import SkyView
from .estimate import Estimate
from .slow_steps import SlowSteps
from .summary import Summary

if TYPE_CHECKING:
    from ..correct.base.station import Corrections
    from ..settings import Settings
    from ..sky.ephemeris import EphemerisStore
    from ..track.receiver import Receiver
    from ..track.signal import Track

_BOARD_SIGNALS = const(22)  # for RTK. Each costs a Pico 2 ms an epoch.
_FASTEST_RATE_HZ = const(7)


class Navigator:
    def __init__(
        self, settings: "Settings", store: "EphemerisStore", rover: "Receiver", corrections: "Corrections"
    ) -> None:
        self._corrections = corrections
        self.view = SkyView(settings, store, rover, corrections)
        self.summary = Summary(settings)
        self.estimate = Estimate(settings, self.view, corrections)
        self.schedule = Schedule(SlowSteps(settings, self.view, corrections, self.estimate, self.summary))
        self.rtk = self.heading = None
        if settings.moving_base and settings.mode == "rover":
            from ..rtk.heading import Heading

            self.heading = Heading(rover, corrections.base, settings.baseline_m)
            self.schedule.searcher = self.heading.resolver
        elif settings.rtk and settings.mode == "rover":
            from ..rtk.rover import RtkRover

            self.rtk = RtkRover(rover, corrections)
            self.schedule.searcher = self.rtk.resolver

    def run_on_a_board(self, rate_hz: int) -> None:
        """A board is short of time. With RTK, or at a high rate, its further bands get no code corrections."""
        self.schedule.has_idle_time = True
        carrier = self.rtk or self.heading
        self.schedule.has_light_epochs = not (carrier or self.summary.wants_residuals)
        self._corrections.has_further_bands = not carrier and rate_hz < _FASTEST_RATE_HZ
        if carrier:
            carrier.resolver.differences.most_signals = _BOARD_SIGNALS

    def solve(self, tracks: "list[Track]") -> Fix:
        """The steps of an epoch. Those that are "due" are slow: `schedule` says when they run."""
        view, estimate, schedule, fix = self.view, self.estimate, self.schedule, Fix()
        view.begin_epoch(tracks)
        estimate.count_time()
        schedule.plan_epoch()  # With no position, this makes a cold start.
        if schedule.is_placed and view.anchor:
            schedule.prepare_if_due()  # 1. Renew orbits, and work new corrections in.
            estimate.follow_motion(schedule.is_whole_epoch, schedule.is_light_epoch)  # 2. The carrier moves us on.
            schedule.locate_if_due()  # 3. The code gives a position, RAIM tests it, and it steers the filter.
            if self.rtk and estimate.follows_base():  # 4. The carrier's ambiguities give a better one.
                self.rtk.locate(estimate.filter, view.visible(), view.anchor, schedule.is_whole_epoch)
            if estimate.set_quality(fix):  # 5. The fix gets its quality, and then its coordinates and accuracy.
                self.summary.describe(fix, view.anchor, estimate.filter.axes, estimate.protection_levels_m())
                if self.rtk:
                    self.rtk.rate(fix, estimate.filter)
                if self.heading and is_valid(fix.quality):
                    self.heading.describe(fix, view.visible(), schedule.is_whole_epoch)
            if fix.quality == ESTIMATED:
                fix.used = tuple(sorted({satellite_of(track.key) for track in view.visible()}.intersection(fix.used)))
            if estimate.keep_anchor_near(schedule.is_in_round()):
                schedule.restart_round()  # Its ranges refer to the old anchor.
        else:
            fix.reason = view.why_unplaced() or (ACQUIRING if schedule.is_in_round() else INCONSISTENT)
        self.summary.describe_sky(fix, view.rover)
        return fix
