"""Drives the engine from recorded bytes. Every runtime of `tinyfix replay` runs this."""

import binascii
import json

from ..common.compat import TYPE_CHECKING, const
from ..correct.source import FROM_BASE
from ..engine import Engine
from ..fix import RTK_FIXED, SPP, is_differential
from ..settings import Settings
from ..sky.fixed import METRE
from ..wire.nmea import NmeaWriter
from .diagnosis import Diagnosis
from .imu import imu_sample
from .records import CORRECTIONS, IMU, ROVER, SECOND_ANTENNA

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from ..fix import Fix

_MOST_CHANGES = const(100)


class Replay:
    def __init__(self, changes: "dict[str, Any]") -> None:
        """`changes` are settings. Under "format" they may name another protocol to write beside NMEA.

        With "exact", a line that starts with `@` comes before each fix's sentences, with what NMEA rounds or lacks.
        """
        changes = dict(changes)
        wire_format, self._is_exact = changes.pop("format", ""), changes.pop("exact", False)
        settings = Settings(**changes)
        self._encode: Callable[[Fix], bytes] | None = None
        if wire_format == "ubx":
            from ..wire.ubx.solution import UbxWriter

            self._encode = UbxWriter(settings).encode
        elif wire_format == "mavlink":
            from ..wire.mavlink import Mavlink

            self._encode = Mavlink(settings).encode
        self.engine = Engine(settings)
        self._writer = NmeaWriter(settings)
        self._reasons: dict[str, dict[str, int]] = {"no_fix": {}, "spp": {}}
        self._changes: list[tuple[int | None, str]] = []  # UTC, and the reason from then on
        self._unfixed: dict[int, list[int]] = {}  # by key: the fixed epochs that had the signal, and that left it out
        self._misplaced_m = 0.0
        self._diagnosis = Diagnosis(self.engine)
        self._misplaced_stations: dict[str, tuple[int, float]] = {}  # by id: for how many epochs, and how far

    def take(self, channel: int, data: bytes) -> bytes:
        """Gives NMEA, and the other protocol as `=` and a line of hexadecimal. END adds `#` and a summary in JSON."""
        if channel == CORRECTIONS:
            self.engine.feed_corrections(data)
            return b""
        if channel == SECOND_ANTENNA:
            self.engine.feed_second_antenna(data)
            return b""
        if channel == IMU:
            return self._sentences(self.engine.feed_imu(*imu_sample(data)))
        if channel == ROVER:
            return self._sentences(self.engine.feed_rover(data))
        last = self._sentences(self.engine.flush())
        for _ in self.engine.correction_stream.epochs(b"", True):
            pass
        summary = {"counters": self.engine.counters(), "reasons": self._reasons, "misplaced_m": self._misplaced_m}
        summary["misplaced_stations"], summary["changes"] = self._misplaced_stations, self._changes
        summary["unfixed"] = [[key] + counts for key, counts in sorted(self._unfixed.items())]
        summary.update(self._diagnosis.summary())
        return last + b"#" + json.dumps(summary).encode() + b"\n"

    def _count_unfixed(self) -> None:
        assert self.engine.navigator.rtk
        for key, difference in self.engine.navigator.rtk.rover.resolver.differences.by_key.items():
            counts = self._unfixed.setdefault(key, [0, 0])
            counts[0] += 1
            counts[1] += difference.held_cycles is None

    def _sentences(self, fixes: "list[Fix]") -> bytes:
        output, sources = b"", self.engine.sources
        for fix in fixes:
            if len(self._changes) < _MOST_CHANGES and not (self._changes and self._changes[-1][1] == fix.reason):
                is_last = len(self._changes) == _MOST_CHANGES - 1  # Its reason would seem to last for ever.
                self._changes.append((fix.utc_ms, "" if is_last else fix.reason))
            if fix.reason:
                counts = self._reasons["spp" if fix.quality == SPP else "no_fix"]
                counts[fix.reason] = counts.get(fix.reason, 0) + 1
            self._misplaced_m = sources.station.check.misplaced_m() or self._misplaced_m
            for number, distance_m in sources.network.misplaced_m().items() if sources.network else ():
                epochs, _ = self._misplaced_stations.get(str(number), (0, 0.0))
                self._misplaced_stations[str(number)] = epochs + 1, distance_m
            if fix.quality == RTK_FIXED:
                self._count_unfixed()
            self._diagnosis.note_fix(fix)
            output += self._write(fix, self._base_m(fix) if self._is_exact else ())
        return output

    def _base_m(self, fix: "Fix") -> "Sequence[int]":
        """Of the station that the fix rests on, in units of 0.1 mm."""
        station = self.engine.sources.by_rank[FROM_BASE].reference()
        if (
            not (station and station.anchor and is_differential(fix.quality))
            or self.engine.navigator.estimate.rank != FROM_BASE
        ):
            return ()
        return [(axis * 10000 + METRE // 2) // METRE for axis in station.anchor.ecef]

    def _write(self, fix: "Fix", base: "Sequence[int]") -> bytes:
        output = self._writer.sentences(fix)
        if self._is_exact and fix.quality:
            numbers = [fix.utc_ms, fix.latitude_ndeg, fix.longitude_ndeg, fix.height_m, list(fix.sigma_m), list(base)]
            output = b"@" + json.dumps(numbers).encode() + b"\n" + output
        if self._encode:
            output += b"=" + binascii.hexlify(self._encode(fix)) + b"\n"
        return output
