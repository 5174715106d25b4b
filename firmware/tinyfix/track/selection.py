"""Which satellites to use when there are more than the limit."""

from ..compat import TYPE_CHECKING, const
from ..gnss import satellite_of

if TYPE_CHECKING:
    from ..sky.ephemeris import EphemerisStore
    from .signal import Track

_CHOICE_LASTS_MS = const(8192)
_LOST_DIVISOR = const(4)  # When a quarter of the chosen are lost, the choice is made anew at once.
_OVERHEAD_SINE = 0.8
_OVERHEAD_SECTOR = const(4)  # The other four are the quadrants.
# A satellite's merit is its C/N0, changed by these.
_NEIGHBOUR_DB = const(2)  # for each stronger satellite in its sector
_INCUMBENT_DB = const(4)
_NO_EPHEMERIS_DB = const(99)


class Selection:
    """Strong signals from all over the sky. The choice stands for some seconds."""

    def __init__(self) -> None:
        self._chosen: set[int] = set()
        self._sectors: dict[int, int] = {}  # where each satellite was when it last had an orbit
        self._made = -1, 0

    def best(self, tracks: "list[Track]", limit: int, store: "EphemerisStore", now_ms: int) -> "list[Track]":
        if self._made != (now_ms // _CHOICE_LASTS_MS, limit):
            self._made = now_ms // _CHOICE_LASTS_MS, limit
            self._choose(tracks, limit, store)
        chosen = [track for track in tracks if track.key in self._chosen]
        if len(chosen) < limit - limit // _LOST_DIVISOR:
            self._made = -1, 0
        return chosen

    def _choose(self, tracks: "list[Track]", limit: int, store: "EphemerisStore") -> None:
        crowding: dict[int, int] = {}
        merits = []
        for track in sorted(tracks, key=lambda track: (-track.cn0_dbhz, track.key)):
            if track.fit:
                east, north, up = track.fit.direction()
                self._sectors[track.key] = _OVERHEAD_SECTOR if up > _OVERHEAD_SINE else (east > 0) + 2 * (north > 0)
            sector = self._sectors.get(track.key, -track.key)
            crowding[sector] = crowding.get(sector, 0) + 1
            merit = track.cn0_dbhz - _NEIGHBOUR_DB * crowding[sector] + _INCUMBENT_DB * (track.key in self._chosen)
            merits.append((merit - _NO_EPHEMERIS_DB * (satellite_of(track.key) not in store.by_satellite), track.key))
        self._chosen = {key for _, key in sorted(merits)[-limit:]}
        for track in tracks:
            if track.key not in self._chosen:
                track.fit = None
