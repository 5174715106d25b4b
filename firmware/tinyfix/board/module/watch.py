"""Sets the module up at the start, and whenever its raw measurements stop: it may have restarted."""

from ...common.compat import TYPE_CHECKING, const
from .check import check_module
from .setup import ModuleSetup

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from ...engine import Engine
    from ...settings import Settings
    from ..hal.ports import ModulePort
    from ..intake import Intake

_SILENT_MS = const(3000)
_SILENT_EPOCHS = const(3)


class ModuleWatch:
    def __init__(
        self,
        settings: "Settings",
        port: "ModulePort",
        engine: "Engine",
        intake: "Intake",
        clock_ms: "Callable[[], int]",
        say: "Callable[[str], None]",
    ) -> None:
        self._settings, self._port, self._intake, self._clock_ms, self._say = settings, port, intake, clock_ms, say
        self._engine = engine
        self._setup: Iterator[None] | None = None
        self._check: Iterator[str] | None = None
        self._heard = bytearray()
        self._done_at_ms: int | None = None
        self._may_reset = True

    def step(self, now_ms: int, data: bytes) -> None:
        if self._setup:
            self._heard.extend(data)
            if next(self._setup, True):
                self._setup, self._heard, self._done_at_ms = None, bytearray(), now_ms
        elif self._done_at_ms is None or self._is_silent(now_ms, self._done_at_ms):
            self._setup, self._check = self._set_up(), None
        elif self._check:
            finding = next(self._check, None)
            if finding:
                self._say(finding)
            elif finding is None:
                self._check = None

    def _set_up(self) -> "Iterator[None]":
        setup = ModuleSetup(self._settings, self._port, self._heard, self._clock_ms, self._say)
        setup.may_reset = self._may_reset
        yield from setup.run(lambda: self._intake.epochs)
        self._may_reset, period_ms = setup.may_reset, 1000 // self._settings.rate_hz
        if setup.model:
            self._check = check_module(
                setup.model, period_ms, self._port.baud, self._engine, self._intake, self._clock_ms
            )

    def _is_silent(self, now_ms: int, done_at_ms: int) -> bool:
        patience_ms = max(_SILENT_MS, _SILENT_EPOCHS * self._intake.period_ms)
        return now_ms - done_at_ms >= _SILENT_MS and now_ms - self._intake.epoch_at_ms >= patience_ms
