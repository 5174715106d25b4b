"""Gives back the heap of a module that has done its job."""

import sys


def unload(name: str) -> None:
    """Only MicroPython is short of heap; elsewhere a second import would only confuse."""
    if sys.implementation.name == "micropython" and sys.modules.pop(name, None):
        package, _, module = name.rpartition(".")
        delattr(sys.modules[package], module)
