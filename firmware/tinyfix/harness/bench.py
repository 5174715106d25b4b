# mypy: disable-error-code="method-assign"
"""Times the engine on recorded bytes, on whatever runtime this is."""

import gc
import json
import time

from ..common.compat import TYPE_CHECKING
from ..engine import Engine
from ..pace.collector import Collector
from ..settings import Settings
from ..wire.nmea import NmeaWriter, sky_sentences
from .records import CORRECTIONS, IMU, ROVER

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..fix import Fix

_ON_MICROPYTHON = hasattr(time, "ticks_us")
_now_us: "Callable[[], int]" = getattr(time, "ticks_us", lambda: time.perf_counter_ns() // 1000)
_since_us: "Callable[[int, int], int]" = getattr(time, "ticks_diff", lambda later, earlier: later - earlier)
_heap_bytes: "Callable[[], int]" = getattr(gc, "mem_alloc", lambda: 0)


class Bench:
    """Like `Replay`, but each epoch gives a line of JSON: quality, microseconds by stage, garbage, heap."""

    def __init__(self, changes: "dict[str, Any]") -> None:
        settings = Settings(**changes)
        self._engine = engine = Engine(settings)
        self._writer = NmeaWriter(settings)
        self._stages: dict[str, int] = {}
        self._nested_us = self._heap = 0
        navigator = engine.navigator
        timed = self._timed
        # Each stage's method gives way to one that times it.
        engine.feed_rover = timed("rover", engine.feed_rover)
        engine.feed_corrections = timed("base", engine.feed_corrections)
        navigator.solve = timed("rounds", navigator.solve)
        navigator.estimate.follow_motion = timed("motion", navigator.estimate.follow_motion)
        navigator.report.make_fix = timed("report", navigator.report.make_fix)
        if navigator.rtk:
            navigator.rtk.steer = timed("rtk", navigator.rtk.steer)
        self._write = timed("nmea", self._write_nmea)
        navigator.after_fix = timed("slices", navigator.after_fix)
        collector = Collector(0)
        self._collect = timed("collection", collector.after_epoch if _ON_MICROPYTHON else lambda *_: False)
        self._fill_holes = timed("collection", collector.fill_holes)

    def _timed(self, stage: str, function: "Callable[..., Any]") -> "Callable[..., Any]":
        def call(*arguments: "Any") -> "Any":
            outer_us, self._nested_us, start_us = self._nested_us, 0, _now_us()
            result = function(*arguments)
            spent_us = _since_us(_now_us(), start_us)
            self._stages[stage] = self._stages.get(stage, 0) + spent_us - self._nested_us
            self._nested_us = outer_us + spent_us
            return result

        return call

    def _write_nmea(self, fix: "Fix") -> bytearray:
        for _ in sky_sentences(fix):
            pass
        return self._writer.position_sentences(fix)

    def take(self, channel: int, data: bytes) -> bytes:
        if channel == CORRECTIONS:
            self._engine.feed_corrections(data)
        if channel == IMU:
            from .imu import time_sample

            time_sample(self._engine, data, self._timed)
        if channel != ROVER:
            return b""
        qualities = [fix.quality for fix in self._engine.feed_rover(data) if self._write(fix)]
        if not qualities:
            if not self._heap:  # the first fix is timed from its last ephemeris
                self._stages = {}
            return b""
        period_ms = self._engine.rover_stream.sink.interval_ms
        before = _heap_bytes()
        self._collect(sum(self._stages.values()) // 1000, period_ms, self._engine.budget.peak_bytes)
        garbage, self._heap, self._nested_us = before - self._heap, _heap_bytes() or 1, 0
        self._fill_holes()
        stages, self._stages = self._stages, {}
        return json.dumps([qualities[-1], stages, garbage, self._heap * (self._heap < before)]).encode() + b"\n"
