"""A group of rows that share a clock. Centring them on their weighted mean eliminates it."""

from ..common.compat import TYPE_CHECKING, record

if TYPE_CHECKING:
    from .row import Row

_SOUND_WEIGHT_SHARE = 0.5


@record
class Clock:
    """The rows, and their weighted means."""

    def __init__(self, rows: "list[Row]", east: float, north: float, up: float, misfit: float, variance: float) -> None:
        self.members = rows
        self.mean_east = east
        self.mean_north = north
        self.mean_up = up
        self.mean_misfit = misfit
        self.mean_variance = variance


def sound_misfit(rows: "list[Row]") -> float:
    """Misfits count from that of a sound row, so that float32 loses nothing when their mean is taken off."""
    for row in rows:
        if row.weight > _SOUND_WEIGHT_SHARE * row.full_weight:
            break
    return row.misfit
