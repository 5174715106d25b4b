"""The flashed firmware, main loop and all, on an emulated Pico. Recordings come in by its UARTs."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from tinyfix.board.records import CORRECTIONS
from tinyfix.wire.rtcm3.ephemeris import MESSAGES

from ..compiler import compile_firmware
from ..firmware_files import MAIN_FILE
from ..inputs.feed import Delivery
from ..settings_text import with_changes
from .emulator import emulate, record

_LONGEST_GAP_MS = 2000  # idle time costs as much to emulate as it tells
_LIVE_BYTES = 2500  # of corrections, between two epochs
_BOARD = {
    "module_uart": "0,0,1",
    "autopilot_uart": "1,4,5",
    "module_setup": False,
    "corrections": "autopilot",
    "output": "uart",
    "protocol": "nmea",
    "mode": "rover",
}
_STATUS_FIELDS = ("epochs", "dropped_epochs", "rover_damaged", "correction_damaged", "overruns", "restarts")


def _records(deliveries: Iterable[Delivery]) -> Iterator[bytes]:
    at_ms, previous_ms, backlog_bytes = 0, None, 0
    for channel, data, time_ms in deliveries:
        if previous_ms not in (None, time_ms):
            at_ms, backlog_bytes = at_ms + min(abs(time_ms - (previous_ms or 0)), _LONGEST_GAP_MS), 0
        previous_ms = time_ms
        if channel == CORRECTIONS:
            # A warm start, or a base that began before the rover, is no live stream: give the board time.
            backlog_bytes += len(data)
            if int.from_bytes(data[3:5]) >> 4 in MESSAGES:
                at_ms += 20
            elif backlog_bytes > _LIVE_BYTES:
                at_ms += len(data) // 4
        for start in range(0, len(data), 0xFFFF):
            yield record(int(channel == CORRECTIONS), at_ms, data[start : start + 0xFFFF])
    yield record(2, at_ms + 7000)  # long enough for the last status


def run(deliveries: Iterable[Delivery], changes: dict[str, Any]) -> Iterator[bytes]:
    files = compile_firmware("armv6m")
    files["main.py"] = MAIN_FILE.read_bytes()
    files["tinyfix.conf"] = with_changes("", changes | _BOARD).encode()
    counters: dict[str, int] = {}
    reasons: dict[str, Counter[str]] = {"no_fix": Counter(), "spp": Counter()}
    epoch: list[bytes] = []
    reason, lost_bytes = "", 0
    for line in emulate(files, _records(deliveries)):
        fields = line[:-5].decode(errors="replace").split(",")
        if line == b"lost\n":
            lost_bytes += 1
        elif fields[0] == "$PTFXS":
            counters, reason = dict(zip(_STATUS_FIELDS, map(int, fields[1:7]), strict=True)), fields[-1]
        elif fields[0] == "$GNTXT":
            yield line
        else:
            epoch.append(line)
        if fields[0] == "$GNRMC":
            # Sentences with no time only fill the silence before and after the recording.
            if fields[1]:
                if reason:  # sampled, since only the status tells it
                    reasons["spp" if fields[2] == "A" else "no_fix"][reason] += 1
                yield b"".join(epoch)
            epoch, reason = [], ""
    counters["lost_bytes"] = lost_bytes
    yield b"#" + json.dumps({"counters": counters, "reasons": reasons, "misplaced_m": 0}).encode() + b"\n"
