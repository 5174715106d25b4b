"""The IMU's samples on their way to the filter: checked, held until they are due, and summed."""

from array import array
from math import radians

from ...common.compat import TYPE_CHECKING, const
from ...common.gpstime import WEEK_MS, week_elapsed_ms
from ...common.numeric import transform, zeros
from ...common.space import NULL
from .increments import integrate
from .rotation import from_euler, rows_of

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ...common.numeric import Vector
    from .increments import Increment, Sample

SILENT = "silent"
SATURATED = "saturated"
STUCK = "stuck"

LONGEST_GAP_MS = const(100)  # What happens in a longer gap between two samples cannot be guessed.
_INCREMENT_MS = const(65)  # Longer saves time, but the corrections for coning and sculling then fall short.
_LONGEST_HOLD_MS = const(1500)
_WATCH_EVERY_MS = const(115)
_VIBRATION_GAIN = 0.1
# The usual sensors' widest ranges end at 16 g and 2000 degrees a second, and their narrowest at 2 g and 250.
_MOST_M_S2 = 156.0
_MOST_RAD_S = 34.7
_CLIP_M_S2 = 19.0
_CLIP_RAD_S = 4.2
_CLIPPED_REPEATS = const(2)  # The largest value yet, beyond those and repeated so often, has been clipped.
_STUCK_WATCHES = const(10)
_SHAKEN_M2_S4 = 0.01  # With less vibration, the noise of one axis may be too small to show.


