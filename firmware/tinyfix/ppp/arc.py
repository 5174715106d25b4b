"""One satellite's carrier, for as long as it has one ambiguity. Lengths are in ticks, unless they say otherwise.

With two bands it is their combination that is free of the ionosphere. With one it is the mean of the code and the
phase, which is free of it too (Yunck's GRAPHIC, 1993).
"""

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import (
    HALF_CYCLE_OPEN,
    SIGNAL_MASK,
    TICK_BITS,
    TICK_M,
    band_of,
    carrier_half_khz,
    system_of,
    wrap_ticks,
)
from ..common.gpstime import WEEK_MS, elapsed_ms
from ..correct.ssr.source import ionosphere_gain
from ..track.cycles import whole_cycles

if TYPE_CHECKING:
    from ..track.signal import Track

_CYCLE_TICKS_HALF_KHZ = 2.0 * (1 << TICK_BITS)
_WIDELANE_WINDOW = const(30)
# A slip is mended by whole cycles only over so short a gap, in which the ionosphere is foreseen within the limit.
_LONGEST_MENDED_GAP_MS = const(25000)
_MENDING_TICKS = const(27)  # This is 1.5 cm. A cycle on both bands would be 5 cm.
_RATE_WINDOW_MS = const(20000)
_LEAST_WIDELANES = const(5)


def has_sound_phase(track: "Track") -> bool:
    return track.phase >= 0 and not track.signal & HALF_CYCLE_OPEN


