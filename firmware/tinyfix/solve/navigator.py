"""One epoch, from smoothed measurements to a fix.

Every epoch, the carrier moves the filter on. A *round* then renews orbits, works in corrections,
and steers the filter by a tested code position. At a low rate each epoch has a whole round. At a
high rate a round is spread over a second or two, since smoothed code has no news to tell sooner.
"""

from ..compat import TYPE_CHECKING, const
from ..fix import DGNSS, ESTIMATED, INCONSISTENT, NO_EPHEMERIDES, SPP, TOO_FEW_SATELLITES, Fix
from ..gnss import TICK_S
from ..gpstime import FAST_STEP_MS, elapsed_ms
from . import motion
from .algebra import TRACK
from .cold_start import first_anchor
from .filter import Filter
from .integrity import UNBOUNDED_M
from .positioning import LEAST_FACTOR, Positioning
from .ranging import Ranges
from .sky_view import SkyView
from .summary import Summary

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..settings import Settings
    from ..sky.ephemeris import EphemerisStore
    from .corrections import Corrections
    from .receiver import Receiver, Track

_ROUND_MS = const(1000)
_FASTEST_ROUND_MS = const(2000)  # from 7 Hz up
_FEW = const(10)  # satellites that carry the position between two rounds
_LOST_MS = const(10000)  # with no position for this long, the anchor may be anywhere
_NEAR_M = const(600)
_FAR_M = const(3000)


