"""Drives the engine from recorded bytes. Every runtime of `tinyfix replay` runs this."""

import json

from ..compat import TYPE_CHECKING
from ..engine import Engine
from ..fix import SPP
from ..settings import Settings
from ..wire.nmea import NmeaWriter
from .records import CORRECTIONS, ROVER

if TYPE_CHECKING:
    from typing import Any

    from ..fix import Fix


class Replay:
    def __init__(self, changes: "dict[str, Any]") -> None:
        settings = Settings(**changes)
        self.engine = Engine(settings)
        self._writer = NmeaWriter(settings)
        self._reasons: dict[str, dict[str, int]] = {"no_fix": {}, "spp": {}}
        self._misplaced_m = 0.0

    def take(self, channel: int, data: bytes) -> bytes:
        """Gives NMEA. After END, that closes with `#` and a line of JSON that sums the run up."""
        if channel == CORRECTIONS:
            self.engine.feed_corrections(data)
            return b""
        if channel == ROVER:
            return self._sentences(self.engine.feed_rover(data))
        last = self._sentences(self.engine.flush())
        for _ in self.engine.correction_stream.epochs(b"", True):
            pass
        summary = {"counters": self.engine.counters(), "reasons": self._reasons, "misplaced_m": self._misplaced_m}
        return last + b"#" + json.dumps(summary).encode() + b"\n"

    def _sentences(self, fixes: "list[Fix]") -> bytes:
        output = b""
        for fix in fixes:
            if fix.reason:
                counts = self._reasons["spp" if fix.quality == SPP else "no_fix"]
                counts[fix.reason] = counts.get(fix.reason, 0) + 1
            self._misplaced_m = self.engine.corrections.check.misplaced_m() or self._misplaced_m
            output += self._writer.sentences(fix)
        return output