class Arc:
    def __init__(self, first: "Track", partner: "Track | None") -> None:
        self.first, self.partner = first, partner
        self.pair_gain = ionosphere_gain(partner) if partner else 0.0
        self.state: int | None = None  # its ambiguity's place in the filter
        self.ambiguity_ticks, self.ambiguity_m = 0, 0.0  # The ambiguity is their sum.
        self.code_samples = 0.0  # how many independent ones the filter has had
        self.wind_up_cycles = 0.0
        self.wound_at: object = None  # the range fit that the wind-up is of
        self.is_turning = False
        self.sound_ms = self._seen_ms = first.seen_ms  # when its ambiguity last held
        self.is_broken = False  # It has slipped, and may yet be mended.
        self._bands = (first, partner) if partner else (first,)
        self._signals = self._signals_now()
        self._began_ms = self._beginnings_ms()
        self._offsets = [wrap_ticks(track.phase - track.code) for track in self._bands]
        self._leads = [0] * len(self._bands)  # each phase, less its offset, ahead of its code
        self._half_khz = [carrier_half_khz(system_of(track.key), band_of(track.key)) for track in self._bands]
        self._lead_sum_m, self._lead_count = 0.0, 0
        # The widelane's mean and the geometry-free phase, while the ambiguity held; and the widelane since.
        self._widelane = self._new_widelane = self._apart_rate = 0.0
        self._widelanes = self._new_widelanes = self._apart = 0
        self._mending = 0, 0

    def follow_epoch(self, window_ms: int) -> bool:
        """Its bands must be in this epoch. False if it has ended."""
        if self._signals != self._signals_now():
            return False
        began_ms, self._began_ms, self._seen_ms = self._began_ms, self._beginnings_ms(), self.first.seen_ms
        for index, track in enumerate(self._bands):
            lead = wrap_ticks(track.phase - track.code - self._offsets[index])
            # A slip moves the beginning of a track's smoothing, and so does a window that is full.
            if began_ms[index] != self._began_ms[index] and not 0 < window_ms <= track.smoothed_ms:
                cycles = whole_cycles(wrap_ticks(lead - self._leads[index]), self._half_khz[index])
                self._offsets[index], lead = wrap_ticks(self._offsets[index] + cycles), wrap_ticks(lead - cycles)
                self.is_broken, self._new_widelanes = True, 0
            self._leads[index] = lead
        if not self.is_broken:
            self._lead_sum_m, self._lead_count = self._lead_sum_m + self._lead_m(), self._lead_count + 1
            self._note_sound()
            return True
        self._new_widelanes += 1
        if self.partner:
            self._new_widelane += (self._widelane_now() - self._new_widelane) / self._new_widelanes
        is_recent = elapsed_ms(self._seen_ms, self.sound_ms) <= _LONGEST_MENDED_GAP_MS
        return is_recent and self.state is not None and self._widelanes >= _LEAST_WIDELANES

    def carrier_ticks(self) -> int:
        """Beyond the first band's code."""
        if not self.partner:
            return self._leads[0] // 2 - self.ambiguity_ticks
        return self._leads[0] + round(self.pair_gain * self._apart_now()) - self.ambiguity_ticks

    def take_code_m(self) -> float:
        """Beyond the first band's. The carrier averages it over the epochs since the last call."""
        code_m = self.pair_gain * TICK_M * self._codes_apart()
        if self._lead_count and self.partner:
            code_m += self._lead_m() - self._lead_sum_m / self._lead_count
        self._lead_sum_m, self._lead_count = 0.0, 0
        return code_m

    def wavelength_m(self) -> float:
        """How much of its wind-up the carrier has, for each cycle."""
        return _CYCLE_TICKS_HALF_KHZ * TICK_M / (sum(self._half_khz) if self.partner else 2 * self._half_khz[0])

    def try_mending(self) -> int | None:
        """The ticks that the likeliest slip has added to the carrier. None if no whole cycles explain it.

        The widelane gives the difference of the two bands' slips, and the geometry-free phase then each of them
        (Blewitt, "An automatic editing algorithm for GPS data", 1990).
        """
        first_khz, second_khz = self._half_khz
        first, second = _CYCLE_TICKS_HALF_KHZ / first_khz, _CYCLE_TICKS_HALF_KHZ / second_khz
        wide = round((self._new_widelane - self._widelane) * (first_khz - second_khz) / _CYCLE_TICKS_HALF_KHZ)
        step = self._apart_now() - self._apart - self._apart_rate * elapsed_ms(self._seen_ms, self.sound_ms)
        cycles = round((step - second * wide) / (first - second))
        self._mending = first_ticks, second_ticks = round(first * cycles), round(second * (cycles - wide))
        if abs(step - first_ticks + second_ticks) > _MENDING_TICKS:
            return None
        return first_ticks + round(self.pair_gain * (first_ticks - second_ticks))

    def mend(self) -> None:
        """By the slip that was last tried."""
        for index, ticks in enumerate(self._mending):
            self._offsets[index] += ticks
            self._leads[index] -= ticks
        self.is_broken, self._lead_sum_m, self._lead_count = False, 0.0, 0
        self._note_sound()

    def _note_sound(self) -> None:
        step_ms, self.sound_ms = elapsed_ms(self._seen_ms, self.sound_ms), self._seen_ms
        if self.partner:
            self._widelanes = min(self._widelanes + 1, _WIDELANE_WINDOW)
            self._widelane += (self._widelane_now() - self._widelane) / self._widelanes
            step, self._apart = self._apart_now() - self._apart, self._apart_now()
            if step_ms > 0:
                self._apart_rate += (step - self._apart_rate * step_ms) / max(step_ms, _RATE_WINDOW_MS)

    def _signals_now(self) -> list[int]:
        return [track.signal & SIGNAL_MASK for track in self._bands]

    def _beginnings_ms(self) -> list[int]:
        return [(track.seen_ms - track.smoothed_ms) % WEEK_MS for track in self._bands]

    def _codes_apart(self) -> int:
        return wrap_ticks(self.first.code - self.partner.code) if self.partner else 0

    def _apart_now(self) -> int:
        """The geometry-free phase."""
        return self._leads[0] - self._leads[-1] + self._codes_apart()

    def _lead_m(self) -> float:
        """Of the two phases' combination over the two codes'."""
        return TICK_M * (self._leads[0] + self.pair_gain * (self._leads[0] - self._leads[-1]))

    def _widelane_now(self) -> float:
        """Melbourne's and Wübbena's combination."""
        (first_khz, second_khz), (first, second) = self._half_khz, self._leads
        share = second_khz / (first_khz - second_khz)
        return first + share * (first - second + self._codes_apart() * (2 * first_khz / (first_khz + second_khz)))
