"""Knows when the next epoch is due, and when to stop waiting for it. The IMU's samples are its only clock."""

from ...common.compat import const
from ...common.gpstime import WEEK_MS, elapsed_ms

_GRACE_MS = const(60)  # beyond the longest that a recent epoch took. Shorter takes a late one's place.
_LONGEST_LAG_MS = const(800)
_LAG_FADES_MS = const(1)  # in each epoch
_LONGEST_PERIOD_MS = const(1000)  # A slower stream gets estimated fixes in between.
_SHORTEST_PERIOD_MS = const(50)
_PERIOD_UNIT_MS = const(5)  # Steps differ from the period by the receiver's clock.


class Cadence:
    def __init__(self) -> None:
        self.due_ms: int | None = None
        self._period_ms = self._last_step_ms = _LONGEST_PERIOD_MS
        self._lag_ms = 0
        self._last_ms = self._last_real_ms = 0

    def note_epoch(self, time_ms: int, sample_ms: int) -> int:
        """`sample_ms` is the newest sample's time. Gives the time since the last epoch, be it real or missed."""
        step_ms = 0 if self.due_ms is None else elapsed_ms(time_ms, self._last_ms)
        real_step_ms = 0 if self.due_ms is None else elapsed_ms(time_ms, self._last_real_ms)
        if real_step_ms > 0:  # One gap says nothing of the rate.
            period_ms = min(real_step_ms, self._last_step_ms, _LONGEST_PERIOD_MS) + _PERIOD_UNIT_MS // 2
            self._period_ms = max(period_ms - period_ms % _PERIOD_UNIT_MS, _SHORTEST_PERIOD_MS)
            self._last_step_ms = real_step_ms
        self._lag_ms = max(self._lag_ms - _LAG_FADES_MS, min(elapsed_ms(sample_ms, time_ms), _LONGEST_LAG_MS), 0)
        self._last_ms = self._last_real_ms = time_ms
        self.due_ms = (time_ms + self._period_ms) % WEEK_MS
        return step_ms

    def is_overdue(self, sample_ms: int) -> bool:
        return self.due_ms is not None and elapsed_ms(sample_ms, self.due_ms) > self._lag_ms + _GRACE_MS

    def note_missed(self) -> int:
        """Gives the time since the last epoch."""
        assert self.due_ms is not None
        self._last_ms, self.due_ms = self.due_ms, (self.due_ms + self._period_ms) % WEEK_MS
        return self._period_ms
