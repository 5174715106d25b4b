"""What goes out in place of an epoch's fix."""

from ..common.gpstime import DAY_MS, WEEK_MS
from ..fix import Fix


def no_fix(last: Fix, by_ms: int, reason: str) -> Fix:
    """Its time runs on from the last: PX4 drops an epoch whose time does not rise."""
    fix = Fix()
    fix.reason, fix.jamming, fix.spoofing = reason, last.jamming, last.spoofing
    if last.week_ms is not None and last.utc_ms is not None:
        weeks, fix.week_ms = divmod(last.week_ms + by_ms, WEEK_MS)
        days, fix.utc_ms = divmod(last.utc_ms + by_ms, DAY_MS)
        if last.week is not None and last.utc_day is not None:
            fix.week, fix.utc_day = last.week + weeks, last.utc_day + days
    return fix
