"""Collects garbage at a chosen moment: just after a fix has gone out, in an epoch with time left.

Asking how much garbage there is takes milliseconds, so the time spent stands in for it.
"""

import gc

from ..compat import const

_COST_MS = const(25)
_SLOW_MS = const(500)
_WORTHWHILE_MS = const(58)  # of work; on a Pico, this leaves half of the free heap as garbage


class Collector:
    def __init__(self) -> None:
        self._work_ms = 0

    def after_epoch(self, spent_ms: int, period_ms: int) -> bool:
        """True if it collected."""
        self._work_ms += spent_ms + 1
        # With no time left, put it off; should the heap fill up meanwhile, MicroPython collects.
        if self._work_ms < _WORTHWHILE_MS or (spent_ms + _COST_MS > period_ms and period_ms < _SLOW_MS):
            return False
        self._work_ms = 0
        gc.collect()
        return True
