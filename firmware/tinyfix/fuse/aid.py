"""The records between the navigation filter and the stages that measure the position with the carrier."""

from ..common.compat import TYPE_CHECKING, const, record

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..common.numeric import Vector

# The kinds of aid.
POSITION = const(0)  # A better position than the filter's, which it resets to.
DOUBT = const(1)  # The filter's position may be off by these variances more than it knows.
REFUTATION = const(2)  # The filter has been following an error, and must take the next code position as it is.


@record
class Aid:
    def __init__(self, kind: int, shift_m: "Sequence[float]", variances_m2: "Sequence[float]") -> None:
        self.aid_kind = kind
        self.aid_shift_m = shift_m  # from the prior's position
        self.aid_variances_m2 = variances_m2


@record
class Prior:
    """What the filter holds before an aid. Triples are east, north and up."""

    def __init__(
        self,
        origin: object,
        position_m: "Vector",
        errors_m2: list[float],
        code_shift_m: "Sequence[float]",
        code_variances_m2: "Sequence[float]",
    ) -> None:
        self.origin = origin  # It is another object once the filter has started afresh.
        self.prior_m = position_m  # from the anchor
        self.prior_m2 = errors_m2
        self.code_shift_m = code_shift_m  # from there to the last code position
        self.code_m2 = code_variances_m2
