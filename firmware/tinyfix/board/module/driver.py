"""The GNSS module on its UART, for a program of the user's own."""

import time

from ...common.compat import TYPE_CHECKING
from ...settings import Settings
from ..hal.hardware import Uart
from .setup import ModuleSetup

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

_ticks: "Any" = time


class Module:
    model = ""  # Its name, once it has accepted the set-up.

    def __init__(self, settings: Settings | None = None) -> None:
        self._settings = settings = settings or Settings()
        self._uart = Uart(settings.module_uart, settings.module_baud, settings.module_buffer_bytes, 0)

    def set_up(self, say: "Callable[[str], None]" = print) -> "Iterator[None]":
        """Find the module, and switch its raw output on. It yields wherever it would wait."""
        heard, start = bytearray(), _ticks.ticks_ms()
        setup = ModuleSetup(self._settings, self._uart, heard, lambda: _ticks.ticks_diff(_ticks.ticks_ms(), start), say)
        for _ in setup.run(int):
            heard.extend(self._uart.read())
            yield
        self.model = setup.model

    def read(self) -> bytes:
        """Up to 255 of the bytes that have come. It never waits."""
        return self._uart.read()
