"""Collects garbage at a chosen moment: after a fix has gone out, in an epoch with time left.

A collection costs by what is alive, so the rarer the better. Asking how much garbage there is takes
milliseconds, so the time spent stands in for it.
"""

import gc

from ..compat import const

_COST_MS = const(24)
_BUSY_PERCENT = const(80)  # A collection may not fill more of a fast epoch.
_SLOW_MS = const(500)
_GARBAGE_BYTES_PER_MS = const(1050)  # on a Pico. Too low, and MicroPython collects in mid-epoch instead.
_FADING_PERCENT = const(70)  # After a long epoch, another is expected.
_MEASURE_EVERY = const(32)  # collections


class Collector:
    def __init__(self) -> None:
        self.free_bytes = 0  # just after a recent collection
        self._work_ms = self._collections = self._expected_ms = 0

    def after_epoch(self, spent_ms: int, period_ms: int) -> bool:
        """True if it has measured the heap anew."""
        self._work_ms += spent_ms + 1
        self._expected_ms = max(spent_ms, self._expected_ms * _FADING_PERCENT // 100)
        if (self._work_ms + self._expected_ms) * _GARBAGE_BYTES_PER_MS < self.free_bytes:
            return False
        if 100 * (spent_ms + _COST_MS) > _BUSY_PERCENT * period_ms and period_ms < _SLOW_MS:
            return False
        self._work_ms = 0
        gc.collect()
        self._collections += 1
        if self._collections % _MEASURE_EVERY != 1:
            return False
        self.free_bytes = gc.mem_free() if hasattr(gc, "mem_free") else 1 << 29
        return True
