"""One epoch, from smoothed measurements to a fix."""

from ..common.compat import TYPE_CHECKING
from ..correct.source import FROM_BASE
from ..fix import ACQUIRING, DGNSS, INCONSISTENT, MOVING_BASE, NO_FIX, SPP, is_valid
from ..pace.schedule import Schedule
from .estimate import Estimate
from .integrity import Integrity
from .report import Report
from .slow_steps import SlowSteps

if TYPE_CHECKING:
    from collections.abc import Callable

    from ..correct.source import PositionOf
    from ..correct.sources import Sources
    from ..fix import Fix
    from ..settings import Settings
    from ..track.signal import Track
    from ..track.sky_view import SkyView
    from .report import Muted


class Navigator:
    def __init__(
        self, settings: "Settings", view: "SkyView", sources: "Sources", explain: "Callable[[str], str]"
    ) -> None:
        """`explain` turns a reason for SPP into a closer one, where the correction stream shows one."""
        self.view, self._sources, self._explain = view, sources, explain
        self.estimate, integrity = Estimate(settings, view, sources), Integrity(settings.residuals)
        self.schedule = Schedule(SlowSteps(settings, view, sources, self.estimate, integrity))
        self.rtk = self.heading = None
        if settings.moving_base and settings.mode == "rover":
            from ..rtk.heading import Heading

            self.heading = Heading(settings, view, sources.station.receiver)
            self.schedule.searcher = self.heading.resolver
        elif settings.rtk and settings.mode == "rover":
            from ..rtk.rover import RtkRover

            self.rtk = RtkRover(settings, view, sources.station.receiver)
            self.schedule.searcher = self.rtk.resolver
        self.report = Report(view, sources, self.estimate, integrity, bool(self.rtk))

    def run_on_a_board(self, rate_hz: int) -> None:
        """A board is short of time."""
        self.schedule.has_idle_time = True
        self.schedule.has_light_epochs = not (self.rtk or self.heading)

    def place_stations(self, station_id: int | None, position_of: "PositionOf") -> None:
        """Before each epoch. When a station is new, or has moved, the ranges from there must be fitted anew."""
        for source in self._sources.by_rank:
            if source.update_position(station_id, position_of):
                self.view.make_all_due()
                self.schedule.restart_round()

    def solve(self, tracks: "list[Track]", muted: "Muted") -> "Fix":
        """The steps of an epoch. Those that are "due" are slow: `schedule` says when they run."""
        view, estimate, schedule = self.view, self.estimate, self.schedule
        view.begin_epoch(tracks)
        estimate.count_time()
        schedule.plan_epoch()  # With no position, this makes a cold start.
        if not (schedule.is_placed and view.anchor):
            reason = view.why_unplaced() or (ACQUIRING if schedule.is_in_round() else INCONSISTENT)
            return self.report.make_fix(NO_FIX, reason, None, muted)
        schedule.prepare_if_due()  # 1. Renew orbits, and work new corrections in.
        estimate.follow_motion(schedule.is_whole_epoch, schedule.is_light_epoch)  # 2. The carrier moves us on.
        schedule.locate_if_due()  # 3. The code gives a position, RAIM tests it, and it steers the filter.
        self._take_aids(schedule.is_whole_epoch)  # 4. The carrier's ambiguities give a better one.
        fix = self._make_fix(schedule.is_whole_epoch, muted)  # 5. The fix gets its quality, and all else.
        if estimate.keep_anchor_near(schedule.is_in_round()):
            schedule.restart_round()  # Its ranges refer to the old anchor.
        return fix

    def _take_aids(self, is_at_once: bool) -> None:
        if self.rtk and self.estimate.follows_base():
            station = self._sources.by_rank[FROM_BASE].reference()
            for aid in self.rtk.solve(self.estimate.filter.prior(), station, is_at_once) if station else ():
                self.estimate.filter.take_aid(aid)

    def _make_fix(self, is_at_once: bool, muted: "Muted") -> "Fix":
        estimate, baseline = self.estimate, None
        quality, reason = estimate.quality(), estimate.failure
        if quality:
            estimate.filter.slew_output(estimate.interval_ms / 1000)
        if quality == NO_FIX:
            reason = reason or ACQUIRING
        elif quality == SPP and self.heading:
            reason = MOVING_BASE
        elif quality == SPP:
            reason = self._explain(estimate.refusal or self._sources.why_none_serves(self.view.rover.time_ms))
        elif quality == DGNSS and self.rtk:
            quality = self.rtk.quality(estimate.filter.largest_unreleased_m())
        if self.heading and is_valid(quality):
            baseline = self.heading.solve(estimate.filter.known_velocity_m_s() or (0.0, 0.0, 0.0), is_at_once)
        return self.report.make_fix(quality, reason, baseline, muted)
