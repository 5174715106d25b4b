"""The link step: makes the firmware, which is written for people, small enough for a board's heap.

1. `sources` reads each module, and drops what only people and type checkers read.
2. `scopes` gives every global its module's name, so that modules can share one namespace.
3. `inlining` puts numbers and one-line accessors where they are used, and drops what is then unused.
4. `naming` shortens the names that no traceback shows and no user calls.
5. `units` joins the modules that load together.
"""

from .inlining import drop_unused, inline
from .naming import linked_names, shorten_attributes
from .scopes import qualify
from .sources import read_modules
from .units import join


def link(with_machine_code: bool) -> dict[str, str]:
    """The linked package's source, by path. Without machine code, viper functions become plain Python."""
    modules = read_modules(with_machine_code)
    qualify(modules)
    inline(modules)
    drop_unused(modules)
    shorten_attributes(modules)
    return join(modules, linked_names(modules))
