"""Decides whether proposed integers may be called fixed."""

from math import log

from ..common.compat import TYPE_CHECKING, const
from ..common.gpstime import elapsed_ms

if TYPE_CHECKING:
    from .evidence import Integers

# Each unit of evidence divides the failure rate by e, and delays a fix on one band by some 15 s.
SURE_EVIDENCE = 8.0  # Wrong integers reach this in at most one of 3,000 searches,
WEAK_EVIDENCE = 5.0  # and this in one of 150. An earlier search must then have found the same ones,
_EARLIER_EVIDENCE = 3.0  # with at least this.
_CONFIRMING_MS = const(15000)  # So much data must have come between the two.
_FEWEST_SHARED = const(4)  # double differences, for two sets to count as the same


class Acceptance:
    def __init__(self) -> None:
        self._weak: Integers = []
        self._weak_ms = self._proposals = 0

    def accepts(self, integers: "Integers", evidence: float, now_ms: int) -> bool:
        self._proposals += 1
        if evidence < _EARLIER_EVIDENCE:
            return False
        if not _are_same(self._weak, integers):
            self._weak, self._weak_ms = integers, now_ms
        if elapsed_ms(now_ms, self._weak_ms) >= _CONFIRMING_MS:
            return evidence >= WEAK_EVIDENCE
        return evidence >= SURE_EVIDENCE + log(self._proposals)  # Each one that was refused was a try for chance.


def _are_same(earlier: "Integers", later: "Integers") -> bool:
    """Each group's clock takes up a number of cycles that all its signals share."""
    offsets: dict[int, int] = {}
    shared = set()
    for difference, cycles in later:
        for old, old_cycles in earlier:
            if old is difference:
                shared.add(difference.key)
                if offsets.setdefault(difference.group, cycles - old_cycles) != cycles - old_cycles:
                    return False
    return len(shared) - len(offsets) >= _FEWEST_SHARED
