"""A baseline as the angles that the protocols carry."""

from math import atan2, degrees, sqrt

from ..common.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from ..fix import Fix


def attitude(fix: "Fix") -> tuple[float, float, float, float, float]:
    """True heading, its sigma, the baseline's pitch and its sigma in degrees, and its length in metres."""
    east, north, up = fix.baseline_m or (0.0, 0.0, 0.0)
    east_sigma, north_sigma, up_sigma = fix.baseline_sigma_m
    level_m, length_m = sqrt(east * east + north * north), sqrt(east * east + north * north + up * up)
    across_sigma = sqrt((north * east_sigma) ** 2 + (east * north_sigma) ** 2)
    return (
        fix.heading_deg or 0.0,
        degrees(atan2(across_sigma, level_m * level_m)),
        degrees(atan2(up, level_m)),
        degrees(atan2(up_sigma, length_m)),
        length_m,
    )
