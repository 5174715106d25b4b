"""Where RTK meets the filter: it takes the filter's prior, and hands aids back."""

from ..common.compat import TYPE_CHECKING
from ..correct.source import FROM_BASE
from ..fuse.filter import prior_of
from ..fuse.resets import largest_unreleased_m, take_aid
from ..rtk.rover import RtkRover

if TYPE_CHECKING:
    from ..correct.sources import Sources
    from ..settings import Settings
    from ..track.sky_view import SkyView
    from .estimate import Estimate


class Aiding:
    def __init__(self, settings: "Settings", view: "SkyView", sources: "Sources", estimate: "Estimate") -> None:
        self.rover = RtkRover(settings, view, sources.station.receiver)
        self._sources, self._estimate = sources, estimate

    def steer(self, is_virtual: bool, is_at_once: bool) -> None:
        """`is_at_once` if the epoch has time for a search."""
        if not self._estimate.follows_base():
            return
        station = self._sources.by_rank[FROM_BASE].reference()
        if station:
            prior = prior_of(self._estimate.filter)
            for aid in self.rover.solve(prior, station, is_virtual, is_at_once):
                take_aid(self._estimate.filter, aid)

    def aided_quality(self) -> int:
        """Of a position that the code alone would make DGNSS."""
        return self.rover.quality(largest_unreleased_m(self._estimate.filter))
