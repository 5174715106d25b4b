"""The firmware package, imported."""

from collections.abc import Iterable, Iterator
from typing import Any

from tinyfix.harness.records import END
from tinyfix.harness.replay import Replay

from ..inputs.feed import Delivery


def run(deliveries: Iterable[Delivery], changes: dict[str, Any], driver: type[Replay] = Replay) -> Iterator[bytes]:
    replay = driver(changes)
    for channel, data, _ in deliveries:
        if output := replay.take(channel, data):
            yield output
    yield from replay.take(END, b"").splitlines(keepends=True)
