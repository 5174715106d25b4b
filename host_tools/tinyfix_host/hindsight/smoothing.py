"""Carries a good position back along the measured motion, and writes the result into the fixes."""

import math
from itertools import pairwise

from tinyfix.common.space import minus, plus
from tinyfix.fix import DGNSS, RTK_FIXED, RTK_FLOAT, is_valid

from ..geodesy import to_ecef, to_geodetic
from .backward import apart_m, contradicts
from .moments import Moment, Place

_CONTRADICTION_SIGMAS = 4
_DRIFT_CAUTION = 2.0  # The engine's own drift is sized for the seconds between two code positions.
_CONVERGED_M = 0.3  # as the engine has it for PPP


def smooth(moments: list[Moment]) -> None:
    """The two estimates share their errors, so the better one is taken, and no mean."""
    for later, moment in pairwise(reversed(moments)):
        if moment.is_fixed or not (later.predicted and moment.predicted):
            continue
        own = moment.place
        x, y, z = plus(moment.filtered.ecef_m, minus(later.place.ecef_m, later.predicted.ecef_m))
        drifts_m2 = [max(each, 0.0) for each in minus(later.predicted.variances_m2, moment.filtered.variances_m2)]
        east_m2, north_m2, up_m2 = plus(later.place.variances_m2, drifts_m2, _DRIFT_CAUTION)
        carried = Place((x, y, z), (east_m2, north_m2, up_m2))
        if sum(carried.variances_m2) < sum(own.variances_m2) and not contradicts(carried, own, _CONTRADICTION_SIGMAS):
            moment.place = carried


def rewrite_fix(moment: Moment) -> None:
    fix, place = moment.fix, moment.place
    if not is_valid(fix.quality) or fix.spoofing or moment.place is moment.filtered:
        return
    old_m = to_ecef(fix.latitude_ndeg / 1e9, fix.longitude_ndeg / 1e9, fix.height_m)
    east_m, north_m, up_m = apart_m(place.ecef_m, old_m)
    latitude_deg, longitude_deg, fix.height_m = to_geodetic(place.ecef_m)
    fix.latitude_ndeg, fix.longitude_ndeg = round(1e9 * latitude_deg), round(1e9 * longitude_deg)
    fix.protection_m = fix.protection_m[0] + math.hypot(east_m, north_m), fix.protection_m[1] + abs(up_m)
    east_m, north_m, up_m = fix.sigma_m = tuple(map(math.sqrt, place.variances_m2))  # type: ignore[assignment]
    if moment.is_fixed:
        fix.quality = RTK_FIXED
    elif fix.quality == RTK_FIXED or (
        fix.is_ppp and fix.quality == DGNSS and math.hypot(east_m, north_m) < _CONVERGED_M
    ):
        fix.quality = RTK_FLOAT
