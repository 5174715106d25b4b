"""Calls a function every few milliseconds, between any two bytecodes."""

import sys

import machine

from ...common.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_TICK_MS = const(20)


def start_ticker(function: "Callable[[], None]") -> "Any":
    """Gives the timer, whose `deinit` ends it."""

    def call(_: object) -> None:
        try:
            function()
        except (RuntimeError, MemoryError):  # The work that it broke into has left no stack or no heap, for now.
            pass

    timer = machine.Timer(0 if sys.platform == "esp32" else -1)
    timer.init(period=_TICK_MS, callback=call)
    return timer
