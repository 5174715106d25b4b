"""Finds a whole constellation, or all further bands, at fault. Too many rows for reweighting to outvote."""

from ..compat import TYPE_CHECKING, const
from .algebra import FULL_WEIGHT, TRACK, WEIGHT, solve
from .integrity import Verdict

if TYPE_CHECKING:
    from collections.abc import Generator

    from .algebra import Row

    Groups = list[list[Row]]

_CLEANER = const(16)  # leaving the culprit out must divide the residuals' variance by this
_LEAST_SPARE = const(2)  # with fewer satellites to spare, the rest could agree by luck
_CLEAN_SPREAD = const(4)


def without_culprit(groups: "Groups") -> "Generator[None, None, Groups | None]":
    """Fresh copies of the rows that are left, if exactly one part spoils the whole. Pauses between trials."""
    groups = [[row[:WEIGHT] + [row[FULL_WEIGHT]] + row[FULL_WEIGHT:] for row in rows] for rows in groups]
    whole = solve(groups)
    if whole is None:
        return None
    most_spread = Verdict(whole).spread / _CLEANER
    trials = [
        [rows for rows in groups if rows[0][TRACK].key >> 8 != system]
        for system in sorted({rows[0][TRACK].key >> 8 for rows in groups})
    ]
    first_bands = [rows for rows in groups if not rows[0][TRACK].key & 3]
    if len(first_bands) < len(groups):
        trials.insert(0, first_bands)
    spreads = []
    for index, rest in enumerate(trials):
        yield
        solution = solve(rest)
        verdict = Verdict(solution) if solution else None
        if verdict and verdict.spare_satellites() >= _LEAST_SPARE and verdict.spread < most_spread:
            if rest is first_bands:
                return rest
            spreads.append((verdict.spread, index))
    spreads.sort()
    # Two constellations that are each sound alone, and disagree, do not tell which is right.
    if not spreads or (len(spreads) > 1 and spreads[1][0] < _CLEAN_SPREAD):
        return None
    return trials[spreads[0][1]]
