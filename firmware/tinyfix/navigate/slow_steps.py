"""The slow steps, in their order. Each `yield` is a place where the schedule may break off until later."""

from ..common.compat import TYPE_CHECKING, const
from ..correct.source import FROM_BASE, FROM_NOWHERE
from ..solve.exclusion import exclude_faults
from .cold_start import ColdStart
from .estimate import RELOCATED, STEERED
from .positioning import CodePosition, Positioning
from .ranging import Ranges

if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from ..correct.sources import Sources
    from ..monitor.alarms import Alarms
    from ..settings import Settings
    from ..track.sky_view import SkyView
    from .estimate import Estimate
    from .integrity import Integrity

_MOST_RELOCATIONS = const(3)
_SATELLITES_PER_SLICE = const(12)


class SlowSteps:
    def __init__(
        self,
        settings: "Settings",
        view: "SkyView",
        sources: "Sources",
        estimate: "Estimate",
        integrity: "Integrity",
        alarms: "Alarms",
    ) -> None:
        self.view, self.sources, self.estimate = view, sources, estimate
        self._settings, self._integrity, self._alarms = settings, integrity, alarms
        self._positioning = Positioning()

    def cold_start(self) -> "Iterator[None]":
        start = ColdStart(self.view.tracks, self.view.store)
        while not start.is_done:
            yield
            start.advance()
        self.view.reset(start.anchor)

    def renew_fits(self, most_fits: int, only_pressing: bool = False) -> "Iterator[None]":
        for lead in self.view.due_for_refit(only_pressing) if most_fits else ():
            if most_fits and self.sources.refit(lead):
                most_fits -= 1
                yield

    def prepare(self, most_fits: int, only_pressing: bool = False) -> "Iterator[None]":
        """Renew at most so many range fits, and then work in the corrections that have come."""
        self.view.drop_departed()
        yield from self.renew_fits(most_fits, only_pressing)
        for source in reversed(self.sources.by_rank):
            yield from source.renew()
            if source.has_dropped_station:
                self.estimate.forget_position()

    def locate(self) -> "Iterator[None]":
        """Solve the code ranges, and steer the filter if they pass their test."""
        estimate = self.estimate
        for _ in range(_MOST_RELOCATIONS):
            estimate.choose_motion_tracks()
            since_ms = estimate.since_code_ms or 0
            position, plain = (yield from self._code_position(FROM_BASE, since_ms)), None
            if position.doubts_corrections():
                plain = yield from self._code_position(position.ranges.rank - 1, since_ms)
                if plain.failure and plain.ranges.rank != FROM_NOWHERE:
                    plain = yield from self._code_position(FROM_NOWHERE, since_ms)
            position = self._positioning.choose(position, plain)
            self.view.rover.trust(position.weight_shares())
            yield from self._alarms.watch_position(position, list(position.ranges.groups.values()), estimate.filter)
            outcome = estimate.take_position(position, self._positioning.refusal)
            if outcome != RELOCATED:
                if outcome == STEERED and self._integrity.note(position, self.view.rover.time_ms):
                    yield
                    self._integrity.find_dops(position)
                return
            yield from self.prepare(len(self.view.tracks))

    def _code_position(self, best_rank: int, since_ms: int) -> "Generator[None, None, CodePosition]":
        ranges = Ranges(self._settings, self.view, self.sources, best_rank)
        while ranges.systems_left:
            ranges.add_rows(self.estimate.filter.position_m(), _SATELLITES_PER_SLICE)
            yield
        position = CodePosition(ranges, self._positioning.learnt_factors[ranges.rank])
        position.judge((yield from exclude_faults(list(ranges.groups.values()), position.least_factor())), since_ms)
        return position
