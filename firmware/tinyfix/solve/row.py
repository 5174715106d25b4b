"""What estimation takes in."""

from ..common.compat import record


@record
class Row:
    """One measurement: its gradient, and its misfit, which is measured minus modelled.

    Eight fields fill two blocks of a board's heap, and one more would take a third.
    """

    def __init__(
        self, key: int, east: float, north: float, up: float, misfit: float, weight: float, full_weight: float
    ) -> None:
        self.key = key
        self.east = east
        self.north = north
        self.up = up
        self.misfit = misfit
        self.weight = weight  # RAIM lowers this one.
        self.full_weight = full_weight  # This is one over the measurement's variance.
        self.is_further = False  # Another row stands for its satellite, and this one adds no geometry.
