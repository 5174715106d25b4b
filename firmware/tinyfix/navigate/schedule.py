"""When the slow steps run. Nothing else decides that.

A *round* is all the slow steps once. At a low rate, each epoch has a whole round. At a high rate, a
round is spread over a second or two, since smoothed code has no news to tell sooner.
"""

from ..compat import TYPE_CHECKING, const
from ..gpstime import FAST_STEP_MS

if TYPE_CHECKING:
    from collections.abc import Iterator

    from .slow_steps import SlowSteps

# Between two rounds. Longer saves time, but a fault or a new correction is noticed later.
_ROUND_MS = const(1000)
_FASTEST_ROUND_MS = const(2000)
_FASTEST_STEP_MS = const(150)  # Epochs this close have the longer round.
_MS_PER_SLICE = const(100)
# How many range fits may be renewed. Too few, and they expire; too many, and the round is late.
_MS_PER_FIT = const(50)
_LEAST_FITS = const(2)
_SATELLITES_PER_FIT = const(10)
_ALL_FITS = const(999)
_BASE_STATION_FITS = const(8)


class Schedule:
    def __init__(self, steps: "SlowSteps") -> None:
        self.is_whole_epoch = True
        self._steps = steps
        self._round: Iterator[None] | None = None
        self._round_anchor: object = None
        self._since_round_ms = self._base_ms = 0
        self._has_paused = False

    def is_in_round(self) -> bool:
        return self._round is not None

    def begin_epoch(self) -> None:
        steps = self._steps
        step_ms = steps.estimate.interval_ms
        self.is_whole_epoch = not (0 < step_ms <= FAST_STEP_MS and steps.estimate.is_filtered)
        if not step_ms:
            _finish(steps.cold_start())
        if steps.view.anchor is not self._round_anchor:  # The round's ranges refer to the old one.
            self._round = None

    def prepare_if_due(self) -> None:
        if self.is_whole_epoch:
            _finish(self._steps.prepare(self._steps.estimate.interval_ms // _MS_PER_FIT or _ALL_FITS))

    def locate_if_due(self) -> None:
        steps = self._steps
        if self.is_whole_epoch:
            _finish(steps.locate())
            self._round, self._since_round_ms = None, 0
            return
        step_ms, base_ms = steps.estimate.interval_ms, steps.corrections.base.time_ms
        self._since_round_ms += step_ms
        # An epoch that has read a base's measurements has had its share of slow work.
        self._has_paused, self._base_ms = base_ms != self._base_ms and not self._has_paused, base_ms
        if steps.estimate.filter.is_blind:
            self._round = None
            _finish(self._whole_round())
        elif not self._has_paused:
            round_ms = _ROUND_MS if step_ms > _FASTEST_STEP_MS else _FASTEST_ROUND_MS
            if not self._round and self._since_round_ms >= round_ms - step_ms // 2:
                self._round, self._since_round_ms = self._whole_round(), 0
            for _ in range(step_ms // _MS_PER_SLICE or 1):
                if self._round and next(self._round, True):
                    self._round = None
            self._round_anchor = steps.view.anchor

    def renew_corrections(self) -> None:
        """For a base station, which is its own rover: work this epoch into the corrections at once."""
        self._round = None
        self._steps.corrections.note_epoch()
        _finish(self._steps.prepare(_BASE_STATION_FITS))

    def _whole_round(self) -> "Iterator[None]":
        yield from self._steps.prepare(_LEAST_FITS + len(self._steps.view.tracks) // _SATELLITES_PER_FIT)
        yield from self._steps.locate()


def _finish(work: "Iterator[None]") -> None:
    for _ in work:
        pass
