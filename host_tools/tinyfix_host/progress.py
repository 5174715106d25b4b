"""A progress bar on a terminal, and nothing of it anywhere else."""

import sys
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")


def with_progress(
    items: Iterable[Item], total: float | None, position: Callable[[], float] | None = None
) -> Iterator[Item]:
    """`position` tells how much of `total` is done, in bytes; without it, items are counted."""
    if not sys.stderr.isatty():
        yield from items
        return
    from tqdm import tqdm

    with tqdm(total=total, unit="B" if position else "", unit_scale=bool(position), leave=False, delay=0.5) as bar:
        for item in items:
            bar.update(position() - bar.n if position else 1)
            yield item
