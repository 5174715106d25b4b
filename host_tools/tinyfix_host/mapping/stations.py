"""Where the camera was at each event, between the fixes around it."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

from tinyfix.fuse.inertial.rotation import from_euler, rows_of

from ..analysis.nmea_log import KIND_NAMES, Epoch, seconds_between
from ..geodesy import Vector, lagrange_weights, shifted, to_geodetic
from .events import DAY_S, Event

_LONGEST_GAP_S = 1.05
_SAME_TIME_S = 0.0006
_SAME_EPOCH_S = 0.03  # A receiver's clock is no further off.
_EARLY_S = 3600  # An event so little before the track is not of the next day.
_UNFORESEEN_SHARE = 0.25  # of what the curve adds to the chord
_UNKNOWN_M_S2 = 2.0  # of acceleration, where there is only a chord
_LEAST_COURSE_M_S = 1.0


class Track:
    def __init__(self) -> None:
        self.epochs: list[Epoch] = []
        self._times_s: list[float] = []  # from the start of the first one's day

    def add(self, epoch: Epoch) -> None:
        if epoch.is_valid or epoch.is_inertial:
            step_s = seconds_between(self.epochs[-1].day_s, epoch.day_s) if self.epochs else 0.0
            if step_s > 0 or not self.epochs:
                self._times_s.append(self._times_s[-1] + step_s if self.epochs else epoch.day_s)
                self.epochs.append(replace(epoch, in_view=[], residuals=[]))

    def time_s(self, event: Event) -> float:
        """On the track's own count."""
        time_s = self._unwrapped_s(event.day_s)
        if event.tag_day_s is not None:
            tag_s = self._unwrapped_s(event.tag_day_s)
            at = bisect_left(self._times_s, tag_s - _SAME_EPOCH_S)
            if at < len(self._times_s) and self._times_s[at] < tag_s + _SAME_EPOCH_S:
                time_s += self._times_s[at] - tag_s
        return time_s

    def at(self, time_s: float) -> Epoch:
        """It has the worse kind of the two fixes around it, or no fix in a gap."""
        after, start = bisect_left(self._times_s, time_s - _SAME_TIME_S), self.epochs[0].moment
        moment = start and start + timedelta(seconds=time_s - self._times_s[0])
        when = {"day_s": time_s % DAY_S, "has_time": True, "date": f"{moment:%d%m%y}" if moment else ""}
        if after < len(self.epochs) and self._times_s[after] < time_s + _SAME_TIME_S:
            return replace(self.epochs[after], **when)  # type: ignore[arg-type]
        if not 0 < after < len(self.epochs) or self._times_s[after] - self._times_s[after - 1] > _LONGEST_GAP_S:
            return replace(Epoch(), **when)  # type: ignore[arg-type]
        earlier, later = self.epochs[after - 1 : after + 1]
        worse = max(earlier, later, key=lambda each: (list(KIND_NAMES).index(each.kind), each.sigma_h_m))
        place_m, doubt_m = self._curve(after, time_s, worse.sigma_h_m)
        share = (time_s - self._times_s[after - 1]) / (self._times_s[after] - self._times_s[after - 1])
        found = _moved(replace(worse, **when), place_m, doubt_m)  # type: ignore[arg-type]
        for name in ("course_deg", "heading_deg", "roll_deg", "pitch_deg"):
            first, second = getattr(earlier, name), getattr(later, name)
            turn = math.remainder(second - first, 360) if math.isfinite(first + second) else math.nan
            setattr(found, name, first + share * turn)
        return found

    def _unwrapped_s(self, day_s: float) -> float:
        start_s = self._times_s[0] - min(_EARLY_S, max(DAY_S - (self._times_s[-1] - self._times_s[0]), 0) / 2)
        return start_s + (day_s - start_s) % DAY_S

    def _curve(self, after: int, time_s: float, sigma_m: float) -> tuple[Vector, float]:
        """A cubic, if the two fixes beyond are near and as good. With how far it may be off."""
        near, wide = range(after - 1, after + 1), range(max(after - 2, 0), min(after + 2, len(self.epochs)))
        chord_m = self._polynomial(near, time_s)
        is_even = all(self._times_s[b] - self._times_s[a] <= _LONGEST_GAP_S for a, b in pairwise(wide))
        if len(wide) == 4 and is_even and all(self.epochs[at].sigma_h_m <= 3 * sigma_m for at in wide):
            curve_m = self._polynomial(wide, time_s)
            return curve_m, _UNFORESEEN_SHARE * math.dist(curve_m, chord_m)
        return chord_m, _UNKNOWN_M_S2 * (time_s - self._times_s[after - 1]) * (self._times_s[after] - time_s) / 2

    def _polynomial(self, nodes: range, time_s: float) -> Vector:
        places_m = [self.epochs[at].ecef_m for at in nodes]
        weights = lagrange_weights([self._times_s[at] for at in nodes], time_s)
        x, y, z = (sum(w * place[axis] for w, place in zip(weights, places_m, strict=True)) for axis in range(3))
        return x, y, z


def at_the_camera(epoch: Epoch, offset_m: Sequence[float]) -> Epoch:
    """The offset is forward, right and down from the antenna. What is not known of the attitude widens the sigma."""
    if not (epoch.quality and any(offset_m)):
        return epoch
    heading_deg, doubt_m, across_m = epoch.heading_deg, 0.0, math.hypot(*offset_m[:2])
    if math.isnan(heading_deg):  # A multicopter need not point where it goes.
        has_course = epoch.speed_m_s >= _LEAST_COURSE_M_S and math.isfinite(epoch.course_deg)
        heading_deg, doubt_m = (epoch.course_deg, across_m / 4) if has_course else (0.0, across_m)
        offset_m = offset_m if has_course else (0.0, 0.0, offset_m[2])
    tilt_deg = epoch.roll_deg, epoch.pitch_deg
    if math.isnan(epoch.roll_deg):
        tilt_deg, doubt_m = (0.0, 0.0), math.hypot(doubt_m, math.hypot(*offset_m) * math.radians(10))
    rotation = rows_of(from_euler(*(math.radians(each) for each in (*tilt_deg, heading_deg))))
    north_m, east_m, down_m = (sum(a * b for a, b in zip(row, offset_m, strict=True)) for row in rotation)
    return _moved(epoch, shifted(epoch.ecef_m, (east_m, north_m, -down_m)), doubt_m)


def _moved(epoch: Epoch, place_m: Vector, doubt_m: float) -> Epoch:
    latitude_deg, longitude_deg, height_m = to_geodetic(place_m)
    north_m, east_m = (math.hypot(each, doubt_m / math.sqrt(2)) for each in epoch.sigma_ne_m)
    return replace(
        epoch,
        latitude_deg=latitude_deg,
        longitude_deg=longitude_deg,
        height_m=height_m,
        altitude_m=epoch.altitude_m + height_m - epoch.height_m,
        sigma_ne_m=(north_m, east_m),
        sigma_v_m=math.hypot(epoch.sigma_v_m, doubt_m / 2),
    )
