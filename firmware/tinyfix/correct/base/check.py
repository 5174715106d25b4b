"""Checks the corrections: for a bad satellite at the base, a wrong base position, and a base that moves."""

from math import sqrt

from ...common.compat import TYPE_CHECKING, const
from ...common.gnss import MOST_BANDS, band_kind, band_of, first_band_key, satellite_of
from ...common.gpstime import elapsed_ms, week_elapsed_ms
from ...fix import BAD_CORRECTIONS, BASE_MISPLACED
from ...solve.exclusion import exclude_faults
from ...solve.raim import EXCLUDED_SHARE
from ...solve.row import Row
from ...track.noise import orbit_variance_m2, unaided_model
from ...track.sky_view import fit_of
from ..correction import FOUND_BAD

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ...solve.raim import ResidualTest
    from ...track.signal import Track
    from ...track.sky_view import Fits, SkyView
    from ..correction import Correction

# The comparison with SPP.
_EVERY_MS = const(10000)
_SATELLITES_PER_SLICE = const(16)
_JUMP_M = 3.0  # A correction that jumps by more brings the comparison forward.
_UNMODELLED_M2 = const(2)
# SPP itself can be this far off under a strong ionosphere, with residuals that show nothing.
_ACROSS_M = const(12)
_UP_M = const(35)
_SHIFT_VARIANCES = const(25)
_MOST_FACTOR = const(4)  # Residuals widen the test of the shift by no more, or a misfit would excuse itself.
_UNFIT_VARIANCE = const(36)  # No ionosphere leaves residuals this large: the corrections fit no position.
_ODD_VARIANCE = const(9)  # Above this, a large shift says more about the corrections than about the position.
_MENDED_RATIO = const(3)  # A base that agrees with SPP this much better than its move has moved to the right place.

# The test for movement, against each correction's settled value.
_SETTLING_MS = const(100000)  # Shorter lets a slow move settle in; longer takes the ionosphere for one.
_LONGEST_SETTLING_STEP_MS = const(30000)
_MOST_SETTLING_STEP_MM = const(2000)
_STRAY_MM = const(1000)
_STRAY_DIVISOR = const(4)  # The test runs when more than a quarter of the corrections stray.
_STILL_M = 0.5  # between two comparisons
_ANNOUNCED_DIVISOR = const(3)


