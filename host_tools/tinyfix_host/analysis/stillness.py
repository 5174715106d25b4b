"""Whether an antenna stood still."""

import math

from ..geodesy import Vector

# It did if its mean speed, and its spread beyond what the stated sigmas explain, are below these.
_STILL_M_S = 0.08
_STILL_SIGMAS = 3
_STILL_M = 0.05


class Stillness:
    """Each fix is judged by its own sigma, since a run may have both metres and millimetres."""

    def __init__(self) -> None:
        self._fixes = self._speeds = 0
        self._speed_sum_m_s = 0.0
        self._weights, self._sums, self._squares = [0.0] * 3, [0.0] * 3, [0.0] * 3

    def add(self, offset_m: Vector, sigma_h_m: float, sigma_v_m: float, speed_m_s: float) -> None:
        """East, north and up, from any one place. The speed may be NaN."""
        self._fixes += 1
        if not math.isnan(speed_m_s):
            self._speeds, self._speed_sum_m_s = self._speeds + 1, self._speed_sum_m_s + speed_m_s
        for axis, sigma_m in enumerate((sigma_h_m, sigma_h_m, sigma_v_m)):
            weight = (_STILL_SIGMAS * sigma_m + _STILL_M) ** -2
            self._weights[axis] += weight
            self._sums[axis] += weight * offset_m[axis]
            self._squares[axis] += weight * offset_m[axis] ** 2

    def stood_still(self) -> bool:
        if not self._fixes:
            return False
        moments = zip(self._weights, self._sums, self._squares, strict=True)
        east, north, up = (squares - total * total / weight for weight, total, squares in moments)
        return max(east + north, up) < self._fixes and self._speed_sum_m_s <= _STILL_M_S * self._speeds
