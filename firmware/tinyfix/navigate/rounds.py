"""Runs the slow steps as an epoch's plan says: whole before the fix, or in slices after it."""

from ..common.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Protocol

    from ..pace.schedule import Plan, Schedule
    from .slow_steps import SlowSteps

    class HasWork(Protocol):
        work: Iterator[None] | None  # a search for integers, in slices


_FIRST_FITS = const(16)  # A first position that is made in slices waits for no more.
_BASE_STATION_FITS = const(8)


class Rounds:
    def __init__(self, steps: "SlowSteps", schedule: "Schedule", searchers: "list[HasWork]") -> None:
        self.is_placed = False  # There is an anchor, and range fits can be had.
        self.is_stepped = False  # The engine's owner takes the slices itself, one at a time.
        self.is_overrun: Callable[[], bool] = bool  # A board may put off the rest of an epoch's search by this.
        self._steps, self._schedule, self.searchers = steps, schedule, searchers
        self._round: Iterator[None] | None = None
        self._is_acquiring = self._has_located = False
        self._most_fits = self._slices = self._round_slices = 0

    def is_in_round(self) -> bool:
        return self._round is not None

    def restart_round(self) -> None:
        """What the round has worked out so far no longer holds."""
        if self._is_acquiring:
            self._drop_round()
        elif self._round:
            self._round = self._whole_round()

    def acquire(self, plan: "Plan") -> None:
        """For an epoch with no position: make a cold start, or go on with one."""
        if plan.is_whole or not self._is_acquiring:
            self._steps.estimate.start_afresh()
            self._drop_round()
            if plan.is_whole:
                _finish(self._steps.cold_start())
                self.is_placed = bool(self._steps.view.anchor)
            else:
                self._round, self._is_acquiring, self.is_placed = self._acquisition(), True, False

    def prepare(self, plan: "Plan") -> None:
        self._most_fits = plan.most_fits
        if plan.is_whole:
            _finish(self._steps.prepare(plan.most_fits, plan.is_live))

    def locate(self, plan: "Plan") -> None:
        """With no measured motion, nothing could carry a position from a round's start to its end."""
        if plan.is_whole or self._steps.estimate.filter.is_blind:
            self._drop_round()
            self._schedule.note_round()
            _finish(self._steps.locate() if plan.is_whole else self._whole_round())
            self._has_located = True

    def after_fix(self, plan: "Plan") -> None:
        """`take_slice` then does the rest of the epoch's work."""
        self._slices, self._round_slices = plan.all_slices, 0 if self._has_located else plan.round_slices
        self._has_located = False
        if plan.is_whole and self.is_placed and self._steps.view.anchor:
            _finish(self._steps.renew_fits(plan.most_fits))
        if self._round_slices and plan.is_round_due and not self._round:
            self._schedule.note_round()
            self._round = self._whole_round()

    def take_slice(self) -> bool:
        """One of the round, or else of a search. False if the epoch has had all that it gets."""
        self._slices -= 1
        if self._round and self._round_slices:
            self._round_slices -= 1
            if next(self._round, True):
                self._drop_round()
            return True
        for searcher in self.searchers:
            if searcher.work and self._slices >= 0 and not self.is_overrun():
                if next(searcher.work, True):
                    searcher.work = None
                self.searchers.reverse()  # Two searches take turns.
                return True
        return False

    def _drop_round(self) -> None:
        self._round, self._is_acquiring = None, False

    def _acquisition(self) -> "Iterator[None]":
        steps = self._steps
        yield from steps.cold_start()
        if steps.view.anchor:
            yield from steps.prepare(_FIRST_FITS)
            self.is_placed = True
            yield from steps.locate()

    def _whole_round(self) -> "Iterator[None]":
        yield from self._steps.prepare(self._most_fits)
        yield from self._steps.locate()


def renew_own_corrections(rounds: Rounds) -> None:
    """For a base station, which is its own rover: work this epoch into the corrections at once."""
    rounds._drop_round()
    rounds._steps.sources.station.note_epoch()
    _finish(rounds._steps.prepare(_BASE_STATION_FITS))


def _finish(work: "Iterator[None]") -> None:
    for _ in work:
        pass
