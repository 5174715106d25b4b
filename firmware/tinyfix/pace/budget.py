"""How much of the sky the heap can hold. The engine sheds what does not fit before the heap runs out."""

import gc
import sys

from ..common.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from ..settings import Settings

ALL_SATELLITES = const(99)
FEWEST_SATELLITES = const(6)
# What things cost on a 32-bit board, in bytes, with their share of a round.
_TRACKED_BYTES = const(120)  # the rover's first band of a satellite
_EPHEMERIS_BYTES = const(320)  # with the pages of the next one
_USED_BYTES = const(910)  # its range fits, the base's signal, its correction and its row
_FURTHER_BAND_BYTES = const(620)
_CARRIER_BAND_BYTES = const(330)  # without its code
_DECODER_BYTES = const(15000)  # code that is loaded with the first data
SEARCH_BYTES = const(7000)  # RTK starts with a search, before any collection has shown what that takes.
# What an epoch that is not sliced holds at its fullest, for each signal. No measurement between epochs shows it.
_PEAK_BYTES = const(400)
# This stays free for garbage. With less, collections come too often, and no buffer finds room in one piece.
_RESERVE_BYTES = const(32000)


class Budget:
    """It outlives an engine that ran out of memory, so that the next one starts with less."""

    def __init__(self, settings: "Settings") -> None:
        self.most_bands = self.wished_bands = settings.max_bands if settings.second_band else 1
        self.most_satellites = ALL_SATELLITES
        # RTK would rather lose satellites than a band.
        self.needs_two_bands = settings.rtk or settings.moving_base or settings.second_antenna
        self.is_tight = False  # Something has been shed.
        self.peak_bytes = 0  # So much more is alive within an epoch than between two.
        self._band_bytes = _FURTHER_BAND_BYTES if settings.second_band_code else _CARRIER_BAND_BYTES
        self._signal_peak_bytes = 0 if settings.slices_per_s else _PEAK_BYTES
        self._room_bytes = 1 << 29
        self._scale = 2 if sys.maxsize >> 32 else 1
        self._spent_bytes = self._satellites = self._further = 0

    def open(self, has_decoders: bool = False) -> None:
        """For a new engine. Only MicroPython tells its heap."""
        if hasattr(gc, "mem_free"):
            gc.collect()
            free_bytes = gc.mem_free() // self._scale
            free_bytes -= (0 if has_decoders else _DECODER_BYTES) + SEARCH_BYTES * self.needs_two_bands
            self._room_bytes = free_bytes - _RESERVE_BYTES

    def note_free(self, free_bytes: int, is_all_spent: bool = True) -> None:
        """The free heap just after a collection corrects the estimates. Before a fix, it can only lower them."""
        room_bytes = free_bytes // self._scale + self._spent_bytes - _RESERVE_BYTES
        self._room_bytes = room_bytes if is_all_spent else min(room_bytes, self._room_bytes)

    def affords(self, tracked: int, ephemerides: int, used: int, further: int) -> bool:
        return self._cost_bytes(tracked, ephemerides, used, further) <= self._room_bytes

    def spend(self, tracked: int, ephemerides: int, used: int, further: int) -> None:
        """These counts are in force."""
        self._spent_bytes = self._cost_bytes(tracked, ephemerides, used, further)
        self._satellites, self._further = used, further
        self.peak_bytes = (used + further) * self._signal_peak_bytes

    def _cost_bytes(self, tracked: int, ephemerides: int, used: int, further: int) -> int:
        in_view_bytes = tracked * _TRACKED_BYTES + ephemerides * _EPHEMERIS_BYTES
        return in_view_bytes + used * _USED_BYTES + further * self._band_bytes


def cut_back(budget: Budget) -> None:
    """After a MemoryError: first the further bands go, and then a quarter of the satellites each time."""
    if not budget._further:
        used = min(budget._satellites or ALL_SATELLITES, budget.most_satellites)
        budget.most_satellites = max(used - used // 4, FEWEST_SATELLITES)
    budget.most_bands, budget._further, budget.is_tight = 1, 0, True
