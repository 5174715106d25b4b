"""When the slow steps run. Nothing else decides that.

A *round* is all the slow steps once. At a low rate, each epoch has a whole round before its fix, and
only the renewal of range fits waits until after it. At a high rate, the fix leaves first, and a round
is spread in slices over a second or two, since smoothed code has no news to tell sooner. For the same
reason, a board under a full sky solves the code only every few seconds, while all is well. The epochs
in between are *light*.
"""

from ..common.compat import TYPE_CHECKING, const
from ..common.gpstime import FAST_STEP_MS

if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Protocol

    from ..navigate.slow_steps import SlowSteps

    class HasWork(Protocol):
        work: Iterator[None] | None  # a search for integers, in slices


# Between two rounds. Longer saves time, but a fault or a new correction is noticed later.
_ROUND_MS = const(1000)
_FASTEST_ROUND_MS = const(2000)
_FASTEST_STEP_MS = const(150)  # Epochs this close have the longer round, as do a board's with RTK.
# With more satellites, a board has the longer round at a low rate too. That costs the scores 1 to 2 %.
_FULL_SKY = const(24)
_FULL_SKY_ROUND_MS = const(5000)
_MS_PER_SLICE = const(100)
_LONGEST_LIVE_STEP_MS = const(1500)  # With longer steps nobody waits for the fix, and the next one is far off.
# How many range fits may be renewed. Too few, and they expire; too many, and the round is late.
_MS_PER_FIT = const(50)
_LEAST_FITS = const(2)
_SATELLITES_PER_FIT = const(10)
_FIRST_FITS = const(16)  # The first fix of a hurried board waits for no more.
_BASE_STATION_FITS = const(8)


class Schedule:
    def __init__(self, steps: "SlowSteps") -> None:
        # A board sets this at a high rate. A whole round would make its fix late, even the first one.
        self.is_hurried = False
        self.is_whole_epoch = True
        self.is_light_epoch = False  # It is a whole one, but without a code position unless the carrier breaks.
        self.is_placed = False  # There is an anchor, and range fits can be had.
        self.searcher: HasWork | None = None
        self.has_idle_time = False  # A board sets this, and calls `use_idle_time` between epochs.
        self.has_light_epochs = False  # A board sets this, unless each epoch must have its code position.
        self._steps = steps
        self._round: Iterator[None] | None = None
        self._is_acquiring = False
        self._since_round_ms = self._base_ms = self._slices = 0
        self._has_paused = False

    def is_in_round(self) -> bool:
        return self._round is not None

    def restart_round(self) -> None:
        """What the round has worked out so far no longer holds."""
        if self._is_acquiring:
            self._drop_round()
        elif self._round:
            self._round = self._whole_round()

    def plan_epoch(self) -> None:
        estimate = self._steps.estimate
        longest_ms = _LONGEST_LIVE_STEP_MS if self.is_hurried else FAST_STEP_MS
        is_fast = estimate.is_filtered and 0 < estimate.interval_ms <= longest_ms
        if estimate.is_lost() and not (self._is_acquiring and is_fast):
            estimate.start_afresh()
            self._drop_round()
            is_fast = self.is_hurried and estimate.is_filtered
            if is_fast:
                self._round, self._is_acquiring, self.is_placed = self._acquisition(), True, False
            else:
                _finish(self._steps.cold_start())
                self.is_placed = bool(self._steps.view.anchor)
        self.is_whole_epoch = not is_fast
        is_laden = self.has_light_epochs and not is_fast and len(self._steps.view.tracks) > _FULL_SKY
        is_live = estimate.interval_ms <= _LONGEST_LIVE_STEP_MS
        self.is_light_epoch = is_laden and is_live and estimate.is_steady(_FULL_SKY_ROUND_MS)
        self._slices = estimate.interval_ms // _MS_PER_SLICE or 1

    def prepare_if_due(self) -> None:
        if self.is_whole_epoch:
            steps, step_ms = self._steps, self._steps.estimate.interval_ms
            most_fits = 0 if self.is_light_epoch else step_ms // _MS_PER_FIT or len(steps.view.tracks)
            _finish(steps.prepare(most_fits, step_ms <= _LONGEST_LIVE_STEP_MS))

    def locate_if_due(self) -> None:
        """With no measured motion, nothing could carry a position from a round's start to its end."""
        estimate = self._steps.estimate
        if (self.is_whole_epoch and not (self.is_light_epoch and estimate.is_quiet)) or estimate.filter.is_blind:
            self._drop_round()
            _finish(self._steps.locate() if self.is_whole_epoch else self._whole_round())
            self._since_round_ms = self._slices = 0

    def after_fix(self) -> None:
        while self._search_a_slice() and not self.has_idle_time:
            pass
        step_ms, base_ms = self._steps.estimate.interval_ms, self._steps.sources.station.receiver.time_ms
        if self.is_whole_epoch:
            if self.is_placed and self._steps.view.anchor:
                _finish(self._steps.renew_fits(step_ms // _MS_PER_FIT or _LEAST_FITS))
            return
        self._since_round_ms += step_ms
        # An epoch that has read a base's measurements has had its share of slow work.
        self._has_paused, self._base_ms = base_ms != self._base_ms and not self._has_paused, base_ms
        if self._has_paused:
            return
        is_busy = step_ms <= _FASTEST_STEP_MS or (self.has_idle_time and self.searcher)
        round_ms = _FASTEST_ROUND_MS if is_busy else _ROUND_MS
        if self._slices and not self._round and self._since_round_ms >= round_ms - step_ms // 2:
            self._round, self._since_round_ms = self._whole_round(), 0
        for _ in range(min(self._slices, 1 if is_busy else FAST_STEP_MS // _MS_PER_SLICE)):
            self._do_slice()

    def use_idle_time(self) -> bool:
        """Spare time goes into a first position, and with RTK into all slow work. False if there was none."""
        if not (self._is_acquiring or (self._round and self.searcher)):
            return self._search_a_slice()
        self._do_slice()
        return True

    def renew_corrections(self) -> None:
        """For a base station, which is its own rover: work this epoch into the corrections at once."""
        self._drop_round()
        self._steps.sources.station.note_epoch()
        _finish(self._steps.prepare(_BASE_STATION_FITS))

    def _search_a_slice(self) -> bool:
        searcher = self.searcher
        if not (searcher and searcher.work):
            return False
        if next(searcher.work, True):
            searcher.work = None
        return True

    def _drop_round(self) -> None:
        self._round, self._is_acquiring = None, False

    def _do_slice(self) -> None:
        if self._round and next(self._round, True):
            self._drop_round()

    def _acquisition(self) -> "Iterator[None]":
        steps = self._steps
        yield from steps.cold_start()
        if steps.view.anchor:
            yield from steps.prepare(_FIRST_FITS)
            self.is_placed = True
            yield from steps.locate()

    def _whole_round(self) -> "Iterator[None]":
        yield from self._steps.prepare(_LEAST_FITS + len(self._steps.view.tracks) // _SATELLITES_PER_FIT)
        yield from self._steps.locate()


def _finish(work: "Iterator[None]") -> None:
    for _ in work:
        pass
