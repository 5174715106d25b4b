"""Leaves part of the sky out: for `max_satellites`, for lack of time, or for lack of heap.

A satellite that is left out is *muted*: it is decoded only for each review, where its strength may bring it back.
When the heap is short, further bands go first, and then the weakest satellites with their ephemerides.
RTK keeps a second band for as long as it has enough satellites.
"""

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import HIGHEST_PRN, band_of, satellite_id, satellite_of, system_of, system_of_satellite
from .budget import FEWEST_SATELLITES
from .selection import Selection, best

if TYPE_CHECKING:
    from typing import Any

    from ..correct.base.station import Corrections
    from ..track.receiver import Receiver
    from ..track.signal import Track
    from ..track.sky_view import SkyView
    from ..wire.sink import Sink
    from .budget import Budget

_CHOICE_LASTS_MS = const(8192)  # Shorter costs time, and each change costs a satellite its smoothing at the base.
_AMPLE_SATELLITES = const(20)  # A choice of more can lose a few, and lasts twice as long.
_OVERDUE = const(-1)
_LONGEST_MUTED_STEP_MS = const(1000)  # With longer steps there is time for all, and a replacement would come too late.
_FEWEST_ON_TWO_BANDS = const(9)
_LOST_DIVISOR = const(4)  # When a quarter of the chosen are lost, the choice is made anew at once.


class Shedding:
    def __init__(
        self, budget: "Budget", rover: "Receiver", corrections: "Corrections", rover_sink: "Sink", base_sink: "Sink"
    ) -> None:
        self.satellites_shed = 0  # for lack of heap
        self.muted: list[tuple[int, int, int]] = []  # each satellite, its bands to decode, and its last C/N0
        self._budget, self._rover, self._corrections, self._store = budget, rover, corrections, rover_sink.store
        self._rover_bands = rover_sink.bands = bytearray(rover_sink.bands)
        self._base_bands = base_sink.bands = bytearray(base_sink.bands)
        self._rover_sink = rover_sink
        self._selection = Selection()
        self._is_fresh = False  # The choice is new, and those that it leaves out are still decoded.
        self._chosen: set[int] = set()
        self._period = self._limit = 0  # of the last review

    def choose(self, limit: int) -> "list[Track]":
        """The leading bands to use in this epoch."""
        seen, chosen, count = self._rover.seen, self._chosen_tracks(), len(self._chosen)
        in_view = len(seen) + len(self.muted)
        least = in_view if in_view <= limit - self.satellites_shed else count - count // _LOST_DIVISOR
        if limit == self._limit and len(chosen) >= min(least, in_view):
            return chosen
        if not self.muted:
            return self.review(limit)
        self._period = _OVERDUE
        return chosen

    def add_muted(self, in_view: "list[tuple[int, int | None, int | None, int]]") -> None:
        in_view += [(satellite, None, None, cn0_dbhz) for satellite, _, cn0_dbhz in self.muted]

    def after_fix(self, view: "SkyView", limit: int) -> None:
        """Review a stale choice. That takes an epoch with the whole sky, so the muted come back first."""
        if self._period_now() != self._period:
            if not self.muted:
                view.begin_epoch(self.review(limit))
            for satellite, bands, _ in self.muted:
                self._rover_bands[satellite] = bands
            self.muted = []
        if self._is_fresh and 0 < self._rover_sink.interval_ms <= _LONGEST_MUTED_STEP_MS:
            for track in (track for track in self._rover.seen if track.key not in self._chosen):
                satellite = satellite_of(track.key)
                self.muted.append((satellite, self._rover_bands[satellite], track.cn0_dbhz))
                self._rover_bands[satellite] = 0
            self._let_go()
        self._is_fresh = False

    def review(self, limit: int) -> "list[Track]":
        self._limit = limit
        self._is_fresh = True
        budget, rover, store = self._budget, self._rover, self._store
        ranked = self._selection.ranked(rover.seen, self._chosen, store)
        tracked, used = len(ranked), min(len(ranked), limit)
        self._chosen = set(ranked[:used])
        known = max(len(store.by_satellite), tracked)
        further = self._count_further()
        if not budget.affords(tracked, known, used, further):
            budget.is_tight = True
        wished, used = used, min(used, budget.most_satellites)
        while used and not budget.affords(tracked, used, used, further * used // wished):
            if further and not (budget.needs_two_bands and budget.most_bands == 2 and used > _FEWEST_ON_TWO_BANDS):
                budget.most_bands -= 1
                further = self._count_further()
            elif used > FEWEST_SATELLITES:
                used -= 1
            else:
                break
        self._chosen, self.satellites_shed = best(ranked, used), wished - used
        kept, further = used, self._count_further()
        while kept < tracked and budget.affords(tracked, kept + 1, used, further):
            kept += 1
        self._tell_decoders(self._chosen.union([key for key in ranked if key not in self._chosen][: kept - used]))
        self._let_go()
        self._period = self._period_now()
        return self._chosen_tracks()

    def _period_now(self) -> int:
        is_ample = len(self._chosen) > _AMPLE_SATELLITES and not self._budget.is_tight
        return self._rover.time_ms // (2 * _CHOICE_LASTS_MS if is_ample else _CHOICE_LASTS_MS)

    def _chosen_tracks(self) -> "list[Track]":
        return [track for track in self._rover.seen if track.key in self._chosen]

    def _count_further(self) -> int:
        most_bands, chosen = self._budget.most_bands, {satellite_of(key) for key in self._chosen}
        return len([t for t in self._rover.further if band_of(t.key) < most_bands and satellite_of(t.key) in chosen])

    def _tell_decoders(self, kept: set[int]) -> None:
        wanted, is_tight = self._store.wanted, self._budget.is_tight
        # A system that lacks its first band would never be heard again on that band alone.
        led = {system_of(track.key) for track in self._rover.seen if band_of(track.key) and not is_tight}
        for first in range(0, len(wanted), HIGHEST_PRN + 1):
            bands = min(wanted[first], self._budget.most_bands)
            start, end = first + 1, first + 1 + HIGHEST_PRN
            self._rover_bands[start:end] = (
                bytes((bands if system_of_satellite(first) in led else min(bands, 1),)) * HIGHEST_PRN
            )
            self._base_bands[start:end] = bytes(HIGHEST_PRN)
            wanted[start:end] = bytes((0 if is_tight else bands,)) * HIGHEST_PRN
        for key in kept:
            wanted[satellite_of(key)] = 1
        for key in self._chosen:
            satellite = satellite_of(key)
            bands = min(wanted[satellite_id(system_of_satellite(satellite), 0)], self._budget.most_bands)
            self._rover_bands[satellite] = self._base_bands[satellite] = bands

    def _let_go(self) -> None:
        rover, base, store = self._rover, self._corrections.base, self._store
        _prune(rover.tracks, self._rover_bands)
        _prune(self._corrections.by_key, self._base_bands)
        rover.seen = [track for track in rover.seen if track.key in rover.tracks]
        rover.further = [track for track in rover.further if track.key in rover.tracks]
        if base is not rover:
            _prune(base.tracks, self._base_bands)
            base.seen = [track for track in base.seen if track.key in base.tracks]
            base.further = [track for track in base.further if track.key in base.tracks]
        for track in rover.tracks.values():
            if track.key not in self._chosen:
                track.fit = None
        for satellite in list(store.by_satellite):
            if not store.wanted[satellite]:
                del store.by_satellite[satellite]


def _prune(by_key: "dict[int, Any]", bands: bytearray) -> None:
    for key in list(by_key):
        if band_of(key) >= bands[satellite_of(key)]:
            del by_key[key]
