"""An engine for a program that has other tasks, which must not wait for a whole epoch."""

from ..common.compat import TYPE_CHECKING
from ..engine import Engine, feed_in_steps
from ..settings import Settings
from .preload import preload, preload_decoders

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..fix import Fix
    from ..wire.framer import Data


class SteppedEngine(Engine):
    def __init__(self, settings: Settings | None = None) -> None:
        """It loads all its code now, which takes a Pico a second."""
        settings = settings or Settings()
        super().__init__(settings)
        preload(settings)
        preload_decoders()
        self.budget.open(True)

    def steps(self, data: "Data") -> "Iterator[Fix | None]":
        """As `feed_rover`, but it yields each fix at once, and None wherever other tasks may run. Go on to its end."""
        return feed_in_steps(self, data)
