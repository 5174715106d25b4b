"""Gives the samples of a FIFO their GPS times: from the chip's clock to the board's, and from there to the module's."""

from ...common.compat import const
from ...common.gpstime import WEEK_MS, elapsed_ms

_USUAL_LATENCY_MS = const(60)  # from an epoch to its last byte. The filter estimates what this is wrong by.
_FADING_MS = const(8000)  # The earliest arrival is forgotten by 1 ms in this time, which outruns a crystal's drift.
_LEAP_MS = const(1000)  # An epoch that is so much later than foreseen has another clock.
_PULSE_LASTS_MS = const(600000)  # A crystal stays within some 20 ms for so long.

_LOST_MS = 80.0  # Samples that are so far from where they were foreseen have had a gap.
_FIRST_GAIN = 0.2  # of each read. A lower one is steadier, and slower to follow the chip's oscillator.
_LEAST_GAIN = 0.02
_GAIN_KEPT = 0.99
_WORST_RATE_SHARE = 0.05


class GpsClock:
    def __init__(self) -> None:
        self._moment: tuple[int, int] | None = None  # one time, on the board's clock and of the GPS week
        self._faded_at_ms = 0
        self._pulse_at_ms: int | None = None

    def week_ms(self, board_ms: int) -> int | None:
        if not self._moment:
            return None
        then_ms, then_week_ms = self._moment
        return (then_week_ms + (board_ms - then_ms) % WEEK_MS) % WEEK_MS

    def note_epoch(self, board_ms: int, epoch_ms: int) -> None:
        """No epoch comes early, so the earliest arrivals tell the most."""
        foreseen_ms, seen_ms = self.week_ms(board_ms), epoch_ms + _USUAL_LATENCY_MS
        early_ms = _LEAP_MS if foreseen_ms is None else elapsed_ms(seen_ms, foreseen_ms)
        if foreseen_ms is None or abs(early_ms) >= _LEAP_MS:
            self._moment, self._pulse_at_ms = (board_ms, seen_ms), None
        elif self._pulse_at_ms is not None and board_ms - self._pulse_at_ms < _PULSE_LASTS_MS:
            pass
        elif early_ms > 0 or board_ms - self._faded_at_ms > _FADING_MS:
            self._moment, self._faded_at_ms = (board_ms, foreseen_ms + max(early_ms, -1)), board_ms

    def note_pulse(self, board_ms: int) -> None:
        """It marks a whole second, and the epochs tell which."""
        foreseen_ms = self.week_ms(board_ms)
        if foreseen_ms is not None:
            self._moment, self._pulse_at_ms = (board_ms, (foreseen_ms + 500) // 1000 * 1000), board_ms


class SampleClock:
    """A phase-locked loop. The newest sample of each read is, on average, half a period old."""

    def __init__(self, period_ms: float) -> None:
        self._period_ms = self._nominal_ms = period_ms
        self._whole_ms: int | None = None  # the GPS time of the last sample
        self._rest_ms, self._gain = 0.0, _FIRST_GAIN

    def times_ms(self, count: int, read_ms: int) -> list[int]:
        """For so many samples, that were all in the FIFO at this GPS time."""
        period_ms = self._period_ms
        foreseen_ms = self._rest_ms + (count + 0.5) * period_ms
        late_ms = _LOST_MS if self._whole_ms is None else elapsed_ms(read_ms, self._whole_ms) - foreseen_ms
        if self._whole_ms is None or abs(late_ms) >= _LOST_MS:
            self._whole_ms, self._rest_ms, late_ms = read_ms, -(count + 0.5) * period_ms, 0.0
        gain, self._gain = self._gain, max(self._gain * _GAIN_KEPT, _LEAST_GAIN)
        reach_ms = _WORST_RATE_SHARE * self._nominal_ms
        self._period_ms += gain * gain / 4 * late_ms / count
        self._period_ms = min(max(self._period_ms, self._nominal_ms - reach_ms), self._nominal_ms + reach_ms)
        step_ms = max(period_ms + gain * late_ms / count, period_ms / 2)
        times_ms = [(self._whole_ms + round(self._rest_ms + step_ms * (at + 1))) % WEEK_MS for at in range(count)]
        self._rest_ms += step_ms * count - elapsed_ms(times_ms[-1], self._whole_ms)
        self._whole_ms = times_ms[-1]
        return times_ms
