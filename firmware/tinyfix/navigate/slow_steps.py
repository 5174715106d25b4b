"""The slow steps, in their order. Each `yield` is a place where the schedule may break off until later."""

from ..common.compat import TYPE_CHECKING, const
from ..common.unload import unload
from ..correct.base.observations import measure, put_in_force
from ..fix import INCONSISTENT
from ..solve.raim import Raim
from .positioning import CodePosition, Positioning
from .ranging import FROM_BASE, FROM_NOWHERE, Ranges

if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from ..correct.base.station import Corrections
    from ..settings import Settings
    from ..solve.raim import ResidualTest
    from ..solve.row import Row
    from ..track.sky_view import SkyView
    from .estimate import Estimate
    from .summary import Summary

_MOST_RELOCATIONS = const(3)
_SATELLITES_AT_ONCE = const(12)
_COMPARED_AT_ONCE = const(16)


class SlowSteps:
    def __init__(
        self,
        settings: "Settings",
        view: "SkyView",
        corrections: "Corrections",
        estimate: "Estimate",
        summary: "Summary",
    ) -> None:
        self.view, self.corrections, self.estimate = view, corrections, estimate
        self._summary = summary
        self._positioning = Positioning()
        self._is_ionosphere_free = settings.ionosphere_free

    def cold_start(self) -> "Iterator[None]":
        from .cold_start import ColdStart

        start = ColdStart(self.view.tracks, self.view.store)
        while not start.is_done:
            yield
            start.advance()
        self.view.reset(start.anchor)
        if start.anchor:
            unload("tinyfix.navigate.cold_start")

    def renew_fits(self, most_fits: int, only_pressing: bool = False) -> "Iterator[None]":
        for track in self.view.due_for_refit(only_pressing) if most_fits else ():
            if most_fits and self.view.refit(track):
                most_fits -= 1
                yield

    def prepare(self, most_fits: int, only_pressing: bool = False) -> "Iterator[None]":
        """Renew at most so many range fits, and then work in the corrections that have come."""
        yield from self.renew_fits(most_fits, only_pressing)
        view, estimate = self.view, self.estimate
        if view.network:
            if (yield from view.network.work_in(self._work_in)):  # The filter has been following a station's error.
                estimate.filter.forget_position(estimate.since_code_ms is not None)
        elif self.corrections.has_news:
            yield from self._work_in(self.corrections)
        if self.corrections.wide_area and view.anchor:
            yield from self.corrections.wide_area.renew(view.visible(), view.anchor, view.rover.time_ms)

    def locate(self) -> "Iterator[None]":
        """Solve the code ranges, and steer the filter if they pass their test."""
        estimate = self.estimate
        for _ in range(_MOST_RELOCATIONS):
            estimate.choose_motion_tracks()
            since_ms = estimate.since_code_ms or 0
            position, plain = (yield from self._code_position(FROM_BASE, since_ms)), None
            if position.doubts_corrections():
                plain = yield from self._code_position(position.ranges.source - 1, since_ms)
                if plain.failure and plain.ranges.source != FROM_NOWHERE:
                    plain = yield from self._code_position(FROM_NOWHERE, since_ms)
            position = self._positioning.choose(position, plain, self.view.rover)
            estimate.failure, estimate.refusal = position.failure, self._positioning.refusal
            if position.failure or not position.test:
                return
            if estimate.is_within_reach(position):
                if estimate.steer(position) and self._summary.note(position, self.view.rover.time_ms):
                    yield
                    self._summary.find_dops(position.test)
                return
            estimate.failure = INCONSISTENT
            if not estimate.relocate(position):
                return
            yield from self.prepare(len(self.view.tracks))

    def _work_in(self, corrections: "Corrections") -> "Iterator[None]":
        """One station's news becomes corrections, and those are checked."""
        rover = self.view.rover
        corrections.has_news = False
        corrections.drop_expired(rover.time_ms)
        if corrections.ready_made:
            from ..correct.base.rtcm2 import adopt_ready_made

            adopt_ready_made(corrections, rover)
        elif corrections.base_is_recent(rover.time_ms):
            measured = measure(corrections, rover)
            yield
            put_in_force(corrections, measured)
            del measured
        yield
        check = corrections.check
        if check.test_movement(rover):
            yield
        if check.is_comparison_due(rover.time_ms):
            by_clock: dict[int, list[Row]] = {}
            tracks = rover.seen
            for first in range(0, len(tracks), _COMPARED_AT_ONCE):
                check.add_comparison_rows(by_clock, tracks[first : first + _COMPARED_AT_ONCE], corrections.fit_of)
                yield
            groups = list(by_clock.values())
            check.judge_comparison(groups, (yield from _exclude_faults(groups, 1.0)), rover.time_ms)

    def _code_position(self, best_source: int, since_ms: int) -> "Generator[None, None, CodePosition]":
        ranges = Ranges(self.view, self.corrections, best_source, self._is_ionosphere_free)
        while ranges.systems_left:
            ranges.add_rows(self.estimate.filter.position_m(), _SATELLITES_AT_ONCE)
            yield
        learnt_factor = self._positioning.learnt_factors[ranges.source]
        position = CodePosition(ranges, learnt_factor)
        position.judge((yield from _exclude_faults(list(ranges.groups.values()), position.least_factor())), since_ms)
        return position


def _exclude_faults(groups: "list[list[Row]]", least_factor: float) -> "Generator[None, None, ResidualTest | None]":
    """RAIM on single rows, and if that leaves large residuals, on whole constellations."""
    raim = Raim(groups, least_factor, True)
    while not raim.is_done:
        raim.advance()
        yield
    if len(groups) > 1 and not (raim.test and raim.test.is_clear()):
        from ..solve.group_fault import CulpritSearch

        search = CulpritSearch(groups)
        while search.trials:
            yield
            search.try_next()
        sound = search.sound_groups()
        if sound:
            raim = Raim(sound, least_factor, True)
            while not raim.is_done:
                raim.advance()
                yield
    return raim.test