class Navigator:
    def __init__(
        self, settings: "Settings", store: "EphemerisStore", rover: "Receiver", corrections: "Corrections"
    ) -> None:
        self.view = SkyView(settings, store, corrections)
        self.summary = Summary(settings)
        self.filter = Filter()
        # Without the carrier, no measured motion may smooth the position either.
        self._filters = bool(settings.filter and settings.smoothing_s)
        self._coast_ms = int(1000 * settings.coast_s)
        self._ionosphere_free = settings.ionosphere_free
        self._rover, self._corrections = rover, corrections
        self._positioning = Positioning()
        self._tracks: list[Track] = []
        self._few: list[Track] = []
        self._round: Iterator[None] | None = None
        self._time_ms = self._since_round_ms = self._base_ms = 0
        self._since_code_ms: int | None = None  # since the last position that passed its test
        self._paused = False
        self._quality = SPP
        self._protection_m = 0.0, 0.0

    def solve(self, tracks: "list[Track]") -> Fix:
        step_ms = elapsed_ms(self._rover.time_ms, self._time_ms)
        self._time_ms, self._tracks = self._rover.time_ms, tracks
        if self._since_code_ms is None or self._since_code_ms >= _LOST_MS or not 0 < step_ms <= 300000:
            step_ms = 0
            self._start_afresh()
        else:
            self._since_code_ms += step_ms
        fix = Fix()
        if self.view.anchor:
            if 0 < step_ms <= FAST_STEP_MS and self._filters:
                self._fast_epoch(step_ms)
            else:
                self._whole_epoch(step_ms)
            self._report(fix, step_ms)
            self._keep_anchor_near()
        else:
            known = sum(self.view.store.select(track.key >> 2) is not None for track in tracks)
            fix.reason = TOO_FEW_SATELLITES if len(tracks) < 4 else NO_EPHEMERIDES if known < 4 else INCONSISTENT
        self.summary.describe_sky(fix, self._rover)
        return fix

    def renew_corrections(self) -> None:
        """For a base, which is its own rover: work this epoch into the corrections at once."""
        self._round = None
        self._corrections.note_epoch()
        _finish(self._prepare(8))

    def _start_afresh(self) -> None:
        self.filter, self._since_code_ms = Filter(), None
        self.view.reset(self._rover, first_anchor(self._tracks, self.view.store))

    def _whole_epoch(self, step_ms: int) -> None:
        _finish(self._prepare(step_ms // 50 or 999))
        self._predict(self._visible(), step_ms, True)
        _finish(self._locate())
        self._round, self._since_round_ms = None, 0

    def _fast_epoch(self, step_ms: int) -> None:
        now_ms, base_ms = self._time_ms, self._corrections.base.time_ms
        few = [track for track in self._few if track.time_ms == now_ms]
        self._predict(few, step_ms, False)
        self._since_round_ms += step_ms
        # An epoch that has read a base's measurements has had its share of slow work.
        self._paused, self._base_ms = base_ms != self._base_ms and not self._paused, base_ms
        if self.filter.is_blind:
            self._round = None
            _finish(self._whole_round())
        elif not self._paused:
            if (
                not self._round
                and self._since_round_ms >= (_ROUND_MS if step_ms > 150 else _FASTEST_ROUND_MS) - step_ms // 2
            ):
                self._round, self._since_round_ms = self._whole_round(), 0
            for _ in range(step_ms // 100 or 1):
                if self._round and next(self._round, True):
                    self._round = None

    def _whole_round(self) -> "Iterator[None]":
        yield from self._prepare(2 + len(self._tracks) // 10)
        yield from self._locate()

    def _visible(self) -> "list[Track]":
        return self.view.visible(self._tracks, self._time_ms)

    def _prepare(self, most_fits: int) -> "Iterator[None]":
        yield from self.view.refresh(self._tracks, self._rover, most_fits)
        if self._corrections.waiting:
            yield from self._corrections.update(self._rover)

    def _predict(self, tracks: "list[Track]", step_ms: int, is_whole: bool) -> None:
        """Carry the filter to this epoch."""
        position_m, step_s = self.filter.position_m(), step_ms / 1000
        corrections = self._corrections.by_key if self._quality == DGNSS else {}
        moved = motion.displacement(tracks, corrections, position_m, step_ms) if step_ms else None
        if not (is_whole or moved):
            tracks = self._visible()
            moved = motion.displacement(tracks, corrections, position_m, step_ms)
        if moved:  # a step of the receiver's clock makes the true interval differ from that of the tags
            step_s -= TICK_S * moved.centres[0][0][0][TRACK].code_step
        # Over a short step, the carrier gives a better velocity than Doppler does.
        doppler = motion.velocity(tracks, position_m) if is_whole or not moved else None
        self.filter.predict(step_s, moved if step_s > 0 else None, doppler, 5e-6 if corrections else 1e-4)

    def _ranges(self, may_correct: bool) -> Ranges:
        position_m = self.filter.position_m()
        return Ranges(self._rover, self._visible(), self._corrections, position_m, self._ionosphere_free, may_correct)

    def _locate(self) -> "Iterator[None]":
        """Solve the code ranges, and steer the filter if they pass their test."""
        positioning = self._positioning
        for _ in range(3):
            visible = self._visible()
            count = min(len(visible), _FEW)
            self._few = [visible[index * len(visible) // count] for index in range(count)]
            candidate = yield from positioning.solve(self._ranges, self._since_code_ms or 0)
            ranges, verdict = candidate.ranges, candidate.verdict
            if candidate.reason or verdict is None:
                return
            found_m = [at_m + shift_m for at_m, shift_m in zip(ranges.position_m, verdict.solution.shift)]
            if _reach_m(found_m) < _FAR_M:
                break
            # The fits do not reach that far: make them anew, there.
            self._since_code_ms, positioning.reason = None, INCONSISTENT
            if _reach_m(found_m) > 1e5:
                return
            assert self.view.anchor
            self.filter = Filter()
            self.view.reset(self._rover, self.view.anchor.moved(*found_m))
            _finish(self._prepare(999))
        else:
            return

        shift_m = verdict.solution.shift
        variances_m2 = [own + shared for own, shared in zip(verdict.solution.variances(), ranges.shared_m2)]
        assert self.view.anchor
        is_odd = not -1000 < self.view.anchor.height_m + found_m[2] < 20000
        if candidate.spare < 1 and (is_odd or self.filter.doubts(shift_m, variances_m2)):
            positioning.reason = INCONSISTENT  # the only checks that are left say no
            return
        if ranges.quality > self._quality or not self._filters:
            self.filter.forget_position(self._filters and self._since_code_ms is not None)
        self.filter.steer(shift_m, variances_m2, self._since_code_ms or 0, verdict.spread < 4)
        factor = max(candidate.variance_factor, LEAST_FACTOR)
        is_checked = candidate.spare > 0
        self._protection_m = (
            verdict.protection_m(factor, ranges.shared_m2) if is_checked else (UNBOUNDED_M, UNBOUNDED_M)
        )
        self._quality, self._since_code_ms = ranges.quality, 0
        yield from self.summary.note(verdict, ranges.clock_us, self._time_ms)

    def _report(self, fix: Fix, step_ms: int) -> None:
        assert self.view.anchor
        fix.reason = self._positioning.reason
        if self._since_code_ms is None or (fix.reason and self._since_code_ms > self._coast_ms * self._filters):
            return
        fix.quality = ESTIMATED if fix.reason else self._quality
        corrections = self._corrections
        if fix.quality == SPP:
            fix.reason = self._positioning.refusal or corrections.why_unused(self._time_ms)
        elif self._quality == DGNSS:
            fix.correction_age_s = max(elapsed_ms(self._time_ms, corrections.applied_ms), 0) / 1000
        self.filter.release(step_ms / 1000)
        # The code position has the protection level; ours adds its distance from that.
        (across_m, up_m), (more_across_m, more_up_m) = self._protection_m, self.filter.distance_from_code_m()
        self.summary.describe(fix, self.view.anchor, self.filter.axes, across_m + more_across_m, up_m + more_up_m)

    def _keep_anchor_near(self) -> None:
        position_m = self.filter.position_m()
        reach_m = _reach_m(position_m)
        if not reach_m < 1e5:
            self._since_code_ms = None
        elif reach_m > (2 * _NEAR_M if self._round else _NEAR_M):
            self._round = None  # its ranges refer to the old anchor
            self.filter.recentre(self.view.move(self._rover, position_m))


def _reach_m(position_m: list[float]) -> float:
    """Height counts double, since the troposphere changes with it."""
    return abs(position_m[0]) + abs(position_m[1]) + 2 * abs(position_m[2])


def _finish(work: "Iterator[None]") -> None:
    for _ in work:
        pass
