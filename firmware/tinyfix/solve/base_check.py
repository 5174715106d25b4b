"""Checks the corrections: for a bad satellite at the base, a wrong base position, and a base that moves."""

from math import sqrt

from ..compat import TYPE_CHECKING, const
from ..fix import BAD_CORRECTIONS, BASE_MISPLACED
from ..gpstime import elapsed_ms
from .algebra import TRACK, solve
from .integrity import screen
from .noise import model_variance_m2, orbit_variance_m2

if TYPE_CHECKING:
    from collections.abc import Iterator

    from .algebra import Row
    from .corrections import Correction
    from .receiver import Receiver

_EVERY_MS = const(10000)
_SETTLING_MS = const(100000)
# SPP itself can be this far off under a strong ionosphere, with residuals that show nothing.
_ACROSS_M = const(12)
_UP_M = const(35)
_MOVED_M = 1.5
_UNFIT_SPREAD = const(36)  # no ionosphere leaves residuals this large: the corrections fit no position
_ODD_SPREAD = const(9)  # above this, a large shift says more about the corrections than about the position
_MOST_FACTOR = const(4)  # residuals widen the test of the shift by no more, or a misfit would excuse itself


class BaseCheck:
    """Of one station at one stated position."""

    def __init__(self, corrections: "dict[int, Correction]", announced_m: float = 0.0) -> None:
        """`announced_m` is how far this position lies from the one that the station stated before."""
        self._corrections = corrections
        self._announced_m = announced_m
        self._is_unfit = False
        self._far_m = self._moved_m = 0.0
        self._bad: set[int] = set()
        self._checked_ms: int | None = None
        self._has_jumped = False
        self._strays = 0

    def misplaced_m(self) -> float:
        """How far the base is from where it says, if that is too far to use it. Else 0."""
        return self._far_m or self._moved_m

    def refusal(self) -> str:
        """Why the corrections must not be used. Empty if they may."""
        return BAD_CORRECTIONS if self._is_unfit else BASE_MISPLACED if self.misplaced_m() else ""

    def note(self, key: int, old: "Correction | None", new: "Correction") -> None:
        """A correction is about to replace another."""
        if self._moved_m:
            new.settled_m = old.settled_m if old else None
        elif old and old.settled_m is not None:
            gain = min(abs(elapsed_ms(new.time_ms, old.time_ms)) / _SETTLING_MS, 0.3)
            new.settled_m = old.settled_m + gain * min(max(new.prc_m - old.settled_m, -2.0), 2.0)
        if not key & 3:
            self._strays += new.settled_m is not None and abs(new.prc_m - new.settled_m) > 1.0
            self._has_jumped = self._has_jumped or old is None or abs(new.prc_m - old.prc_m) > 3.0
        if key >> 2 in self._bad:
            new.issue = -1

    def run(self, rover: "Receiver") -> "Iterator[None]":
        """After new corrections. Does only what they call for, and pauses between the slow steps."""
        if self._moved_m or 4 * self._strays > len(rover.seen):
            self._moved_m = self._movement_m(rover)
            if self._moved_m and abs(self._moved_m - self._announced_m) < self._announced_m / 3:
                self._settle()  # the measurements have caught up with the stated position
            yield
        self._strays = 0
        if (
            self._has_jumped
            or self._checked_ms is None
            or abs(elapsed_ms(rover.time_ms, self._checked_ms)) >= _EVERY_MS
        ):
            yield from self._compare_with_spp(rover)
            self._has_jumped, self._checked_ms = False, rover.time_ms

    def _compare_with_spp(self, rover: "Receiver") -> "Iterator[None]":
        """Solve for the position that the corrections alone add: DGNSS minus SPP.

        It is SPP's own error unless the base is not where it says. A correction that does not fit
        it is a bad satellite at the base.
        """
        groups: dict[int, list[Row]] = {}
        for track in rover.seen:
            correction, fit = self._corrections.get(track.key), track.fit
            if correction and fit:
                delay_m = (fit.base or fit).ionosphere_m
                weight = 1 / (
                    correction.variance_m2 + orbit_variance_m2(track.key >> 8) + model_variance_m2(delay_m) + 2
                )
                trust = 1e-6 if track.key >> 2 in self._bad else 1.0
                east, north, up = fit.direction()
                row = [east, north, up, correction.prc_m + delay_m, weight * trust, weight, track]
                groups.setdefault(track.key >> 8, []).append(row)
        verdict = yield from screen(list(groups.values()), 1.0)
        if verdict is None:
            return
        judged = {row[TRACK].key >> 2 for rows in groups.values() if len(rows) > 1 for row in rows}
        self._bad = judged - {influence[0][TRACK].key >> 2 for influence in verdict.influences}
        self._bad |= {row[TRACK].key >> 2 for row in verdict.excluded}
        for key, correction in self._corrections.items():
            if key >> 2 in self._bad:
                correction.issue = -1
        verdict.solution.variance_factor = min(verdict.solution.variance_factor, _MOST_FACTOR)
        (east, north, up), (east_m2, north_m2, up_m2) = verdict.solution.shift, verdict.solution.variances()
        across_m2 = east * east + north * north
        too_far = across_m2 > max(25 * (east_m2 + north_m2), _ACROSS_M**2) or up * up > max(25 * up_m2, _UP_M**2)
        was_wrong, shift_m = self._is_unfit or self._far_m, sqrt(across_m2 + up * up)
        self._is_unfit = verdict.spread > (_ODD_SPREAD if too_far else _UNFIT_SPREAD) or verdict.excludes_too_many()
        self._far_m = shift_m if too_far and not self._is_unfit else 0.0
        # A base that agrees with SPP far better than it did before it moved has moved to the right place.
        if not (too_far or self._is_unfit) and (was_wrong or 3 * shift_m < self._moved_m):
            self._settle()

    def _settle(self) -> None:
        """Take the corrections as they are now for those of a base that stands where it says."""
        self._moved_m = self._announced_m = 0.0
        for correction in self._corrections.values():
            correction.settled_m = correction.prc_m

    def _movement_m(self, rover: "Receiver") -> float:
        """How far the corrections have left their settled values, if a move explains that. Else 0.

        This sees moves that SPP is too coarse to show.
        """
        groups: dict[int, list[Row]] = {}
        for track in rover.seen:
            correction = self._corrections.get(track.key)
            if track.fit and correction and correction.issue >= 0 and correction.settled_m is not None:
                east, north, up = track.fit.direction()
                weight, change_m = 1 / correction.variance_m2, correction.prc_m - correction.settled_m
                groups.setdefault(correction.time_ms, []).append([east, north, up, change_m, weight, weight, None])
        solution = solve(groups.values())
        if solution is None or solution.redundancy < 2:
            return 0.0
        # Few ranges to spare can agree by luck.
        gate = (25 + 400 / solution.redundancy**2) * (sum(solution.weighted_squares()) / solution.redundancy + 0.01)
        moved_m = sqrt(
            sum(m * m for m, variance in zip(solution.shift, solution.variances()) if m * m > gate * variance)
        )
        return moved_m if moved_m > _MOVED_M else 0.0
