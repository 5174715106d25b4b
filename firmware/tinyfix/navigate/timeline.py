"""Keeps the time of the fixes from running backward, whatever the receiver's time tags do."""

from ..common.compat import TYPE_CHECKING, const, inline
from ..common.gpstime import DAY_MS, elapsed_ms
from ..fix import is_valid

if TYPE_CHECKING:
    from ..fix import Fix

    Time = tuple[int, int]  # GPS time of week, and UTC

_NEW_STREAM_MS = const(60000)  # further back than this, a log has been joined on or the module has restarted


class Timeline:
    """An epoch after a jump in time waits for the next one to bear it out. A valid fix bears out a jump ahead."""

    def __init__(self) -> None:
        self.dropped = 0
        self._fixes: list[Fix] = []
        self._last: Time | None = None
        self._waiting: Fix | None = None
        self._interval_ms = 0

    def enter(self, fix: "Fix") -> None:
        waiting, self._waiting = self._waiting, None
        if waiting and self._last:
            step_ms = _step_ms(fix, _time_of(waiting))
            if step_ms > 0 and not 0 < _step_ms(fix, self._last) < step_ms:
                self._pass(waiting, _step_ms(waiting, self._last))
            else:
                self.dropped += 1
        step_ms = _step_ms(fix, self._last) if self._last else 1
        if -_NEW_STREAM_MS < step_ms <= 0:
            self.dropped += 1
        elif step_ms < 0 or (0 < 2 * self._interval_ms < step_ms and not is_valid(fix.quality)):
            self._waiting = fix
        else:
            self._pass(fix, step_ms if self._last else 0)

    def stop_waiting(self) -> None:
        step_ms = _step_ms(self._waiting, self._last) if self._waiting and self._last else 0
        if self._waiting and step_ms > 0:
            self._pass(self._waiting, step_ms)
            self._waiting = None

    def take(self) -> "list[Fix]":
        fixes, self._fixes = self._fixes, []
        return fixes

    def _pass(self, fix: "Fix", step_ms: int) -> None:
        self._last, self._interval_ms = _time_of(fix), step_ms
        self._fixes.append(fix)


@inline
def _time_of(fix: "Fix") -> "Time":
    return fix.week_ms or 0, fix.utc_ms or 0


def _step_ms(later: "Fix", earlier: "Time") -> int:
    """UTC is what the sentences carry; it differs from GPS time when the leap seconds change."""
    week_ms, utc_ms = earlier
    step_ms = elapsed_ms(later.week_ms or 0, week_ms)
    return step_ms + elapsed_ms((later.utc_ms or 0) - utc_ms, step_ms, DAY_MS)
