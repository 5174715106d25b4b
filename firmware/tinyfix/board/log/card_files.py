"""The log's file and the warm start's, on a card. No call waits for it, once it is open."""

import os

from ...common.compat import TYPE_CHECKING, const
from ..hal.card import BLOCK_BYTES, Card

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_STATE_NAME = "WARM.DAT"
_MOST_STATE_BYTES = const(12000)
_FLUSH_EVERY_MS = const(500)  # With a stall or a long epoch on top, a cut in power then loses under two seconds.
_MOST_READS = const(24)  # of the card, for one write of ours
_STALL_MS = const(200)


class CardFiles:
    """Its methods raise OSError."""

    def __init__(self, wires: str) -> None:
        self._card = card = Card(wires)
        self._flushed_ms, self._told_busy_ms = 0, _STALL_MS
        fat: Any = os
        self._volume = fat.VfsFat(card)  # An open file does not keep it from being collected.
        names = [entry[0].upper() for entry in self._volume.ilistdir("/")]
        numbers = [int(name[3:-4]) for name in names if name[:3] == "LOG" and name[3:-4].isdigit()]
        self.name = "LOG%05d.TFX" % (max(numbers + [0]) + 1)
        # It is written over in place. Freed clusters would send the log's search for room back to the card's start.
        self._state = self._volume.open(_STATE_NAME, "r+b" if _STATE_NAME in names else "w+b")
        self.saved_state: bytes = self._state.read(_MOST_STATE_BYTES)
        if not self.saved_state:
            self._state.write(bytes(BLOCK_BYTES))
            self._state.flush()
        self._log = self._volume.open(self.name, "xb")

    def room_bytes(self, now_ms: int, say: "Callable[[str], None]") -> int:
        """How much may be written now."""
        if not self._card.pump():
            return 0
        if self._card.longest_busy_ms > self._told_busy_ms:
            self._told_busy_ms = 2 * self._card.longest_busy_ms
            say("log: the card stalled for %d ms" % self._card.longest_busy_ms)
        self._card.reads_left = _MOST_READS
        if abs(now_ms - self._flushed_ms) < _FLUSH_EVERY_MS:
            return 2 * BLOCK_BYTES
        self._flushed_ms = now_ms
        self._log.flush()
        return 0

    def send(self, data: bytes) -> None:
        self._log.write(data)

    def write_state(self, at: int, data: bytes, is_last: bool) -> None:
        self._state.seek(at)
        self._state.write(data)
        if is_last:
            self._state.flush()

    def finish(self) -> None:
        self._card.reads_left = None
        self._log.flush()
        self._card.drain()
