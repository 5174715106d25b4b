"""One epoch, from smoothed measurements to a fix."""

from math import sqrt

from ..compat import TYPE_CHECKING, const
from ..fix import (
    DGNSS,
    ESTIMATED,
    INCONSISTENT,
    NO_EPHEMERIDES,
    POOR_GEOMETRY,
    SPP,
    TOO_FEW_SATELLITES,
    Fix,
)
from ..gpstime import elapsed_ms
from ..sky.anchor import transform
from . import motion
from .algebra import FULL_WEIGHT, TRACK, WEIGHT
from .cold_start import first_anchor
from .filter import Axis
from .integrity import UNBOUNDED_M, robust_solve
from .noise import T
from .ranging import Ranges
from .sky_view import SkyView
from .summary import Summary

if TYPE_CHECKING:
    from ..settings import Settings
    from ..sky.ephemeris import EphemerisStore
    from .corrections import Corrections
    from .integrity import Verdict
    from .receiver import Receiver, Track

_CODE_EVERY_MS = const(450)
_FAST_MS = const(250)  # epochs this close share out the slow jobs
_LOST_MS = const(10000)  # with no fix for this long, the anchor may be anywhere
_NEAR_M = const(600)
_FAR_M = const(3000)
_WORST_FACTOR = 36.0
_WORST_SIGMA_M = 50.0


