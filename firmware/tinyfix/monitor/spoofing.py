"""The spoofing alarm. It judges whether time or position has leapt, and whether parts of the sky disagree.

A spoofer that drags every signal away slowly, and keeps them consistent, passes all these tests.
Only an inertial sensor can deny that.
"""

from math import sqrt

from ..common.compat import TYPE_CHECKING, const
from ..fuse.filter import prior_of
from ..solve.least_squares import solve
from ..solve.row import Row

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence
    from typing import Protocol

    from ..fuse.filter import Filter
    from ..solve.raim import ResidualTest
    from ..track.receiver import Receiver

    class CodePosition(Protocol):
        test: ResidualTest | None
        failure: str
        spare: int

        def is_clean(self) -> bool: ...
        def least_factor(self) -> float: ...
        def variances_m2(self) -> list[float]: ...


_ALARM_LASTS_MS = const(30000)  # after its last sign
_LONGEST_CLOCK_STEP_MS = const(2000)  # Over a longer step, a sound clock can wander off by itself.

_LEAPT = "position leapt"
_RETURN_MS = const(15000)  # The filter takes up to this long to follow a leap back.
_LEAP_LASTS_MS = const(600000)  # unless the position is seen to leap back
_LEAST_LEAP_M = const(5)
_LEAP_VARIANCES = const(25)
_FAR_M = const(1000)  # So far off, the ranges are no longer linear, and their residuals prove nothing.
_UNDONE_SHARE = 0.3
_RECENT_MS = const(6000)  # A leap restarts the smoothing, and its code position comes within this time.
_LEAST_SPARE = const(2)
# No lock holds through a larger change of speed.
_SHOCK_M_S = const(20)
_MOST_ACCELERATION_M_S2 = const(50)

_PATIENCE = const(3)  # code positions in a row
_LEAST_REDUNDANCY = const(2)
_SOUND_VARIANCE = const(4)
_APART_VARIANCES = const(36)
_LEAST_APART_M = const(20)


