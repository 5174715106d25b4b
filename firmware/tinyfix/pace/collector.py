"""Collects garbage at a chosen moment: after a fix has gone out, in an epoch with time left.

A collection costs by what is alive, so the rarer the better. Asking how much garbage there is takes
milliseconds, so the time spent stands in for it.
"""

import gc

from ..common.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

_COST_MS = const(26)
_MEASURING_MS = const(7)
_SPARE_MS = const(20)  # A collection must leave this much of a fast epoch free.
_SLOW_MS = const(500)
_IDLE_MS = const(250)  # An epoch that leaves this much of its period can afford a second collection.
_GARBAGE_BYTES_PER_MS = const(1000)  # on a Pico. Too low, and MicroPython collects in mid-epoch instead.
_FILLING_PERCENT = const(60)  # An epoch whose garbage takes more of the free heap will meet a collection itself.
_FADING_PERCENT = const(70)  # After a long epoch, another is expected.
_MEASURE_EVERY_MS = const(1500)  # of work. After twice as long, even a busy epoch must make time for it.
# The heap fills from the bottom. Collecting before it is full keeps its top in one piece, for what needs that.
_UNTOUCHED_BYTES = const(11000)
_ROOMY_BYTES = const(80000)  # With this much free, the gaps between live objects are wide enough.
# MicroPython's threshold counts the frames of calls too, which are freed at once and are nearly half of all.
# So room beyond this counts twice.
_CRAMPED_BYTES = const(38000)
_LEAST_GARBAGE_BYTES = const(12000)
_FIRST_GARBAGE_BYTES = const(40000)
_HOLES = const(480)  # to fill after a collection. More only waste room, and a tight heap has none to waste.

_gc: "Any" = gc  # MicroPython's has more than CPython's.


class Collector:
    def __init__(self, first_peak_bytes: int) -> None:
        self.free_bytes = 0  # just after a recent collection
        self._work_ms = self._expected_ms = 0
        self._unmeasured_ms = _MEASURE_EVERY_MS
        self._garbage_bytes = self._holes = 0
        if hasattr(gc, "threshold"):
            _gc.threshold(_FIRST_GARBAGE_BYTES - first_peak_bytes)

    def after_epoch(self, spent_ms: int, period_ms: int, peak_bytes: int) -> bool:
        """True if it has measured the heap anew. An epoch holds `peak_bytes` more than it leaves."""
        self._work_ms += spent_ms + 1
        self._unmeasured_ms += spent_ms + 1
        self._expected_ms = max(min(spent_ms, period_ms), self._expected_ms * _FADING_PERCENT // 100)
        if (self._work_ms + self._expected_ms) * _GARBAGE_BYTES_PER_MS < self._garbage_bytes:
            return False
        # Epochs that fill most of the heap have a collection anyway, and one after them would often be a second.
        # With time to spare and a tight heap, that second one is worth it: it saves the next fix a wait.
        fills_heap = self._expected_ms * _GARBAGE_BYTES_PER_MS // _FILLING_PERCENT * 100 > self._garbage_bytes
        is_idle_and_tight = spent_ms + _IDLE_MS < period_ms and self.free_bytes < _ROOMY_BYTES
        if fills_heap and not is_idle_and_tight and self._unmeasured_ms < _MEASURE_EVERY_MS:
            return False
        cost_ms = _COST_MS + _MEASURING_MS * (self._unmeasured_ms >= _MEASURE_EVERY_MS)
        is_busy = spent_ms + cost_ms + _SPARE_MS > period_ms and period_ms < _SLOW_MS
        if is_busy and self._unmeasured_ms < 2 * _MEASURE_EVERY_MS:
            return False
        self._work_ms = 0
        gc.collect()
        self._holes = _HOLES if self.free_bytes >= _ROOMY_BYTES else 0
        if self._unmeasured_ms < _MEASURE_EVERY_MS:
            return False
        self._unmeasured_ms = 0
        self.free_bytes = self._garbage_bytes = 1 << 29
        if hasattr(gc, "threshold"):
            self.free_bytes = self._garbage_bytes = _gc.mem_free()
            threshold_bytes = -1
            if self.free_bytes - peak_bytes < _ROOMY_BYTES:
                self._garbage_bytes = max(self.free_bytes - peak_bytes - _UNTOUCHED_BYTES, _LEAST_GARBAGE_BYTES)
                threshold_bytes = self._garbage_bytes + max(self._garbage_bytes - _CRAMPED_BYTES, 0)
            _gc.threshold(threshold_bytes)
        return True

    def fill_holes(self) -> None:
        """Throw floats into the small holes that a collection leaves among live objects.

        MicroPython searches from the first hole for every larger object, and only small ones move that start on.
        Left to itself, the next epoch would spend 9 ms on those searches.
        """
        sum(range(self._holes), 0.0)
        self._holes = 0
