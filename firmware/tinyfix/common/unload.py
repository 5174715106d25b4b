"""Gives back the heap of a module that is needed only before the flight."""

import sys


def unload(name: str) -> None:
    """Only MicroPython is short of heap; elsewhere a second import would only confuse."""
    if sys.implementation.name == "micropython" and name in sys.modules:
        # The collector takes any stray word for a pointer. One that met a function would keep the whole module.
        sys.modules.pop(name).__dict__.clear()
        package, _, module = name.rpartition(".")
        delattr(sys.modules[package], module)
