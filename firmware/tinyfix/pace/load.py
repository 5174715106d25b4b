"""A board that cannot keep up uses fewer satellites, and holds its rate."""

from ..common.compat import const

_FEWEST_SATELLITES = const(10)
_CUT_DIVISOR = const(8)
_STRAINED_PERCENT = const(92)
_RELAXED_PERCENT = const(70)  # A board that is less busy takes a satellite back.


class Load:
    def __init__(self, most_satellites: int) -> None:
        self.busy_ms = 0
        self._limit = self._most_satellites = most_satellites
        self._missed = 0
        self._was_missing = self._had_position = False

    def review(self, missed_epochs: int, window_ms: int, in_view: int, has_position: bool) -> int:
        """Gives the limit of satellites. `missed_epochs` counts all that were skipped, or were late or nearly so."""
        is_missing = missed_epochs > self._missed or 100 * self.busy_ms > _STRAINED_PERCENT * window_ms
        if is_missing and self._was_missing and has_position:
            in_use = min(self._limit, in_view)
            self._limit = min(max(in_use - in_use // _CUT_DIVISOR, _FEWEST_SATELLITES), self._most_satellites)
        elif not is_missing and 100 * self.busy_ms < _RELAXED_PERCENT * window_ms:
            self._limit = min(self._limit + 1, self._most_satellites)
        # It must happen twice in a row, after the first fix: that takes long, and says nothing of the pace.
        self._was_missing, self._had_position = is_missing and self._had_position, has_position
        self._missed, self.busy_ms = missed_epochs, 0
        return self._limit