class Sensor:
    def __init__(self, rotation_deg: "Vector") -> None:
        """`rotation_deg` is the IMU's roll, pitch and yaw on the vehicle."""
        self.fault = ""  # since the owner last cleared it
        self.sample_s = 0.01
        self.newest_ms: int | None = None
        self.summed_ms = self.unsummed_ms = 0  # The samples reach on so far beyond that time.
        self._mounting = rows_of(from_euler(*map(radians, rotation_deg))) if any(rotation_deg) else None
        # The first sample has been summed. The steps lie between them.
        self._samples: list[Sample] = []
        self._steps_ms: list[int] = []
        self._biases, self._watched, self._vibration, self._largest = [zeros(6) for _ in range(4)]
        self._repeats = self._unwatched_ms = 0
        self._unchanged = [0] * 6

    def take_sample(self, time_ms: int, force_m_s2: "Sequence[float]", rate_rad_s: "Sequence[float]") -> bool:
        """True if a whole increment waits."""
        step_ms = -LONGEST_GAP_MS - 1 if self.newest_ms is None else week_elapsed_ms(time_ms, self.newest_ms)
        if -LONGEST_GAP_MS <= step_ms <= 0:
            return False
        (ax, ay, az), (gx, gy, gz) = force_m_s2, rate_rad_s
        sample = array("f", (ax, ay, az, gx, gy, gz))
        # No comparison holds for a number that is none.
        is_gentle = -_CLIP_M_S2 < ax < _CLIP_M_S2 and -_CLIP_M_S2 < ay < _CLIP_M_S2 and -_CLIP_M_S2 < az < _CLIP_M_S2
        is_slow = (
            -_CLIP_RAD_S < gx < _CLIP_RAD_S and -_CLIP_RAD_S < gy < _CLIP_RAD_S and -_CLIP_RAD_S < gz < _CLIP_RAD_S
        )
        if is_gentle and is_slow:
            self._repeats = 0
        elif self._is_saturated(sample):
            self.fault, step_ms, sample = SATURATED, 0, sample if self._repeats else zeros(6)
        if 0 < step_ms <= LONGEST_GAP_MS and self.unsummed_ms < _LONGEST_HOLD_MS:
            self._samples.append(sample)
            self._steps_ms.append(step_ms)
            self.unsummed_ms += step_ms
        else:
            self.fault = self.fault or ("" if self.newest_ms is None or 0 < step_ms <= LONGEST_GAP_MS else SILENT)
            self._samples, self._steps_ms, self.summed_ms, self.unsummed_ms = [sample], [], time_ms, 0
        self.newest_ms = time_ms
        return self.unsummed_ms >= _INCREMENT_MS

    def set_biases(self, force_m_s2: "Vector", rate_rad_s: "Vector") -> None:
        """In the vehicle's axes."""
        if self._mounting:
            back = tuple(zip(*self._mounting))
            force_m_s2, rate_rad_s = transform(back, *force_m_s2), transform(back, *rate_rad_s)
        self._biases = array("f", force_m_s2 + rate_rad_s)

    def next_increment(self, until_ms: int, is_whole: bool) -> "Increment | None":
        """Of samples up to that time. With `is_whole`, there is none until it has its full length."""
        most_ms, count, span_ms = min(week_elapsed_ms(until_ms, self.summed_ms), self.unsummed_ms), 0, 0
        for step_ms in self._steps_ms if most_ms >= _INCREMENT_MS * is_whole else ():
            if span_ms >= _INCREMENT_MS or span_ms + step_ms > most_ms:
                break
            count, span_ms = count + 1, span_ms + step_ms
        if not count:
            return None
        self._unwatched_ms += span_ms
        if self._unwatched_ms >= _WATCH_EVERY_MS:
            self._watch(self._samples[0], self._samples[1], span_ms / (1000 * count))
        increment = integrate(self._samples, self._steps_ms[:count], self._biases, self._mounting)
        self._samples, self._steps_ms = self._samples[count:], self._steps_ms[count:]
        self.summed_ms, self.unsummed_ms = (self.summed_ms + span_ms) % WEEK_MS, self.unsummed_ms - span_ms
        return increment

    def rate_rad_s(self) -> "Vector":
        """The vehicle's, at the end of the last increment."""
        (x, y, z), (bias_x, bias_y, bias_z) = self._samples[0][3:] if self._samples else NULL, self._biases[3:]
        x, y, z = x - bias_x, y - bias_y, z - bias_z
        return transform(self._mounting, x, y, z) if self._mounting else (x, y, z)

    def vibration(self) -> "tuple[Vector, Vector]":
        """The variances that one sample has beyond the motion, along the vehicle's axes: of force, and of rate."""
        ax, ay, az, gx, gy, gz = self._vibration
        if not self._mounting:
            return (ax, ay, az), (gx, gy, gz)
        spread = [(x * x, y * y, z * z) for x, y, z in self._mounting]
        return transform(spread, ax, ay, az), transform(spread, gx, gy, gz)

    def has_idle_axis(self) -> bool:
        return 2 * max(self._unchanged) > _STUCK_WATCHES

    def _is_saturated(self, sample: "Sample") -> bool:
        is_repeat, before = False, self._samples[-1] if self._samples else self._watched
        for axis, value in enumerate(sample):
            size = abs(value)
            if not size < (_MOST_M_S2 if axis < 3 else _MOST_RAD_S):
                self._repeats = 0
                return True
            if size > (_CLIP_M_S2 if axis < 3 else _CLIP_RAD_S) and size >= self._largest[axis]:
                self._largest[axis], is_repeat = size, is_repeat or value == before[axis]
        self._repeats = self._repeats + 1 if is_repeat else 0
        return self._repeats >= _CLIPPED_REPEATS

    def _watch(self, sample: "Sample", following: "Sample", sample_s: float) -> None:
        """Vibration shows between two neighbours, and a stuck axis between two watches."""
        vibration, unchanged = self._vibration, self._unchanged
        for axis, value in enumerate(sample):
            step = following[axis] - value
            vibration[axis] += _VIBRATION_GAIN * (step * step / 2 - vibration[axis])
            unchanged[axis] = unchanged[axis] + 1 if not step and value == self._watched[axis] else 0
        self._watched, self._unwatched_ms = sample, 0
        self.sample_s += _VIBRATION_GAIN * (sample_s - self.sample_s)
        if max(unchanged) >= _STUCK_WATCHES and (
            min(unchanged) >= _STUCK_WATCHES or sum(vibration[:3]) > _SHAKEN_M2_S4
        ):
            self.fault = STUCK
