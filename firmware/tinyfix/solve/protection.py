"""Protection levels: bounds that hold with two satellites faulty but not excluded.

A fault that just escapes the test moves the solution by its slope times the threshold (Brown and
Chin, "GPS RAIM: calculation of threshold and protection radius using chi-square methods", 1998).
"""

from math import sqrt

from ..common.compat import TYPE_CHECKING, record
from ..common.gnss import satellite_of
from .raim import CUT_SIGMAS

if TYPE_CHECKING:
    from ..common.numeric import Vector
    from .least_squares import Solution

UNBOUNDED_M = 9999.0
_NOISE_SIGMAS = 5.33  # This is the fault-free part, for a risk of 1e-7 (RTCA DO-229, appendix J).
_LEAST_REDUNDANCY_NUMBER = 1e-4


@record
class _Slope:
    """A satellite's bands fail together: their pulls add, and so do their leverages, which hide the fault."""

    def __init__(self) -> None:
        self.across_pull = 0.0
        self.up_pull = 0.0
        self.visible_share = 1.0


def protection_levels_m(solution: "Solution", variance_factor: float, shared_m2: "Vector") -> tuple[float, float]:
    """Horizontal and vertical. `shared_m2` is error that none shows."""
    slopes: dict[int, _Slope] = {}
    ee, en, eu, nn, nu, uu = solution.covariance
    for clock in solution.clocks:
        for row in clock.members:
            e, n, u = row.east - clock.mean_east, row.north - clock.mean_north, row.up - clock.mean_up
            east, north, up = ee * e + en * n + eu * u, en * e + nn * n + nu * u, eu * e + nu * n + uu * u
            weight, fitted = row.weight, clock.mean_variance + e * east + n * north + u * up
            pull = weight * sqrt(max(1 - fitted * weight, _LEAST_REDUNDANCY_NUMBER) / row.full_weight)
            slope = slopes.get(satellite_of(row.key))
            if not slope:
                slope = slopes[satellite_of(row.key)] = _Slope()
            slope.across_pull += pull * sqrt(east * east + north * north)
            slope.up_pull += pull * abs(up)
            slope.visible_share -= weight * (fitted - clock.mean_variance if row.is_further else fitted)
    across, upward = [0.0], [0.0]
    for slope in slopes.values():
        share = max(slope.visible_share, _LEAST_REDUNDANCY_NUMBER)
        across.append(slope.across_pull / share)
        upward.append(slope.up_pull / share)
    east_m2, north_m2, up_m2 = shared_m2
    return _level_m(across, variance_factor, ee + nn, east_m2 + north_m2), _level_m(upward, variance_factor, uu, up_m2)


def _level_m(slopes: list[float], factor: float, variance_m2: float, shared_m2: float) -> float:
    steepest = max(slopes)
    slopes.remove(steepest)
    return CUT_SIGMAS * (steepest + max(slopes)) * sqrt(factor) + _NOISE_SIGMAS * sqrt(factor * variance_m2 + shared_m2)
