"""One position from all the fixes of a still antenna, by the best method that they allow."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from tinyfix.common.gpstime import WEEK_MS
from tinyfix.fix import DGNSS, RTK_FIXED, RTK_FLOAT, SPP, Fix, is_valid

from ..geodesy import Vector, local_axes, local_offset, shifted, to_ecef, to_geodetic
from .stillness import Stillness
from .tally import Thinned

_MOST_POINTS = 1000
_FEWEST_FIXED = 10  # Fewer fixed epochs have not been borne out by any other.
_WORSE_SHARE = 1.1  # of the least sigma so far. A PPP fix with more has lost its corrections, or has started anew.
_OUTLIER_SIGMAS = 5


@dataclass(frozen=True)
class Method:
    name: str
    lasting_s: float = 0.0  # how long its errors last. With 0, the engine's own filter has done the averaging.
    least_share: float = 1.0  # of a fix's sigma. So much never averages out.


FIXED_RTK = Method("static RTK, with fixed integers", 600, 0.5)
FLOAT_RTK = Method("static RTK, with float ambiguities", 3600, 0.8)
STATIC_PPP = Method("static PPP")
MEAN_DGNSS = Method("the mean of DGNSS fixes", 1800, 0.6)
MEAN_SPP = Method("the mean of single point fixes", 4 * 3600, 0.7)
_METHODS = {RTK_FIXED: FIXED_RTK, RTK_FLOAT: FLOAT_RTK, DGNSS: MEAN_DGNSS, SPP: MEAN_SPP}


class Point(NamedTuple):
    time_ms: int  # GPS time since 1980
    offset_m: Vector  # east, north and up from the first fix
    sigma_m: Vector


class Estimate:
    """Of one method, as it stands after each fix."""

    def __init__(self, method: Method, first: Point) -> None:
        self.method, self.point, self.first_ms = method, first, first.time_ms
        self.history = Thinned(_MOST_POINTS)
        self.epochs = self.outliers = 0
        self._weights, self._sums, self._least_m = [0.0] * 3, [0.0] * 3, math.inf

    def add(self, fix: Point) -> None:
        if self.method.lasting_s:
            self._average(fix)
        else:
            self._least_m = min(self._least_m, math.hypot(*fix.sigma_m))
            if math.hypot(*fix.sigma_m) <= _WORSE_SHARE * self._least_m:
                self.point, self.epochs = fix, self.epochs + 1
        self.history.add(self.point)

    def _average(self, fix: Point) -> None:
        apart_m = math.dist(fix.offset_m, self.point.offset_m)
        if self.method is FIXED_RTK and apart_m > _OUTLIER_SIGMAS * math.hypot(*fix.sigma_m):
            self.outliers += 1
            return
        self.epochs += 1
        independent = 1 + abs(fix.time_ms - self.first_ms) / 1000 / self.method.lasting_s
        share = math.sqrt(self.method.least_share**2 + (1 - self.method.least_share**2) / independent)
        for axis in range(3):
            self._weights[axis] += fix.sigma_m[axis] ** -2
            self._sums[axis] += fix.offset_m[axis] * fix.sigma_m[axis] ** -2
        east, north, up = (total / weight for total, weight in zip(self._sums, self._weights, strict=True))
        sigma_e, sigma_n, sigma_u = (share * math.sqrt(self.epochs / weight) for weight in self._weights)
        self.point = Point(fix.time_ms, (east, north, up), (sigma_e, sigma_n, sigma_u))


class Survey:
    def __init__(self) -> None:
        self.stillness = Stillness()
        self.estimates: dict[Method, Estimate] = {}
        self._origin_m: Vector | None = None

    def add(self, fix: Fix) -> None:
        if not is_valid(fix.quality):
            return
        position_m = to_ecef(fix.latitude_ndeg / 1e9, fix.longitude_ndeg / 1e9, fix.height_m)
        self._origin_m = self._origin_m or position_m
        offset_m = local_offset(position_m, self._origin_m, local_axes(*to_geodetic(self._origin_m)[:2]))
        speed_m_s = math.hypot(*fix.velocity_m_s[:2]) if fix.velocity_m_s else math.nan
        self.stillness.add(offset_m, math.hypot(*fix.sigma_m[:2]), fix.sigma_m[2], speed_m_s)
        method = STATIC_PPP if fix.is_ppp else _METHODS[fix.quality]
        point = Point((fix.week or 0) * WEEK_MS + (fix.week_ms or 0), offset_m, fix.sigma_m)
        if method not in self.estimates:
            self.estimates[method] = Estimate(method, point)
        self.estimates[method].add(point)

    def best(self) -> Estimate | None:
        """Fixed integers that disagree with each other are not believed."""
        sound = [
            each
            for each in self.estimates.values()
            if each.method is not FIXED_RTK or each.epochs >= max(_FEWEST_FIXED, 3 * each.outliers)
        ]
        return min(sound, key=lambda each: math.hypot(*each.point.sigma_m), default=None)

    def position_m(self, estimate: Estimate) -> Vector:
        """Of the antenna, in ECEF."""
        assert self._origin_m
        return shifted(self._origin_m, estimate.point.offset_m)
