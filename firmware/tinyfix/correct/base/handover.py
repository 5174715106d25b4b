"""A station that changes under one id.

Its measurements make a break, and its stated position a step, but seldom in the same epoch. Between the two, every
fix would be off by that step. So whichever comes first, the station is not used until the other has come too.
"""

from ...common.compat import const
from ...common.gpstime import elapsed_ms

_SAME_PLACE_M = 0.05  # A position that changes by less has only been measured again.
_HARMLESS_M = 1.0  # DGNSS may follow a shorter step at once.
_PLAIN_M = const(12)  # The comparison with SPP shows whether a longer step is right.
_POSITION_DUE_MS = const(65000)  # Some stations state their position only once a minute.
_BREAK_DUE_MS = const(35000)  # With no break by then, the step was a correction of the position.


class Handover:
    def __init__(self) -> None:
        # When the first half of a change came.
        self._break_ms: int | None = None
        self._step_ms: int | None = None
        self._is_step_harmful = False
        self._last_break_ms: int | None = None

    def note_step(self, step_m: float, now_ms: int, was_refused: bool) -> bool:
        """True if the corrections can move along with the position. Otherwise they must be made anew."""
        if step_m < _SAME_PLACE_M:
            return True
        if was_refused or _is_within(self._break_ms, now_ms, _POSITION_DUE_MS):
            self._break_ms = self._step_ms = self._last_break_ms = None
            return False
        self._step_ms, self._is_step_harmful = now_ms, _HARMLESS_M <= step_m < _PLAIN_M
        return step_m < _PLAIN_M

    def note_break(self, now_ms: int) -> bool:
        """True if it was announced. A base whose phases break all the time is waited for only once."""
        was_announced, self._step_ms = _is_within(self._step_ms, now_ms, _BREAK_DUE_MS), None
        if not (was_announced or _is_within(self._last_break_ms, now_ms, _POSITION_DUE_MS)):
            self._break_ms = now_ms
        self._last_break_ms = None if was_announced else now_ms
        return was_announced

    def is_under_way(self, now_ms: int) -> bool:
        is_announced = self._is_step_harmful and _is_within(self._step_ms, now_ms, _BREAK_DUE_MS)
        return is_announced or _is_within(self._break_ms, now_ms, _POSITION_DUE_MS)


def _is_within(then_ms: int | None, now_ms: int, span_ms: int) -> bool:
    return then_ms is not None and 0 <= elapsed_ms(now_ms, then_ms) < span_ms
