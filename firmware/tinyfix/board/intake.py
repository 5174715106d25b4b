"""Reads the module, knows how old its bytes can be, and skips epochs when the board is behind."""

from ..common.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from ..wire.sink import Sink
    from .hal.ports import ModulePort

_TOLERATED_PERCENT = const(70)
_LONG_AGO_MS = const(3000)
_TRICKLE_BYTES = const(32)  # So many may come during a read.


class Intake:
    def __init__(self, port: "ModulePort | None", sink: "Sink", period_ms: int, buffer_bytes: int, now_ms: int) -> None:
        self.period_ms = self._last_interval_ms = period_ms
        self.received_bytes = 0
        self.has_backlog = False
        # Until the first fix, loading code and decoding pages put the board behind for a moment, which it makes up.
        self.tolerated_bytes = buffer_bytes * _TOLERATED_PERCENT // 100
        self.epochs = 0  # Those with no time count too.
        self.epoch_at_ms = now_ms - _LONG_AGO_MS
        # The bytes last read came later than this. What waits at the start may be of any age.
        self.came_after_ms = self._looked_at_ms = now_ms - _LONG_AGO_MS
        self._port, self._sink = port, sink
        self._drained_at_ms = now_ms
        self._batch_bytes = self._bytes_then = self._epoch_bytes = 0

    def read(self, now_ms: int) -> bytes:
        port = self._port
        if not port:
            return b""
        if self._batch_bytes <= 0:  # All that waits now has come since the last look.
            self._batch_bytes = port.waiting()
            self.came_after_ms, self._looked_at_ms = self._looked_at_ms, now_ms
        data = port.read()
        backlog = port.waiting()
        self.has_backlog = backlog > _TRICKLE_BYTES
        self._batch_bytes = self._batch_bytes - len(data) if backlog else 0
        self.received_bytes += len(data)
        if not backlog:
            self._drained_at_ms = self._looked_at_ms = now_ms
        # A board that is a whole epoch behind, in bytes and in time, skips to the newest.
        is_behind = backlog >= max(self._epoch_bytes, self.tolerated_bytes)
        self._sink.is_skipping = is_behind and now_ms - self._drained_at_ms > self.period_ms
        return data

    def glance(self, now_ms: int) -> None:
        """Within a long step. Without it, the next epoch would seem as old as that whole step."""
        if self._port and not self._port.waiting():
            self._looked_at_ms = now_ms

    def note_epochs(self, now_ms: int) -> None:
        """After the engine has been fed."""
        sink = self._sink
        if sink.epochs + sink.timeless_epochs != self.epochs:
            self.epochs, self.epoch_at_ms = sink.epochs + sink.timeless_epochs, now_ms
            self._epoch_bytes, self._bytes_then = self.received_bytes - self._bytes_then, self.received_bytes
            if sink.interval_ms > 0:  # One lost epoch says nothing of the rate.
                self.period_ms, self._last_interval_ms = min(sink.interval_ms, self._last_interval_ms), sink.interval_ms
