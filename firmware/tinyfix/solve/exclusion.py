"""Fault exclusion in slices: first of single satellites, and then of whole constellations."""

from ..common.compat import TYPE_CHECKING
from .raim import Raim

if TYPE_CHECKING:
    from collections.abc import Generator

    from .raim import ResidualTest
    from .row import Row


def exclude_faults(groups: "list[list[Row]]", least_factor: float) -> "Generator[None, None, ResidualTest | None]":
    """RAIM on single rows, and if that leaves large residuals, on whole constellations."""
    raim = Raim(groups, least_factor, True)
    while not raim.is_done:
        raim.advance()
        yield
    if len(groups) > 1 and not (raim.test and raim.test.is_clear()):
        from .group_fault import CulpritSearch

        search = CulpritSearch(groups)
        while search.trials:
            yield
            search.try_next()
        sound = search.sound_groups()
        if sound:
            raim = Raim(sound, least_factor, True)
            while not raim.is_done:
                raim.advance()
                yield
    return raim.test
