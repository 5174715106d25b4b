"""One epoch, from smoothed measurements to a fix."""

from ..common.compat import TYPE_CHECKING
from ..fix import ACQUIRING, DGNSS, INCONSISTENT, MOVING_BASE, NO_FIX, SPP, is_valid
from ..monitor.alarms import Alarms
from ..pace.schedule import Schedule
from .estimate import Estimate
from .integrity import Integrity
from .report import Report
from .rounds import Rounds
from .slow_steps import SlowSteps

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Protocol

    from ..correct.source import PositionOf
    from ..correct.sources import Sources
    from ..fix import Fix
    from ..pace.schedule import Plan
    from ..rtk.heading import Heading
    from ..settings import Settings
    from ..track.signal import Track
    from ..track.sky_view import SkyView
    from .aiding import Aiding
    from .report import Muted
    from .rounds import HasWork

    class CarrierAiding(Protocol):
        def steer(self, is_virtual: bool, is_at_once: bool) -> None: ...
        def aided_quality(self) -> int: ...


class Navigator:
    def __init__(
        self, settings: "Settings", view: "SkyView", sources: "Sources", explain: "Callable[[str], str]"
    ) -> None:
        """`explain` turns a reason for SPP into a closer one, where the correction stream shows one."""
        self.view, self._sources, self._explain = view, sources, explain
        self.estimate, integrity = Estimate(settings, view, sources), Integrity(settings.residuals)
        self.alarms, self._is_base_virtual = Alarms(view), False
        self.rtk: Aiding | None = None
        self.heading: Heading | None = None
        searchers: list[HasWork] = []
        if settings.mode == "rover" and (settings.rtk or settings.moving_base or settings.second_antenna):
            from .carrier_stages import start_carrier_stages

            self.rtk, self.heading, searchers = start_carrier_stages(settings, view, sources, self.estimate)
        self.aiding: CarrierAiding | None = self.rtk  # PPP stands in here, and hands on to RTK.
        self._schedule = Schedule(settings, self.estimate.is_filtered)
        self._plan: Plan | None = None
        steps = SlowSteps(settings, view, sources, self.estimate, integrity, self.alarms)
        self.rounds = Rounds(steps, self._schedule, searchers)
        self.report = Report(settings, view, sources, self.estimate, integrity, self.alarms)

    def place_stations(self, station_id: int | None, position_of: "PositionOf", is_virtual: bool) -> None:
        """Before each epoch. When a station is new, or has moved, the ranges from there must be fitted anew."""
        self._is_base_virtual = is_virtual
        for source in self._sources.by_rank:
            if source.update_position(station_id, position_of):
                self.view.make_all_due()
                self.rounds.restart_round()

    def solve(self, tracks: "list[Track]", muted: "Muted") -> "Fix":
        """The steps of an epoch. Steps 1 and 3 are slow, and the plan may leave them until after the fix."""
        view, estimate, rounds = self.view, self.estimate, self.rounds
        view.begin_epoch(tracks)
        step_ms = estimate.count_time()
        self.alarms.watch_time(step_ms)
        is_lost = estimate.is_lost()
        plan = self._plan = self._schedule.plan(step_ms, is_lost, len(tracks), self._sources.station.receiver.time_ms)
        if is_lost:
            rounds.acquire(plan)
        if not (rounds.is_placed and view.anchor):
            reason = view.why_unplaced() or (ACQUIRING if rounds.is_in_round() else INCONSISTENT)
            return self.report.make_fix(NO_FIX, reason, None, muted)
        rounds.prepare(plan)  # 1. Renew orbits, and work new corrections in.
        estimate.follow_motion(plan.is_thorough)  # 2. The carrier moves us on.
        self.alarms.watch_motion(estimate.filter, step_ms)
        rounds.locate(plan)  # 3. The code gives a position, RAIM tests it, and it steers the filter.
        if self.aiding:  # 4. The carrier's ambiguities give a better one.
            self.aiding.steer(self._is_base_virtual, plan.searches_first)
        fix = self._make_fix(plan.searches_first, muted)  # 5. The fix gets its quality, and all else.
        if estimate.keep_anchor_near(rounds.is_in_round()):
            rounds.restart_round()  # Its ranges refer to the old anchor.
        return fix

    def after_fix(self) -> None:
        assert self._plan
        self.alarms.watch_power(self.estimate.interval_ms)
        self.rounds.after_fix(self._plan)
        while not self.rounds.is_stepped and self.rounds.take_slice():
            pass

    def _make_fix(self, is_at_once: bool, muted: "Muted") -> "Fix":
        estimate, baseline = self.estimate, None
        quality, reason = estimate.quality(), estimate.failure
        if quality:
            estimate.filter.slew_output(estimate.interval_ms / 1000)
        if quality == NO_FIX:
            reason = reason or ACQUIRING
        elif quality == SPP and self.heading and self.heading.is_of_moving_base:
            reason = MOVING_BASE
        elif quality == SPP:
            reason = self._explain(estimate.refusal or self._sources.why_none_serves(self.view.rover.time_ms))
        elif quality == DGNSS and self.aiding:
            quality = self.aiding.aided_quality()
        if self.heading and is_valid(quality):
            baseline = self.heading.solve(estimate.filter.known_velocity_m_s() or (0.0, 0.0, 0.0), is_at_once)
        return self.report.make_fix(quality, reason, baseline, muted)