class BaseCheck:
    """Of one station at one stated position."""

    def __init__(self, corrections: "dict[int, Correction]", view: "SkyView", announced_m: float = 0.0) -> None:
        """`announced_m` is how far this position lies from the one that the station stated before."""
        self._corrections, self._view = corrections, view
        self.announced_m = announced_m
        self._is_unfit = self._was_sound = False
        self._far_m = self._moved_m = self._moved_then_m = 0.0
        self._bad_satellites: set[int] = set()
        self._compared_ms: int | None = None
        self._has_jumped = False
        self._strays = 0

    def misplaced_m(self) -> float:
        """How far the base is from where it says, if that is too far to use it. Else 0."""
        return self._far_m or self._moved_m

    def objection(self) -> str:
        """Why the corrections must not be used. Empty if they may."""
        return BAD_CORRECTIONS if self._is_unfit else BASE_MISPLACED if self.misplaced_m() else ""

    def note_successor(self, key: int, old: "Correction | None", new: "Correction") -> None:
        """A correction is about to replace another."""
        prc_mm, settled_mm = int(1000 * new.prc_m), old.settled_mm if old else None
        if old and settled_mm is not None and not self._moved_m:
            since_ms = min(abs(week_elapsed_ms(new.epoch_ms, old.epoch_ms)), _LONGEST_SETTLING_STEP_MS)
            step_mm = min(max(prc_mm - settled_mm, -_MOST_SETTLING_STEP_MM), _MOST_SETTLING_STEP_MM)
            settled_mm += (step_mm * since_ms + _SETTLING_MS // 2) // _SETTLING_MS
        elif not self._moved_m:
            settled_mm = prc_mm
        new.settled_mm = settled_mm
        if not band_of(key) or self._telling_key(key) == key:
            self._strays += settled_mm is not None and abs(prc_mm - settled_mm) > _STRAY_MM
            self._has_jumped = self._has_jumped or old is None or abs(new.prc_m - old.prc_m) > _JUMP_M
        if satellite_of(key) in self._bad_satellites:
            new.issue = FOUND_BAD

    def run(self, base_fits: "Fits") -> "Iterator[None]":
        """After new corrections have come."""
        rover = self._view.rover
        if self._test_movement():
            yield
        if (
            self._has_jumped
            or self._compared_ms is None
            or abs(elapsed_ms(rover.time_ms, self._compared_ms)) >= _EVERY_MS
        ):
            by_clock: dict[int, list[Row]] = {}
            tracks = rover.seen
            for first in range(0, len(tracks), _SATELLITES_PER_SLICE):
                self._add_comparison_rows(by_clock, tracks[first : first + _SATELLITES_PER_SLICE], base_fits)
                yield
            groups = list(by_clock.values())
            self._judge_comparison(groups, (yield from exclude_faults(groups, 1.0)), rover.time_ms)

    def _test_movement(self) -> bool:
        """This sees moves that SPP is too coarse to show. False if the new corrections called for no test."""
        strays, self._strays = self._strays, 0
        if not self._moved_m and _STRAY_DIVISOR * strays <= len(self._view.rover.seen):
            return False
        from .movement import movement_m

        telling = [self._telling_key(track.key) for track in self._view.rover.seen]
        self._moved_m = movement_m(telling, self._corrections, self._view.fits)
        if self._moved_m and abs(self._moved_m - self.announced_m) < self.announced_m / _ANNOUNCED_DIVISOR:
            self._settle()  # The measurements have caught up with the stated position.
        return True

    def _add_comparison_rows(self, groups: dict[int, list[Row]], tracks: "list[Track]", base_fits: "Fits") -> None:
        """These solve for the position that the corrections alone add, which is DGNSS minus SPP."""
        for track in tracks:
            key, fit = self._telling_key(track.key), fit_of(self._view.fits, track.key)
            correction = self._corrections.get(key)
            if correction and fit:
                delay_m, model_m2 = unaided_model(fit_of(base_fits, key) or fit, key)
                variance_m2 = correction.base_variance_m2() + orbit_variance_m2(key) + model_m2
                weight = 1 / (variance_m2 + _UNMODELLED_M2)
                share = EXCLUDED_SHARE if satellite_of(key) in self._bad_satellites else 1.0
                east, north, up = fit.direction()
                row = Row(key, east, north, up, correction.prc_m + delay_m, weight * share, weight)
                groups.setdefault(band_kind(key), []).append(row)

    def _judge_comparison(self, groups: list[list[Row]], test: "ResidualTest | None", now_ms: int) -> None:
        """That position is SPP's own error, unless the base is not where it says."""
        self._has_jumped, self._compared_ms = False, now_ms
        if test is None:
            return
        self._mark_bad_satellites(groups, test)
        solution = test.solution
        solution.variance_factor = min(solution.variance_factor, _MOST_FACTOR)
        (east, north, up), (east_m2, north_m2, up_m2) = solution.shift, solution.variances()
        across_m2 = east * east + north * north
        is_far = across_m2 > max(_SHIFT_VARIANCES * (east_m2 + north_m2), _ACROSS_M * _ACROSS_M)
        is_far = is_far or up * up > max(_SHIFT_VARIANCES * up_m2, _UP_M * _UP_M)
        # Settled values mean nothing if they come from unfit corrections, or from a base that was never in its place.
        is_unsettled, shift_m = self._is_unfit or (self._far_m and not self._was_sound), sqrt(across_m2 + up * up)
        is_still, self._moved_then_m = abs(self._moved_m - self._moved_then_m) < _STILL_M, self._moved_m
        self._is_unfit = test.unit_variance > (_ODD_VARIANCE if is_far else _UNFIT_VARIANCE) or test.excludes_too_many()
        self._far_m = shift_m if is_far and not self._is_unfit else 0.0
        if not (is_far or self._is_unfit):
            if is_unsettled or (is_still and _MENDED_RATIO * shift_m < self._moved_m):
                self._settle()
            self._was_sound = self._was_sound or not self._moved_m

    def _telling_key(self, key: int) -> int:
        """One band speaks for a satellite: the lowest that has a correction."""
        for each in range(first_band_key(key), first_band_key(key) + MOST_BANDS):
            if each in self._corrections:
                return each
        return key

    def _mark_bad_satellites(self, groups: list[list[Row]], test: "ResidualTest") -> None:
        """Those that were tested, and then excluded alone or with their constellation."""
        bad = {satellite_of(row.key) for rows in groups if len(rows) > 1 for row in rows}
        for row in test.rows:
            bad.discard(satellite_of(row.key))
        for row in test.excluded:
            bad.add(satellite_of(row.key))
        for key, correction in self._corrections.items():
            if satellite_of(key) in bad:
                correction.issue = FOUND_BAD
        self._bad_satellites = bad

    def _settle(self) -> None:
        """Take the corrections as they are now for those of a base that stands where it says."""
        self._moved_m = self.announced_m = 0.0
        for correction in self._corrections.values():
            correction.settled_mm = int(1000 * correction.prc_m)
