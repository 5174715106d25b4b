"""How the navigation filter takes an aid. Only the features that give aids load this."""

from math import sqrt

from ..common.compat import TYPE_CHECKING
from .aid import DOUBT, POSITION

if TYPE_CHECKING:
    from .aid import Aid
    from .filter import Filter


def take_aid(filter: "Filter", aid: "Aid") -> None:
    """A new position replaces the filter's. The output follows it at the filter's own pace."""
    for index, axis in enumerate(filter.axes):
        if aid.aid_kind == POSITION:
            shift_m, variance_m2 = aid.aid_shift_m[index], aid.aid_variances_m2[index]
            axis.position_m += shift_m
            axis.unreleased_m += shift_m if filter.has_been_told else 0.0
            axis.own_m2, axis.coupling_s, axis.bias_m, axis.drift_m2 = variance_m2, 0.0, sqrt(variance_m2), 0.0
            filter.code_apart_m[index] -= shift_m
            filter.drift_then_m2 = 0.0, 0.0
        elif aid.aid_kind == DOUBT:
            axis.drift_m2 += aid.aid_variances_m2[index]
            axis.own_m2 += aid.aid_variances_m2[index]
        else:
            axis.lose_position(True)


def largest_unreleased_m(filter: "Filter") -> float:
    east, north, up = filter.axes
    return max(abs(east.unreleased_m), abs(north.unreleased_m), abs(up.unreleased_m))
