"""Recorded bytes, as the host hands them to a runtime."""

import json

from ..common.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, BinaryIO

# The channels.
ROVER = const(0)
CORRECTIONS = const(1)
END = const(2)
SECOND_ANTENNA = const(3)
IMU = const(4)


def serve(source: "BinaryIO", sink: "BinaryIO", driver: "Callable[[Any], Any]") -> None:
    """Read a line of settings as JSON, then records: a channel, a 16-bit length, and the bytes."""
    replay = driver(json.loads(source.readline()))
    while True:
        head = source.read(3)
        if len(head) < 3:
            return
        sink.write(replay.take(head[0], source.read(head[1] << 8 | head[2])))
