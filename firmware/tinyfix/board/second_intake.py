"""Reads the second antenna's receiver, and keeps it abreast of the first."""

from ..common.compat import TYPE_CHECKING, const
from ..common.gpstime import elapsed_ms

if TYPE_CHECKING:
    from ..engine import Engine
    from .hal.ports import ModulePort

_MOST_READS = const(16)  # in one step
_SAME_EPOCH_MS = const(25)
_LONGEST_LEAD_MS = const(1100)  # Further ahead, it is not that the first receiver's bytes are yet to be read.


class SecondIntake:
    def __init__(self, port: "ModulePort", module: "ModulePort", engine: "Engine") -> None:
        assert engine.second_antenna
        self._port, self._module, self._engine = port, module, engine
        self._sink = engine.second_antenna.second_stream.sink

    def read(self) -> bool:
        """True if there were any bytes. Both receivers hear the set-up, so they share a baud rate."""
        if self._port.baud != self._module.baud:
            self._port.set_baud(self._module.baud)
        for reads in range(_MOST_READS):
            data = b"" if self._is_ahead() else self._port.read()
            if not data:
                return bool(reads)
            self._engine.feed_second_antenna(data)
        return True

    def _is_ahead(self) -> bool:
        """Its next epoch would replace the one that the first receiver's waiting bytes need."""
        if self._sink.is_open or self._sink.time_ms is None or not self._module.waiting():
            return False
        return _SAME_EPOCH_MS < elapsed_ms(self._sink.time_ms, self._engine.rover.time_ms) < _LONGEST_LEAD_MS
