"""Which satellites are the best to use, when not all can be."""

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import satellite_of, system_of
from ..track.sky_view import fit_of

if TYPE_CHECKING:
    from ..track.sky_view import SkyView

_OVERHEAD_SINE = 0.8
_OVERHEAD_SECTOR = const(4)  # The other four are the quadrants.
# A satellite's merit is its C/N0, changed by these.
_NEIGHBOUR_DB = const(2)  # for each stronger satellite in its sector
_MOST_NEIGHBOURS = const(4)  # With more, a long list trades strong signals for weak ones, again and again.
_INCUMBENT_DB = const(4)
_NO_EPHEMERIS_DB = const(99)
_SATELLITES_PER_CLOCK = const(4)  # Each constellation spends one on its clock, so a short list takes few of them.


class Selection:
    """Strong signals from all over the sky."""

    def __init__(self) -> None:
        self._sectors: dict[int, int] = {}  # where each satellite was when it last had an orbit

    def ranked(self, view: "SkyView", in_use: set[int]) -> list[int]:
        """The keys of the rover's satellites, the best first."""
        crowding: dict[int, int] = {}
        merits = []
        for _, _, track in sorted([(-track.cn0_dbhz, track.key, track) for track in view.rover.seen]):
            fit = fit_of(view.fits, track.key)
            if fit:
                east, north, up = fit.direction()
                self._sectors[track.key] = _OVERHEAD_SECTOR if up > _OVERHEAD_SINE else (east > 0) + 2 * (north > 0)
            sector = self._sectors.get(track.key, -track.key)
            crowding[sector] = min(crowding.get(sector, 0) + 1, _MOST_NEIGHBOURS)
            merit = track.cn0_dbhz - _NEIGHBOUR_DB * crowding[sector] + _INCUMBENT_DB * (track.key in in_use)
            merits.append(
                (merit - _NO_EPHEMERIS_DB * (satellite_of(track.key) not in view.store.by_satellite), track.key)
            )
        return [key for _, key in sorted(merits, reverse=True)]


def best(ranked: list[int], count: int) -> set[int]:
    """So many of the ranked keys, from no more constellations than can pay for their clocks."""
    systems = [system_of(key) for key in ranked[: 2 * count]]
    by_size = sorted([(-systems.count(system), system) for system in set(systems)])
    kept = [system for _, system in by_size[: count // _SATELLITES_PER_CLOCK]]
    chosen = set([key for key in ranked[: 2 * count] if system_of(key) in kept][:count])
    return chosen.union([key for key in ranked if key not in chosen][: count - len(chosen)])