class SpoofingWatch:
    def __init__(self, rover: "Receiver") -> None:
        self._rover = rover
        self._leap_m = [0.0, 0.0, 0.0]  # the sum of all leaps
        self._cause, self._apart_m = "", 0.0  # of any other alarm
        self._leap_ms = self._cause_ms = 0  # what is left of each
        self._was_clock_leaping = False
        self._disagreements = 0
        self._shock_ms: int | None = None

    def verdict(self) -> tuple[str, float]:
        """The cause of an alarm, and how far the position may be off."""
        if self._leap_ms:
            return _LEAPT, _length(self._leap_m) + self._apart_m
        return self._cause, self._apart_m

    def raise_alarm(self, cause: str) -> None:
        self._cause, self._cause_ms = cause, _ALARM_LASTS_MS

    def note_equal_power(self) -> None:
        self.raise_alarm("signals of equal power")

    def note_denial(self, apart_m: float) -> None:
        self._apart_m = max(self._apart_m, apart_m)
        self.raise_alarm("the IMU denies the motion")

    def judge_time(self, step_ms: int, is_clock_leaping: bool) -> None:
        """In each epoch. Some receivers' ranges leave their Doppler all the time, and only a first step counts."""
        self._leap_ms, self._cause_ms = max(self._leap_ms - max(step_ms, 0), 0), self._cause_ms - max(step_ms, 0)
        if self._cause_ms <= 0:
            self._cause, self._apart_m, self._cause_ms = "", 0.0, 0
        is_new, self._was_clock_leaping = is_clock_leaping and not self._was_clock_leaping, is_clock_leaping
        was_steady = any(track.smoothed_ms >= _RECENT_MS for track in self._rover.seen) if is_new else False
        if step_ms < 0:
            self.raise_alarm("time ran backward")
        elif was_steady and step_ms <= _LONGEST_CLOCK_STEP_MS and not self._rover.clock_was_reset:
            self.raise_alarm("time leapt")

    def judge_motion(self, filter: "Filter", step_ms: int) -> None:
        """With no Doppler to deny it, a leap of code and carrier looks like a step at an impossible speed."""
        changes_m_s, now_ms = [axis.change_m_s for axis in filter.axes], self._rover.time_ms
        is_measured = step_ms > 0 and filter.axes[0].mean_m_s is not None
        is_shock = is_measured and _length(changes_m_s) > _SHOCK_M_S + _MOST_ACCELERATION_M_S2 * step_ms / 1000
        # The step after a leap has the old speed again, which is no second leap.
        if is_shock and self._shock_ms != now_ms - step_ms:
            self._add_leap([change * step_ms / 1000 for change in changes_m_s])
            self._shock_ms = now_ms

    def judge_position(
        self, position: "CodePosition", filter: "Filter", odd_groups: list[list[Row]]
    ) -> "Iterator[None]":
        """`odd_groups` are its rows by clock, if its residuals are large or many ranges were excluded."""
        assert position.test
        prior = prior_of(filter)
        step_m = [now - then for now, then in zip(position.test.solution.shift, prior.code_shift_m)]
        variance_m2 = sum(prior.prior_m2) + sum(prior.code_m2) + sum(position.variances_m2())
        is_sound = position.is_clean() and position.spare >= _LEAST_SPARE
        has_leapt = _length(step_m) > max(sqrt(_LEAP_VARIANCES * variance_m2), _LEAST_LEAP_M)
        if has_leapt and (is_sound or _length(step_m) > _FAR_M):
            is_way_back = self._leap_ms and _undoes(step_m, self._leap_m)
            if is_way_back or self._have_locks_outlived_smoothing():
                self._add_leap(step_m)
        parts: list[tuple[Sequence[float], float]] = []
        if is_sound and not position.failure:
            parts.append((position.test.solution.shift, sum(position.variances_m2())))
        for rows in odd_groups:
            yield
            alone = solve([[Row(r.key, r.east, r.north, r.up, r.misfit, r.full_weight, r.full_weight) for r in rows]])
            is_tested = alone and alone.redundancy >= _LEAST_REDUNDANCY
            if alone and is_tested and sum(alone.weighted_squares()) < _SOUND_VARIANCE * alone.redundancy:
                # Among towers, a few reflected signals can agree by chance.
                parts.append((alone.shift, max(position.least_factor(), 1.0) * sum(alone.variances())))
        self._judge_parts(parts)

    def _have_locks_outlived_smoothing(self) -> bool:
        """Doppler or the carrier has denied most ranges, although the receiver says that it never lost them."""
        seen = self._rover.seen
        denied = [track for track in seen if track.smoothed_ms < _RECENT_MS < track.lock_ms - 2 * track.smoothed_ms]
        return 2 * len(denied) > len(seen) and self._rover.window_ms >= _RECENT_MS

    def _add_leap(self, step_m: "Sequence[float]") -> None:
        earlier_m = self._leap_m if self._leap_ms else [0.0, 0.0, 0.0]
        self._leap_m = [earlier + step for earlier, step in zip(earlier_m, step_m)]
        self._leap_ms = _LEAP_LASTS_MS
        if _undoes(step_m, earlier_m):
            self._cause, self._cause_ms = _LEAPT, max(self._cause_ms, _RETURN_MS)
            self._leap_ms, self._apart_m = 0, _length(earlier_m)

    def _judge_parts(self, parts: "list[tuple[Sequence[float], float]]") -> None:
        """Each is the position of a constellation or a band that agrees within itself, with its variance."""
        apart_m = 0.0
        for one_m, one_m2 in parts:
            for other_m, other_m2 in parts:
                length_m = _length([one - other for one, other in zip(one_m, other_m)])
                if length_m > max(sqrt(_APART_VARIANCES * (one_m2 + other_m2)), _LEAST_APART_M):
                    apart_m = max(apart_m, length_m)
        self._disagreements = self._disagreements + 1 if apart_m else 0
        if self._disagreements >= _PATIENCE:
            self._apart_m = apart_m
            self.raise_alarm("signals disagree")


def _undoes(step_m: "Sequence[float]", leap_m: "Sequence[float]") -> bool:
    return _length([leap + step for leap, step in zip(leap_m, step_m)]) < _UNDONE_SHARE * _length(leap_m)


def _length(vector: "Sequence[float]") -> float:
    return sqrt(sum([axis * axis for axis in vector]))
