"""All that a decoder sees of the engine. It opens an epoch, observes into `receiver`, and ends the epoch."""

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import SYSTEM_COUNT, band_bit, is_on_earth
from ..common.gpstime import elapsed_ms

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Protocol

    from ..sky.ephemeris import EphemerisStore

    class Observer(Protocol):
        def begin(self, time_ms: int) -> None: ...
        def observe(
            self, satellite: int, signal: int, code_ms: int, code: int, phase: int, doppler: int, cn0: int, lock_ms: int
        ) -> int: ...
        def note_clock_reset(self) -> None: ...
        def end(self) -> None: ...
        def forget(self) -> None: ...


_REPEAT_MS = const(5000)  # An epoch this little in the past is a repeat, not a restart.
# After so many steps in a row that were no leap, an epoch that leaps is left out. The next may bear it out.
_LEAP_MS = const(2500)
_STEADY_STEPS = const(10)
_PATIENCE_MS = const(5000)  # Another station must be alone for this long before it is followed.
_LONGEST_INTERVAL_MS = const(30000)
_MOST_STATIONS = const(4)
_RAWX_AFTER_MS = const(60000)


class Sink:
    """The rover's. `bands` has, by satellite, a bit for each band that is worth decoding."""

    on_other_rtcm: "Callable[[bytearray, int, int], None] | None" = None  # It is given a payload's bounds in bits.
    is_relayed = False  # What a base says of satellites and time may be older than what the rover has heard.

    def __init__(self, store: "EphemerisStore", receiver: "Observer", bands: bytearray) -> None:
        self.store, self.receiver, self.bands = store, receiver, bands
        self.heard_bands = bytearray(SYSTEM_COUNT)  # by system, whether they are decoded or not
        self.time_ms: int | None = None
        self.interval_ms = 0
        self.station: int | None = None
        self.is_open = False
        self.is_complete = False  # An epoch has ended, and the stream has yet to say so.
        self.is_skipping = False  # The caller is behind: epochs are counted, and not read.
        self.has_heard_ubx = False
        self.epochs = self.skipped_epochs = self.timeless_epochs = self.malformed = 0
        self.leaping_epochs = self._steady_steps = 0
        self._earlier_ms: int | None = None
        self._leap_ms: int | None = None

    def begin_epoch(self, time_ms: int, week: int | None = None) -> bool:
        """Whether to read measurements of this time. An epoch that was still open is given up."""
        if self.time_ms is not None:
            step_ms = elapsed_ms(time_ms, self.time_ms)
            if -_REPEAT_MS < step_ms <= 0:
                return self.is_open and step_ms == 0
            if abs(step_ms) <= _LEAP_MS:
                self._steady_steps, self._leap_ms = self._steady_steps + 1, None
            elif self._leap_ms in (None, time_ms) and self._steady_steps >= _STEADY_STEPS and not self.is_relayed:
                # A lone epoch from the future would make all that follow it seem to run backward.
                self.leaping_epochs += self._leap_ms is None
                self._leap_ms = time_ms
                return False
            else:
                self._steady_steps = 0
            self.interval_ms = min(step_ms, _LONGEST_INTERVAL_MS)
        self._earlier_ms, self.time_ms = self.time_ms, time_ms
        self.epochs += 1
        if not self.is_relayed:
            self.store.calendar.set_time(time_ms)
            if week is not None:
                self.store.calendar.set_week(week)
        self.is_open = not self.is_skipping
        if self.is_open:
            self.receiver.begin(time_ms)
        self.skipped_epochs += self.is_skipping
        return self.is_open

    def lacks_a_first_band(self) -> bool:
        """Whether a constellation comes on its further bands alone."""
        return bool([bands for bands in self.heard_bands if bands and not bands & band_bit(0)])

    def end_epoch(self) -> None:
        if self.is_open:
            self.is_open, self.is_complete = False, True
            self.receiver.end()

    def retract_epoch(self) -> None:
        """The open epoch's time was wrong."""
        if self.is_open:
            self.is_open, self.time_ms = False, self._earlier_ms

    def follows(self, station: int, time_ms: int) -> bool:
        """Whether to read this station's RTCM. We stay with one station until it falls silent."""
        # RTCM in a u-blox rover's log is a base's, recorded alongside. Solving it would put us there.
        if self.has_heard_ubx and not self.is_relayed:
            return False
        if station != self.station:
            is_taken = self.station is not None and self.time_ms is not None
            if is_taken and abs(elapsed_ms(time_ms, self.time_ms or 0)) <= max(_PATIENCE_MS, 2 * self.interval_ms):
                return False
            self.receiver.forget()
            self.heard_bands[:] = bytes(SYSTEM_COUNT)
            self.station, self.time_ms, self.is_open = station, None, False
        return True

    def place_station(self, station: int, ecef_e4: list[int], is_virtual: bool) -> None:
        """What a rover says about its own position is never read."""

    def tell_leap(self, leap_s: int) -> None:
        if self.is_relayed:
            self.store.calendar.relayed_leap_s = leap_s
        else:
            self.store.calendar.broadcast_leap_s = leap_s


class BaseSink(Sink):
    is_relayed = True

    def __init__(self, store: "EphemerisStore", receiver: "Observer", bands: bytearray) -> None:
        super().__init__(store, receiver, bands)
        self.positions: dict[int, list[int]] = {}  # by station: ECEF, in units of 0.1 mm
        self.last_placed: int | None = None  # RAWX names no station, so it counts as this one's.
        self.rawx_station: int | None = None
        self.has_several = False  # Two stations are sending. One that only changes its id does not count.
        self.is_virtual = False  # A network computes the measurements, for the place that the station states.
        self._has_rival = False
        self._rtcm_ms: int | None = None

    def follows(self, station: int, time_ms: int) -> bool:
        was_ours, is_followed = station == self.station, super().follows(station, time_ms)
        is_abreast = self.time_ms is not None and -_REPEAT_MS < elapsed_ms(time_ms, self.time_ms) <= 0
        self.has_several = self.has_several or (self._has_rival and was_ours) or (is_abreast and not is_followed)
        self._has_rival = not is_followed
        return is_followed

    def position_of(self, station: int | None) -> list[int] | None:
        station = self.last_placed if station is None else station
        return None if station is None else self.positions.get(station)

    def place_station(self, station: int, ecef_e4: list[int], is_virtual: bool) -> None:
        if not is_on_earth(ecef_e4):  # A base that has yet to survey itself sends zeros.
            self.malformed += 1
            return
        if station not in self.positions and len(self.positions) >= _MOST_STATIONS:
            del self.positions[[other for other in self.positions if other != self.station][0]]
        self.positions[station], self.last_placed, self.is_virtual = ecef_e4, station, is_virtual

    def begin_epoch(self, time_ms: int, week: int | None = None) -> bool:
        # A u-blox base may send both RTCM and RAWX, on different clocks: RTCM wins. Only RAWX has a week.
        if not week:
            self._rtcm_ms = time_ms
        elif self._rtcm_ms is not None and abs(elapsed_ms(time_ms, self._rtcm_ms)) < _RAWX_AFTER_MS:
            return False
        elif self.rawx_station in (None, self.last_placed):
            self.rawx_station = self.last_placed
        else:
            self.has_several = True
            return False
        return super().begin_epoch(time_ms, week)
