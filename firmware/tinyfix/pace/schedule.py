"""When the slow steps run. Nothing else decides that, and it goes by the settings and the epochs' times alone.

A *round* is all the slow steps once: orbits, corrections, the code position and its test. A *whole* epoch has
a round of its own before its fix. In any other, the carrier carries the position and the fix leaves first. A round
is then spread in *slices* over several epochs, since smoothed code has no news to tell sooner.
"""

from ..common.compat import TYPE_CHECKING, const, record
from ..common.gpstime import FAST_STEP_MS

if TYPE_CHECKING:
    from ..settings import Settings

_NO_LIMIT = const(9999)

# Between two rounds at a high rate. Longer saves time, but a fault or a new correction is noticed later.
_ROUND_MS = const(1000)
_FASTEST_ROUND_MS = const(2000)
_FASTEST_STEP_MS = const(150)  # Epochs this close have the longer round.
_LONGEST_LIVE_STEP_MS = const(1500)  # With longer steps nobody waits for the fix, and the next one is far off.
_FIRST_STEP_MS = const(1000)  # It stands in for the step of a stream's first epoch.
_MS_PER_ROUND_SLICE = const(100)
_BASE_EPOCH_SLICES = const(2)  # Reading a base's measurements takes as long as so many slices.
# How many range fits may be renewed. Too few, and they expire; too many, and the round is late.
_MS_PER_FIT = const(50)
_LEAST_FITS = const(2)
_SATELLITES_PER_FIT = const(10)


@record
class Plan:
    """What one epoch does."""

    def __init__(self, is_whole: bool, is_live: bool, is_thorough: bool, is_round_due: bool) -> None:
        self.is_whole = is_whole
        self.is_live = is_live  # Someone waits for the fix, so only pressing work comes before it.
        self.is_thorough = is_thorough  # Its motion takes every carrier, and Doppler too.
        self.is_round_due = is_round_due
        self.searches_first = is_whole  # There is time to look for integers before the fix.
        self.most_fits = 0  # to renew in a round
        self.round_slices = 0  # after the fix
        self.all_slices = _NO_LIMIT  # after the fix: those of the round, and then of a search


class Schedule:
    def __init__(self, settings: "Settings", can_carry: bool) -> None:
        """Unless it `can_carry` a position from one epoch to the next, every epoch is whole."""
        self._can_carry = can_carry
        # Residuals are those of a code position, and whoever asks for them wants them often.
        self._code_interval_ms = 0 if settings.residuals else int(1000 * settings.code_interval_s)
        self._slices_per_s = settings.slices_per_s
        self._since_round_ms = self._base_ms = self._last_step_ms = 0
        self._has_paused = False

    def plan(self, step_ms: int, is_lost: bool, satellites: int, base_ms: int) -> Plan:
        """`step_ms` is the time since the last epoch, or 0. `base_ms` is the time of the base's last."""
        # One gap in the stream says nothing of its rate, and the next epoch may follow at once.
        period_ms, self._last_step_ms = min(step_ms, self._last_step_ms or step_ms), max(step_ms, 0)
        step_ms, period_ms = (step_ms, period_ms) if step_ms > 0 else (_FIRST_STEP_MS, _FIRST_STEP_MS)
        round_ms = _FASTEST_ROUND_MS if step_ms <= _FASTEST_STEP_MS else _ROUND_MS if step_ms <= FAST_STEP_MS else 0
        round_ms, is_live = max(round_ms, self._code_interval_ms), period_ms <= _LONGEST_LIVE_STEP_MS
        is_sliced = self._slices_per_s > 0 if is_lost else step_ms + step_ms // 2 < round_ms
        is_whole = not (is_sliced and is_live and self._can_carry)
        self._since_round_ms += step_ms
        is_round_due = self._since_round_ms >= round_ms - step_ms // 2
        plan = Plan(is_whole, is_live, is_whole or step_ms > FAST_STEP_MS, is_round_due)
        if self._slices_per_s and is_live:
            plan.all_slices, plan.searches_first = self._slices_per_s * period_ms // 1000 or 1, False
        if is_whole:
            plan.most_fits = satellites if is_lost else step_ms // _MS_PER_FIT or satellites
            return plan
        plan.most_fits = (_LEAST_FITS + satellites // _SATELLITES_PER_FIT) * (1 + (round_ms - 1) // _FASTEST_ROUND_MS)
        # A base that sends as often as the rover must not stop the rounds.
        self._has_paused, self._base_ms = base_ms != self._base_ms and not self._has_paused, base_ms
        slices = plan.all_slices if is_lost else min(step_ms // _MS_PER_ROUND_SLICE or 1, plan.all_slices)
        plan.round_slices = max(slices - _BASE_EPOCH_SLICES * (self._has_paused and not is_lost), 0)
        return plan

    def note_round(self) -> None:
        """A round begins."""
        self._since_round_ms = 0
