"""Which satellites to use when there are more than the limit."""

from ..compat import TYPE_CHECKING

if TYPE_CHECKING:
    from ..sky.ephemeris import EphemerisStore
    from .receiver import Track


class Selection:
    """Strong signals from all over the sky. The choice stands for some seconds."""

    def __init__(self) -> None:
        self._chosen: set[int] = set()
        self._sectors: dict[int, int] = {}  # where each satellite was when it last had an orbit
        self._made = -1, 0

    def best(self, tracks: "list[Track]", limit: int, store: "EphemerisStore", now_ms: int) -> "list[Track]":
        if self._made != (now_ms >> 13, limit):
            self._made = now_ms >> 13, limit
            self._choose(tracks, limit, store)
        chosen = [track for track in tracks if track.key in self._chosen]
        if len(chosen) < limit - limit // 4:  # many were lost at once
            self._made = -1, 0
        return chosen

    def _choose(self, tracks: "list[Track]", limit: int, store: "EphemerisStore") -> None:
        crowding: dict[int, int] = {}
        merits = []
        for track in sorted(tracks, key=lambda track: (-track.cn0_dbhz, track.key)):
            if track.fit:
                east, north, up = track.fit.direction()
                self._sectors[track.key] = 4 if up > 0.8 else (east > 0) + 2 * (north > 0)
            sector = self._sectors.get(track.key, -track.key)
            crowding[sector] = crowding.get(sector, 0) + 1
            # In dB: each stronger neighbour costs, and changing over costs its smoothing.
            merit = track.cn0_dbhz - 2 * crowding[sector] + 4 * (track.key in self._chosen)
            merits.append((merit - 99 * (track.key >> 2 not in store.held), track.key))
        self._chosen = {key for _, key in sorted(merits)[-limit:]}
        for track in tracks:
            if track.key not in self._chosen:
                track.fit = None
