"""Sets the module up at the start, and whenever its raw measurements stop: it may have restarted."""

from ..compat import TYPE_CHECKING, const
from ..unload import unload

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from ..settings import Settings
    from .intake import Intake
    from .ports import ModulePort

_SILENT_MS = const(3000)
_SILENT_EPOCHS = const(3)


class ModuleWatch:
    def __init__(
        self,
        settings: "Settings",
        port: "ModulePort",
        intake: "Intake",
        clock_ms: "Callable[[], int]",
        say: "Callable[[str], None]",
    ) -> None:
        self._settings, self._port, self._intake, self._clock_ms, self._say = settings, port, intake, clock_ms, say
        self._setup: Iterator[None] | None = None
        self._heard = bytearray()
        self._done_at_ms: int | None = None

    def step(self, now_ms: int, data: bytes) -> None:
        if self._setup:
            self._heard.extend(data)
            if next(self._setup, True):
                self._setup, self._heard, self._done_at_ms = None, bytearray(), now_ms
                unload("tinyfix.board.module_setup")
        elif self._done_at_ms is None or self._is_silent(now_ms, self._done_at_ms):
            from .module_setup import ModuleSetup

            setup = ModuleSetup(self._settings, self._port, self._heard, self._clock_ms, self._say)
            self._setup = setup.run(lambda: self._intake.epochs)

    def _is_silent(self, now_ms: int, done_at_ms: int) -> bool:
        patience_ms = max(_SILENT_MS, _SILENT_EPOCHS * self._intake.period_ms)
        return now_ms - done_at_ms >= _SILENT_MS and now_ms - self._intake.epoch_at_ms >= patience_ms
