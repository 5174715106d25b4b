"""What every source of corrections offers. The base class itself is the source that has none."""

from ..common.compat import TYPE_CHECKING, const
from ..fix import NO_CORRECTIONS

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from typing import Protocol

    from ..sky.anchor import Anchor
    from ..sky.range_fit import RangeFit
    from ..track.receiver import Receiver
    from ..track.signal import Track
    from ..track.sky_view import Fits, Renewal
    from .correction import Correction

    # What to add to a pseudorange, its variance, and its kind. Only ranges of one kind share a receiver clock.
    RangeCorrection = tuple[float, float, int]
    # By a station's id, the position that it states: ECEF, in units of 0.1 mm.
    PositionOf = Callable[[int | None], list[int] | None]

    class Reference(Protocol):
        """A station with carrier phases, as RTK reads it."""

        receiver: Receiver
        anchor: Anchor | None
        fits: Fits
        by_key: dict[int, Correction]
        placement: int  # It counts the times that what was known of the station became void.


# A higher source outranks a lower one.
FROM_NOWHERE = const(0)
FROM_WIDE_AREA = const(1)  # SBAS, or precise orbits and clocks
FROM_BASE = const(2)

UNCORRECTED_KIND = const(0)  # It also serves for corrections that leave the receiver's clock as it is.


class Source:
    def __init__(self) -> None:
        self.station_id: int | None = None
        self.applied_ms = 0  # of the latest correction in force
        self.by_key: dict[int, Correction] = {}  # those that a base has measured, with their rates
        self.plenty = 0  # With so many corrected satellites, uncorrected ones would only do harm.
        self.has_dropped_station = False  # The last `renew` found that the position has been following an error.

    def update_position(self, station_id: int | None, position_of: "PositionOf") -> bool:
        """Follow what the stream says of its stations. True if one is new, or has moved."""
        return False

    def named_issue(self, satellite: int) -> int | None:
        """The ephemeris that the corrections refer to, if they name one."""
        return None

    def follow_fit(self, renewal: "Renewal") -> None:
        pass

    def renew(self) -> "Iterable[None]":
        """Work in what has come. Each `yield` is a place where the schedule may break off."""
        return ()

    def is_usable(self) -> bool:
        return False

    def correction(self, track: "Track", fit: "RangeFit") -> "RangeCorrection | None":
        return None

    def forbids(self, track: "Track") -> bool:
        """Whether the satellite must not be used even without a correction."""
        return False

    def why_unused(self, now_ms: int) -> str:
        return NO_CORRECTIONS

    def reference(self) -> "Reference | None":
        """The station whose carrier phases RTK can use."""
        return None

    def keep_bands(self, bands: bytearray) -> None:
        """Forget the base's signals that are no longer decoded."""
