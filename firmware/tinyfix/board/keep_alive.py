"""Fills the gaps between fixes over UBX. PX4 drops a receiver that sends no NAV-PVT for 500 ms.

"No fix" would fail its checks, and the last fix again would be a wrong one. So until the next is overdue, the last is
carried on by its velocity, with an accuracy that allows for a manoeuvre.
"""

from math import cos, radians, sqrt

from ..common.compat import TYPE_CHECKING, const
from ..fix import DGNSS, Fix, is_valid
from ..navigate.no_fix import no_fix

if TYPE_CHECKING:
    from collections.abc import Callable

_LONGEST_GAP_MS = const(330)  # A tick comes every 20 ms, and a collection can hold one up for 40.
_OVERDUE_MS = const(300)
_NEXT_EPOCH_ROOM_MS = const(10)  # A stand-in's time stays before the next epoch's, which may still come.
_ACCELERATION_M_S2 = 5.0  # as a sigma, so that two cover 1 g
_NANODEGREES_PER_M = 8993.0
_HALF_TURN_NDEG = 180000000000
_NEAR_A_POLE = 0.001  # the cosine of the latitude


class KeepAlive:
    def __init__(self, send: "Callable[[Fix], None]", clock_ms: "Callable[[], int]") -> None:
        self._send, self._clock_ms = send, clock_ms
        self._last, self._period_ms = Fix(), 0
        self._last_at_ms = self._sent_at_ms = clock_ms()

    def note_fix(self, fix: Fix, period_ms: int) -> None:
        """Just before it is sent."""
        self._sent_at_ms = now_ms = self._clock_ms()
        self._last, self._last_at_ms, self._period_ms = fix, now_ms, period_ms

    def tick(self) -> None:
        """A timer may call this in the middle of an epoch's work."""
        now_ms = self._clock_ms()
        if now_ms - self._sent_at_ms >= _LONGEST_GAP_MS:
            age_ms = now_ms - self._last_at_ms
            step_ms = min(age_ms, self._period_ms - _NEXT_EPOCH_ROOM_MS)
            fix = no_fix(self._last, step_ms, "")
            if is_valid(self._last.quality) and age_ms < self._period_ms + _OVERDUE_MS:
                _carry(self._last, fix, step_ms / 1000, age_ms / 1000)
            self._send(fix)
            self._sent_at_ms = now_ms


def _carry(last: Fix, fix: Fix, step_s: float, age_s: float) -> None:
    """It is never called RTK. An autopilot may date it by its arrival, so the accuracy holds for the whole `age_s`."""
    cos_latitude = cos(radians(last.latitude_ndeg / 1e9))
    if not last.velocity_m_s or cos_latitude < _NEAR_A_POLE:
        return
    east_m_s, north_m_s, up_m_s = fix.velocity_m_s = last.velocity_m_s
    fix.quality, fix.used, fix.dops, fix.geoid_m = min(last.quality, DGNSS), last.used, last.dops, last.geoid_m
    fix.latitude_ndeg = last.latitude_ndeg + round(_NANODEGREES_PER_M * north_m_s * step_s)
    longitude_ndeg = last.longitude_ndeg + round(_NANODEGREES_PER_M * east_m_s * step_s / cos_latitude)
    fix.longitude_ndeg = (longitude_ndeg + _HALF_TURN_NDEG) % (2 * _HALF_TURN_NDEG) - _HALF_TURN_NDEG
    fix.height_m = last.height_m + up_m_s * step_s
    speed_m_s = sqrt(east_m_s * east_m_s + north_m_s * north_m_s + up_m_s * up_m_s)
    change_m_s = _ACCELERATION_M_S2 * age_s
    doubt_m = (max(last.velocity_sigma_m_s) + change_m_s / 2) * age_s + speed_m_s * (age_s - step_s)
    east, north, up = last.sigma_m
    fix.sigma_m = east + doubt_m, north + doubt_m, up + doubt_m
    east, north, up = last.velocity_sigma_m_s
    fix.velocity_sigma_m_s = east + change_m_s, north + change_m_s, up + change_m_s
