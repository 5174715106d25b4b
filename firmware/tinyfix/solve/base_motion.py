"""Tells a base that has moved from one whose ranges are merely noisy."""

from math import sqrt

from ..compat import TYPE_CHECKING
from .algebra import solve

if TYPE_CHECKING:
    from .algebra import Row
    from .corrections import Correction
    from .receiver import Track


def movement_m(tracks: "list[Track]", corrections: "dict[int, Correction]") -> float:
    """How far the corrections have left their settled values, if a move explains that. Else 0."""
    groups: dict[int, list[Row]] = {}
    for track in tracks:
        correction = corrections.get(track.key)
        if track.fit and correction and correction.issue >= 0 and correction.settled_m is not None:
            east, north, up = track.fit.direction()
            weight, change_m = 1 / correction.variance_m2, correction.prc_m - correction.settled_m
            groups.setdefault(correction.time_ms, []).append([east, north, up, change_m, weight, weight, None])
    solution = solve(groups.values())
    if solution is None or solution.redundancy < 2:
        return 0.0
    # Few ranges to spare can agree by luck.
    gate = (25 + 400 / solution.redundancy**2) * (sum(solution.weighted_squares()) / solution.redundancy + 0.01)
    clear_m2 = [m * m for m, variance in zip(solution.shift, solution.variances()) if m * m > gate * variance]
    return sqrt(sum(clear_m2))
