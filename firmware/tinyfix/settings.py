"""The settings that an engine or a board runs with. `config.table` lists them."""

from .common.compat import TYPE_CHECKING
from .common.errors import SettingError
from .common.unload import unload

if TYPE_CHECKING:
    from typing import Any

    __all__ = ["SettingError", "Settings"]


class Settings:
    """`Settings(smoothing_s=50)`: the defaults, with checked changes. Values may be given as text."""

    def __init__(self, **changes: "Any") -> None:
        from .config.check import with_defaults

        for name, value in with_defaults(changes).items():
            setattr(self, name, value)
        unload("tinyfix.config.check")

    if TYPE_CHECKING:

        def __setattr__(self, name: str, value: Any) -> None: ...
        def __getattr__(self, name: str) -> Any: ...
