"""The link step: makes the firmware, which is written for people, small enough for a board's heap.

1. `reading` reads each module, and drops what only people and type checkers read.
2. `scopes` gives every global its module's name, so that modules can share one namespace.
3. `records` turns plain records into lists.
4. `inlining` puts numbers, texts and one-line accessors where they are used, and drops what is then unused.
5. `flattening` turns list comprehensions into loops.
6. `folding` puts a function that is called from one place into that place.
7. `naming` shortens the names that no user calls, and lists them for tracebacks.
8. `pooling` lets plain classes share a type.
9. `units` joins the modules that load together, and moves code out of the core if only one feature calls it.

A pass leaves alone what `effects` cannot show to be safe. `refusals` has what no pass could follow.
"""

import hashlib
import json
import sys
from functools import cache
from pathlib import Path

from tinyfix import __version__

from ..cache import remembered
from ..firmware_files import firmware_texts
from .flattening import flatten_comprehensions
from .folding import fold_single_calls
from .inlining import drop_unused, inline
from .naming import Naming
from .pooling import pool_classes
from .reading import RP2040, read_modules
from .records import lower_records
from .refusals import refuse_unprovable
from .scopes import qualify
from .units import find_units, hand_over, join

NAMES_FILE = "tinyfix/names.txt"


@cache
def link(architecture: str | None) -> dict[str, str]:
    """The linked package's files, by path. With no architecture, viper functions become plain Python."""
    texts, kind = firmware_texts(), {None: "plain", RP2040: RP2040}.get(architecture, "viper")
    linker = [path.read_text(encoding="utf-8") for path in sorted(Path(__file__).parent.glob("*.py"))]
    digest = hashlib.sha256(json.dumps([texts, linker, __version__, sys.version]).encode()).hexdigest()
    return remembered(f"linked-{kind}", digest, lambda: link_texts(texts, architecture))


def link_texts(texts: dict[str, str], architecture: str | None) -> dict[str, str]:
    """Raises `LinkError` where the result might not do what the modules of these dotted names do."""
    modules = read_modules(texts, architecture)
    refuse_unprovable(modules)
    qualify(modules)
    lower_records(modules)
    inline(modules)
    drop_unused(modules)
    flatten_comprehensions(modules)
    hand_over(modules)
    units = find_units(modules)
    fold_single_calls(modules, units)
    naming = Naming(modules, units)
    pool_classes(modules, units, naming.of_globals)
    return join(modules, units, naming.of_globals) | {NAMES_FILE: naming.table()}
