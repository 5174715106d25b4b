"""The main loop. It is handed its ports and its clock, so the same loop runs on a laptop."""

import gc

from ..compat import TYPE_CHECKING, const
from ..engine import Engine
from ..fix import DGNSS, NO_DATA, SPP, Fix
from ..unload import unload
from ..wire.nmea import NmeaWriter, sentence, text_sentence
from .collector import Collector

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Sequence
    from typing import Any, Protocol

    from ..settings import Settings

    class Port(Protocol):
        overruns: int

        def read(self) -> bytes: ...
        def send(self, *parts: bytes) -> bool: ...

    class ModulePort(Port, Protocol):
        def waiting(self) -> int: ...
        def set_baud(self, baud: int) -> None: ...


_NO_FIX_EVERY_MS = const(200)
_STATUS_EVERY_MS = const(2000)
_PROBLEMS_EVERY_MS = const(10000)
_RESTART_AFTER_MS = const(3000)
_FEWEST_SATELLITES = const(10)


class Loop:
    def __init__(
        self,
        settings: "Settings",
        module: "ModulePort | None",
        corrections: "Callable[[int, bytes], bytes]",
        outputs: "Sequence[Port]",
        clock_ms: "Callable[[], int]",
        problems: "Sequence[str]" = (),
    ) -> None:
        self.engine = Engine(settings)
        self.fix = Fix()
        self.state = 0  # no data, no fix, SPP, DGNSS
        self.restarts = self.unsent_epochs = 0
        self._settings, self._module, self._corrections = settings, module, corrections
        self._outputs, self._clock_ms, self._problems = outputs, clock_ms, problems
        self._nmea = NmeaWriter(settings)
        self._encoder: Any = None  # takes NMEA's place
        self._unwrap: Callable[[bytes], bytes] = bytes
        if settings.mode == "base":
            from .base_station import BaseStation

            self._encoder = BaseStation(settings, self.engine, self.say)
        elif settings.protocol == "mavlink":
            from ..wire.mavlink import Mavlink

            self._encoder = Mavlink()
            if settings.corrections == "autopilot":
                self._unwrap = self._encoder.corrections
        self._collector = Collector()
        self._period_ms = 1000 // settings.rate_hz
        self._most_satellites = settings.max_satellites
        self._wants_setup = self._is_new = bool(module and settings.module_setup)
        self._setup: Iterator[None] | None = None
        self._heard = bytearray()
        self._messages = b""
        now_ms = clock_ms()
        self._epoch_at_ms = self._setup_at_ms = now_ms - _RESTART_AFTER_MS
        self._sent_at_ms = self._status_at_ms = self._drained_at_ms = now_ms
        self._problems_at_ms = now_ms - _PROBLEMS_EVERY_MS
        self._epochs = self._dropped = self._bytes = self._epoch_bytes = 0
        self._spent_ms = self._worst_ms = self._busy_ms = 0
        self._was_dropping, self._wants_heap, self._free_kb = False, True, 0

    def say(self, text: str) -> None:
        """Tell the user, in a TXT sentence; on the console where the output is not NMEA."""
        if self._encoder:
            print("tinyfix:", text)
        elif len(self._messages) < 300:
            self._messages += text_sentence(text)

    def step(self) -> bool:
        """Do one slice of work. False if there was none."""
        now_ms, engine, stream = self._clock_ms(), self.engine, self.engine.rover_stream.sink
        corrections = self._corrections(now_ms, self._nmea.gga)
        if corrections:
            engine.feed_corrections(self._unwrap(corrections))
        data = self._read_module(now_ms)
        fixes = engine.feed_rover(data) if data else ()
        period_ms = stream.interval_ms or self._period_ms

        epochs = stream.epochs + stream.timeless_epochs
        if epochs != self._epochs:
            self._epochs, self._epoch_at_ms = epochs, now_ms
            self._epoch_bytes, self._bytes = self._bytes, 0
        if fixes:
            self._send(fixes[-1])
        elif now_ms - self._sent_at_ms >= _NO_FIX_EVERY_MS:
            self._mind_silence(now_ms, period_ms)
        if data or corrections:
            self._spent_ms += self._clock_ms() - now_ms
        if fixes:
            if self._collector.after_epoch(self._spent_ms, period_ms) and self._wants_heap:
                self._free_kb, self._wants_heap = getattr(gc, "mem_free", int)() // 1024, False
            self._worst_ms = max(self._worst_ms, self._spent_ms)
            self._busy_ms, self._spent_ms = self._busy_ms + self._spent_ms, 0
        if self._setup or (self._wants_setup and now_ms - self._setup_at_ms >= _RESTART_AFTER_MS):
            self._set_module_up(now_ms, period_ms, data)
        return bool(data or corrections)

    def _read_module(self, now_ms: int) -> bytes:
        if not self._module:
            return b""
        data, stream = self._module.read(), self.engine.rover_stream.sink
        backlog = self._module.waiting()
        self._bytes += len(data)
        if not backlog:
            self._drained_at_ms = now_ms
        # Behind by a whole epoch, in bytes and in time: skip to the newest, so that latency stays put.
        is_late = now_ms - self._drained_at_ms > (stream.interval_ms or self._period_ms)
        stream.is_skipping = is_late and backlog >= self._epoch_bytes
        return data

    def _mind_silence(self, now_ms: int, period_ms: int) -> None:
        """An autopilot must hear "no fix": left alone, it would keep the last position."""
        stream = self.engine.rover_stream.sink
        if now_ms - self._sent_at_ms <= 2 * period_ms + 100 and self.fix.utc_ms is not None:
            return
        if stream.is_open and now_ms - self._epoch_at_ms > period_ms:
            self.engine.flush()  # too late to send
        fix = Fix()
        fix.reason = "no time yet" if now_ms - self._epoch_at_ms < 1500 and not stream.epochs else NO_DATA
        self._send(fix)

    def _send(self, fix: Fix) -> None:
        self.fix, self._sent_at_ms = fix, self._clock_ms()
        self.state = 0 if fix.reason == NO_DATA else {SPP: 2, DGNSS: 3}.get(fix.quality, 1)
        if self._problems and self._sent_at_ms - self._problems_at_ms >= _PROBLEMS_EVERY_MS:
            self._problems_at_ms = self._sent_at_ms
            for problem in self._problems:
                self.say(problem)
        status = self._status(fix) if self._sent_at_ms - self._status_at_ms >= _STATUS_EVERY_MS else b""
        if not self._encoder:
            parts, self._messages = [self._messages, status] + self._nmea.lines(fix), b""
        else:
            parts = [self._encoder.encode(fix)]
            if self._settings.corrections == "ntrip":
                self._nmea.lines(fix)  # for the caster's GGA
        for port in self._outputs:
            self.unsent_epochs += any(parts) and not port.send(*parts)

    def _status(self, fix: Fix) -> bytes:
        counters = self.engine.counters()
        self._shed_load(counters["dropped_epochs"], self._sent_at_ms - self._status_at_ms)
        fields = (
            counters["epochs"],
            counters["dropped_epochs"] + self.unsent_epochs,
            counters["rover_damaged"],
            counters["correction_damaged"],
            self._module.overruns if self._module else 0,
            self.restarts,
            counters["satellites_left_out"],
            "%d" % fix.correction_age_s if fix.quality == DGNSS else "",
            self._free_kb,
            self._worst_ms,
            fix.reason,
        )
        self._status_at_ms, self._worst_ms, self._busy_ms = self._sent_at_ms, 0, 0
        self._wants_heap = True  # asking takes milliseconds, so once for each status
        # Counters wrap, so that the sentence stays within its length.
        return sentence("PTFXS," + ",".join(str(f % 100000 if isinstance(f, int) else f) for f in fields))

    def _shed_load(self, dropped: int, window_ms: int) -> None:
        """A board that cannot keep up uses fewer satellites, and holds its rate."""
        engine = self.engine
        # Twice in a row: the first fix takes long, and says nothing of the pace.
        is_dropping = dropped > self._dropped
        if is_dropping and self._was_dropping and self.state > 1:
            in_use = min(engine.satellite_limit, len(engine.rover.seen))
            engine.satellite_limit = min(max(in_use - in_use // 8, _FEWEST_SATELLITES), self._most_satellites)
        elif not is_dropping and 10 * self._busy_ms < 7 * window_ms:
            engine.satellite_limit = min(engine.satellite_limit + 1, self._most_satellites)
        self._dropped, self._was_dropping = dropped, is_dropping

    def _set_module_up(self, now_ms: int, period_ms: int, data: bytes) -> None:
        """At the start, and whenever raw measurements stop: the module may have restarted."""
        if self._setup:
            self._heard.extend(data)
            if next(self._setup, True):
                self._setup, self._heard, self._setup_at_ms = None, bytearray(), now_ms
                unload("tinyfix.board.module_setup")
        elif self._is_new or now_ms - self._epoch_at_ms >= max(_RESTART_AFTER_MS, 3 * period_ms):
            from .module_setup import ModuleSetup

            assert self._module
            self._is_new = False
            setup = ModuleSetup(self._settings, self._module, self._heard, self._clock_ms, self.say)
            self._setup = setup.run(lambda: self._epochs)
