"""Leaves part of the sky out: for `max_satellites` and `max_bands`, for lack of time, or for lack of heap.

A satellite that is left out is *muted*: it is decoded only for each review, where its strength may bring it back.
When the heap is short, further bands go first, and then the weakest satellites with their ephemerides.
RTK keeps a second band for as long as it has enough satellites.
"""

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import (
    HIGHEST_PRN,
    MOST_BANDS,
    SYSTEM_COUNT,
    band_bit,
    band_of,
    satellite_of,
    system_of,
    system_of_satellite,
)
from ..sky.ephemeris import drop_unwanted
from ..track.sky_view import keep_fits
from .bands import best_bands
from .budget import FEWEST_SATELLITES
from .selection import Selection, best

if TYPE_CHECKING:
    from ..correct.sources import Sources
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
        self, budget: "Budget", view: "SkyView", sources: "Sources", rover_sink: "Sink", base_sink: "Sink"
    ) -> None:
        self.satellites_shed = 0  # for lack of heap
        self.muted: list[tuple[int, int]] = []  # each satellite, and its last C/N0
        self._budget, self._view, self._sources = budget, view, sources
        self._rover, self._store = view.rover, view.store
        self._review_bands = bytearray(SYSTEM_COUNT)  # by system: what is decoded of a satellite that is not chosen
        self._rover_bands = rover_sink.bands = bytearray(rover_sink.bands)
        self._base_bands = base_sink.bands = bytearray(base_sink.bands)
        self._rover_sink, self._base_sink = rover_sink, base_sink
        self._chosen_bands = bytearray(SYSTEM_COUNT)  # by system
        self._heard = bytearray()  # the bands of both ends, at the last review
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

    def after_fix(self, limit: int) -> None:
        """Review a stale choice. That takes an epoch with the whole sky, so the muted come back first."""
        if self._period_now() != self._period or self._heard_now() != self._heard:
            if not self.muted:
                self._view.begin_epoch(self.review(limit))
            for satellite, _ in self.muted:
                self._rover_bands[satellite] = self._review_bands[system_of_satellite(satellite)]
            self.muted = []
        if self._is_fresh and 0 < self._rover_sink.interval_ms <= _LONGEST_MUTED_STEP_MS:
            for track in (track for track in self._rover.seen if track.key not in self._chosen):
                satellite = satellite_of(track.key)
                self.muted.append((satellite, track.cn0_dbhz))
                self._rover_bands[satellite] = 0
            self._let_go()
        self._is_fresh = False

    def review(self, limit: int) -> "list[Track]":
        self._limit, self._heard = limit, self._heard_now()
        self._is_fresh = True
        budget, store = self._budget, self._store
        ranked = self._selection.ranked(self._view, self._chosen)
        tracked, used = len(ranked), min(len(ranked), limit)
        self._chosen = set(ranked[:used])
        known = max(len(store.by_satellite), tracked)
        further = self._choose_bands()
        if not budget.affords(tracked, known, used, further):
            budget.is_tight = True
        wished, used = used, min(used, budget.most_satellites)
        while used and not budget.affords(tracked, used, used, further * used // wished):
            if further and not (budget.needs_two_bands and budget.most_bands == 2 and used > _FEWEST_ON_TWO_BANDS):
                budget.most_bands -= 1
                further = self._choose_bands()
            elif used > FEWEST_SATELLITES:
                used -= 1
            else:
                break
        self._chosen, self.satellites_shed = best(ranked, used), wished - used
        kept, further = used, self._choose_bands()
        while kept < tracked and budget.affords(tracked, kept + 1, used, further):
            kept += 1
        self._tell_decoders(self._chosen.union([key for key in ranked if key not in self._chosen][: kept - used]))
        self._let_go()
        self._period = self._period_now()
        return self._chosen_tracks()

    def _period_now(self) -> int:
        is_ample = len(self._chosen) > _AMPLE_SATELLITES
        return self._rover.time_ms // (2 * _CHOICE_LASTS_MS if is_ample else _CHOICE_LASTS_MS)

    def _chosen_tracks(self) -> "list[Track]":
        chosen = self._chosen
        return [track for track in self._rover.seen if track.key in chosen]

    def _heard_now(self) -> bytearray:
        return self._rover_sink.heard_bands + self._base_sink.heard_bands

    def _choose_bands(self) -> int:
        """Gives the number of the chosen satellites' further signals."""
        bands, count = self._chosen_bands, self._budget.most_bands
        for system in range(SYSTEM_COUNT):
            few = best_bands(system, self._heard[system], self._heard[SYSTEM_COUNT + system], count)
            bands[system] = few if count < MOST_BANDS else (1 << MOST_BANDS) - 1
        chosen = {satellite_of(key) for key in self._chosen}
        keys = [track.key for track in self._rover.further if satellite_of(track.key) in chosen]
        return len([key for key in keys if bands[system_of(key)] & band_bit(key)])

    def _tell_decoders(self, kept: set[int]) -> None:
        wanted, is_tight = self._store.wanted, self._budget.is_tight
        # A system that lacks its first band would never be heard again on that band alone.
        led = {system_of(track.key) for track in self._rover.seen if band_of(track.key) and not is_tight}
        for first in range(0, len(wanted), HIGHEST_PRN + 1):
            start, end, system = first + 1, first + 1 + HIGHEST_PRN, system_of_satellite(first)
            bands = self._chosen_bands[system] if wanted[first] else 0
            is_led = system in led or not self._heard[system] & band_bit(0)
            self._review_bands[system] = bands if is_led else bands & band_bit(0)
            self._rover_bands[start:end] = bytes((self._review_bands[system],)) * HIGHEST_PRN
            self._base_bands[start:end] = bytes(HIGHEST_PRN)
            wanted[start:end] = bytes((0 if is_tight else bands,)) * HIGHEST_PRN
        for key in kept:
            wanted[satellite_of(key)] = 1
        for key in self._chosen:
            satellite = satellite_of(key)
            self._rover_bands[satellite] = self._base_bands[satellite] = self._chosen_bands[system_of(key)]

    def _let_go(self) -> None:
        self._rover.keep_bands(self._rover_bands)
        for source in self._sources.by_rank:
            source.keep_bands(self._base_bands)
        keep_fits(self._view, {satellite_of(key) for key in self._chosen})
        drop_unwanted(self._store)