class Navigator:
    def __init__(self, settings: "Settings", store: "EphemerisStore", rover: "Receiver", corrections: "Corrections") -> None:
        self.view = SkyView(settings, store, corrections)
        self.summary = Summary(settings)
        self._settings = settings
        self._rover, self._corrections = rover, corrections
        self._axes = Axis(), Axis(), Axis()
        self._time_ms: int | None = None
        self._since_code_ms = _LOST_MS  # since ranges last gave a position that passed its test
        self._doubted_ms = 0
        self._quality = SPP
        self._reason = ""
        self._factors = {SPP: 1.0, DGNSS: 1.0}  # what the residuals say of the noise model
        self._protection_m = 0.0, 0.0
        self._checked_drift_m2 = 0.0, 0.0
        self._apart_m = 0.0, 0.0, 0.0  # the last code position minus the filter's

    def solve(self, tracks: "list[Track]") -> Fix:
        now_ms, corrections = self._rover.time_ms, self._corrections
        step_ms = 0 if self._time_ms is None else elapsed_ms(now_ms, self._time_ms)
        self._time_ms = now_ms
        fix = Fix()
        if not 0 < step_ms <= 300000 or self._since_code_ms >= _LOST_MS:
            step_ms = 0
            self._start_afresh(tracks)
        if not self.view.anchor:
            known = sum(self.view.store.select(track.key >> 2) is not None for track in tracks)
            fix.reason = TOO_FEW_SATELLITES if len(tracks) < 4 else NO_EPHEMERIDES if known < 4 else INCONSISTENT
            self.summary.describe_sky(fix, self._rover)
            return fix
        self._since_code_ms += step_ms

        # Code changes slowly once it is smoothed. At a high rate the carrier alone carries most
        # epochs, and each of them has time for one slow job.
        fast = 0 < step_ms <= _FAST_MS and not self._reason
        code_is_due = not fast or self._since_code_ms >= (2 if corrections.waiting else 1) * _CODE_EVERY_MS
        busy = fast and (code_is_due or corrections.waiting or corrections.unchecked)
        visible = self.view.refresh(tracks, now_ms, 0 if busy else step_ms // 100 + (step_ms < 100) if step_ms else 999)
        if corrections.waiting:
            corrections.update(self._rover)
        elif corrections.unchecked:
            corrections.check(self._rover)
        carried = bool(step_ms) and self._predict(visible, step_ms)
        if not step_ms:
            self._start_velocity(visible)
        if code_is_due or not carried:
            if corrections.unchecked:
                corrections.check(self._rover)
            self._reason = self._update(tracks, visible)
        self._report(fix, step_ms)
        self.summary.describe_sky(fix, self._rover)
        self._keep_anchor_near()
        return fix

    def _position_m(self) -> list[float]:
        return [axis.position_m for axis in self._axes]

    def _start_afresh(self, tracks: "list[Track]") -> None:
        self._axes = Axis(), Axis(), Axis()
        self._since_code_ms = _LOST_MS
        self.view.reset(self._rover, first_anchor(tracks, self.view.store))

    def _start_velocity(self, visible: "list[Track]") -> None:
        doppler = motion.velocity(visible, self._position_m())
        if doppler:
            for axis, velocity_m_s, variance in zip(self._axes, doppler.shift, doppler.variances()):
                axis.update_velocity(velocity_m_s, variance)

    def _predict(self, visible: "list[Track]", step_ms: int) -> bool:
        """Carry the filter to this epoch. True if the carrier did it."""
        position_m, step_s = self._position_m(), step_ms / 1000
        differential = self._quality == DGNSS
        moved = motion.displacement(visible, self._corrections.by_key if differential else {}, position_m, step_ms)
        if moved:
            # A step of the receiver's clock makes the true interval differ from that of the tags.
            step_s -= 1.8626451e-12 * moved.centres[0][0][0][TRACK].code_step
            wander_m2 = (T['qd'] if differential else T['qs']) * step_s
            for axis, moved_m, variance_m2 in zip(self._axes, moved.shift, moved.variances()):
                axis.advance(step_s, moved_m, variance_m2*T['cv'] + wander_m2)
        if moved and step_ms <= _FAST_MS:
            return True
        doppler = motion.velocity(visible, position_m)
        for index, axis in enumerate(self._axes):
            measured = (doppler.shift[index], T['dopi'] * doppler.variances()[index]) if doppler else None
            if not moved:
                axis.coast(step_s, measured)
            elif measured:
                axis.update_velocity(*measured)
        return moved is not None

    def _update(self, tracks: "list[Track]", visible: "list[Track]") -> str:
        """Solve the code ranges, test them, and steer the filter. Gives the reason if that fails."""
        for _ in range(3):
            if len(visible) < 4:
                return TOO_FEW_SATELLITES
            ranges = Ranges(self._rover, visible, self._corrections, self._position_m(), self._settings.ionosphere_free)
            quality = DGNSS if ranges.differential else SPP
            verdict = robust_solve(ranges.groups.values(), max(self._factors[quality], T['least']))
            if verdict is None:
                self._trust_equally(visible)
                return TOO_FEW_SATELLITES if len(visible) < len(ranges.groups) + 3 else POOR_GEOMETRY
            found_m = [axis.position_m + shift for axis, shift in zip(self._axes, verdict.solution.shift)]
            if sum(abs(value) for value in found_m) < _FAR_M:
                break
            if max(abs(value) for value in found_m) > 1e5:
                return INCONSISTENT
            self._jump(found_m)
            visible = self.view.refresh(tracks, self._rover.time_ms, 999)
        else:
            return INCONSISTENT

        redundancy = verdict.redundancy()
        excluded = len(verdict.excluded)
        if verdict.spread > _WORST_FACTOR or (excluded and (redundancy < 1 or 3 * excluded > len(verdict.squares))):
            self._trust_equally(visible)
            return INCONSISTENT
        factor = self._variance_factor(quality, verdict)
        east_m2, north_m2, _ = verdict.solution.variances()
        if east_m2 + north_m2 > _WORST_SIGMA_M**2:
            return POOR_GEOMETRY
        for rows in ranges.groups.values():
            for row in rows:
                row[TRACK].trust = row[WEIGHT] / row[FULL_WEIGHT]
        self._steer(quality, verdict)
        self._protection_m = verdict.protection_m(max(factor, T['least']))
        self.summary.note(verdict, ranges, self._rover.time_ms)
        return ""

    def _trust_equally(self, visible: "list[Track]") -> None:
        for track in visible + self._rover.further:
            track.trust = 1.0

    def _variance_factor(self, quality: int, verdict: "Verdict") -> float:
        """Let the residuals scale the noise model, as far as there are enough of them to tell."""
        redundancy = verdict.redundancy()
        seen = (redundancy * verdict.spread + T['k']) / (redundancy + T['k'])
        gain = min(self._since_code_ms / 30000, 0.3) if self._since_code_ms < _LOST_MS else 0.7
        self._factors[quality] += gain * (min(seen, 4 * self._factors[quality]) - self._factors[quality])
        factor = max(self._factors[quality], seen)
        # With few ranges to spare, a fault can hide.
        verdict.solution.variance_factor = factor * (1 + 24 / (1 + redundancy) ** 3)
        return factor

    def _steer(self, quality: int, verdict: "Verdict") -> None:
        shift_m, variances_m2 = verdict.solution.shift, verdict.solution.variances()
        doubted = any(
            shift * shift > T['gate'] * (axis.error_m2() + variance)
            for axis, shift, variance in zip(self._axes, shift_m, variances_m2)
        )
        self._doubted_ms = self._doubted_ms + self._since_code_ms if doubted else 0
        replace = not self._settings.filter or self._doubted_ms > 3000
        repeats = max(1.0, 1000*T['T'] / self._since_code_ms)
        targets_m = [axis.position_m + shift for axis, shift in zip(self._axes, shift_m)]
        for axis, shift, variance in zip(self._axes, shift_m, variances_m2):
            if axis.own_m2 >= 1e8 or replace or quality > self._quality:
                axis.forget_position(axis.own_m2 < 1e8 and not replace)
            # Blind, the filter has nothing to average with.
            axis.update_position(shift, variance, 1.0 if axis.coupling_s > 0.5 * self._since_code_ms / 1000 and axis.velocity_m2_s2 > 5 else repeats)
        self._apart_m = tuple(target - axis.position_m for axis, target in zip(self._axes, targets_m))
        east, north, up = self._axes
        self._checked_drift_m2 = east.drift_m2 + north.drift_m2, up.drift_m2
        self._quality, self._since_code_ms = quality, 0

    def _report(self, fix: Fix, step_ms: int) -> None:
        assert self.view.anchor
        fix.reason = self._reason
        if self._reason and self._since_code_ms > 1000 * self._settings.coast_s or self._since_code_ms >= _LOST_MS:
            return
        fix.quality = ESTIMATED if self._reason else self._quality
        if fix.quality == SPP:
            fix.reason = self._corrections.why_unused(self._rover.time_ms)
        east, north, up = self._axes
        for axis in self._axes:
            axis.release(step_ms / 1000)
        # The code position has the protection level; ours adds its distance from that.
        apart = [self._apart_m[index] + axis.held_m for index, axis in enumerate(self._axes)]
        across_m2, up_m2 = self._checked_drift_m2
        across_m = sqrt(apart[0] ** 2 + apart[1] ** 2) + 6 * sqrt(max(east.drift_m2 + north.drift_m2 - across_m2, 0))
        up_m = abs(apart[2]) + 6 * sqrt(max(up.drift_m2 - up_m2, 0))
        fix.protection_m = min(self._protection_m[0] + across_m, UNBOUNDED_M), min(self._protection_m[1] + up_m, UNBOUNDED_M)
        self.summary.describe(fix, self.view.anchor, self._axes)
        if fix.quality == DGNSS and self._corrections.time_ms is not None:
            fix.correction_age_s = max(elapsed_ms(self._rover.time_ms, self._corrections.time_ms), 0) / 1000

    def _jump(self, to_m: list[float]) -> None:
        assert self.view.anchor
        self.view.reset(self._rover, self.view.anchor.moved(*to_m))
        for axis in self._axes:
            axis.position_m = 0.0
            axis.forget_position(False)

    def _keep_anchor_near(self) -> None:
        position_m = self._position_m()
        distance_m = abs(position_m[0]) + abs(position_m[1]) + 2 * abs(position_m[2])
        if distance_m > 1e5:
            self._since_code_ms = _LOST_MS
        elif distance_m > _NEAR_M:
            rotation = self.view.move(self._rover, position_m)
            for name in ("velocity_m_s", "held_m", "_mean_m_s", "_change_m_s"):
                values = [getattr(axis, name) for axis in self._axes]
                if values[0] is not None:
                    for axis, value in zip(self._axes, transform(rotation, *values)):
                        setattr(axis, name, value)
            for axis in self._axes:
                axis.position_m = 0.0
