"""The places where the firmware can run. Each takes deliveries, and gives NMEA and then a summary."""

from collections.abc import Iterable, Iterator
from importlib import import_module
from typing import Any

from ..inputs.feed import Delivery

NAMES = ("cpython", "float32", "micropython", "pico")


def run(runtime: str, deliveries: Iterable[Delivery], changes: dict[str, Any]) -> Iterator[bytes]:
    """Whole lines. The last one is `#` and the JSON of `tinyfix.harness.replay`."""
    output: Iterator[bytes] = import_module(f".{runtime}", __name__).run(deliveries, changes)
    return output
