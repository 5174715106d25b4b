"""One input stream: frames go to their decoders, and measurements to a receiver, epoch by epoch."""

from ..compat import TYPE_CHECKING, const
from ..gnss import SYSTEM_LETTERS
from ..gpstime import FAST_STEP_MS, elapsed_ms
from .framer import UBX_SYNC, Framer

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Protocol

    from ..settings import Settings
    from ..sky.ephemeris import EphemerisStore
    from .framer import Handler
    from .time_tags import TimeTags

    Reader = Callable[["Stream", bytearray, int, int], bool]

    class Observer(Protocol):
        def begin(self, time_ms: int) -> None: ...
        def observe(
            self, satellite: int, signal: int, code_ms: int, code: int, phase: int, rate: int, cn0: int, lock_ms: int
        ) -> int: ...
        def end(self) -> None: ...
        def forget(self) -> None: ...


_ROVER_BUFFER = const(2560)  # an F9P's longest RAWX, taken while the heap is still in one piece
_REPEAT_MS = const(5000)  # an epoch this little in the past is a repeat, not a restart
_PATIENCE_MS = const(5000)  # another station must be alone for this long before it is followed


class Stream:
    """The rover's stream. It also serves as the base of the correction stream."""

    is_relayed = False  # what it says of satellites and time may be older than what the rover has heard

    def __init__(
        self,
        settings: "Settings",
        store: "EphemerisStore",
        receiver: "Observer",
        on_epoch: "Callable[[], None]",
        on_other: "Handler | None" = None,
    ) -> None:
        self.framer = Framer(self._dispatch, on_other) if on_other else Framer(self._dispatch, None, _ROVER_BUFFER)
        self.store = store
        self.calendar = store.calendar
        self.receiver = receiver
        self.systems = sum(1 << SYSTEM_LETTERS.index(letter) for letter in set(settings.systems))
        self.bands = 4 if settings.second_band else 1
        self.pages: dict[int, bytes] = {}  # navigation messages that are not whole yet
        self.queued_pages: list[bytearray] = []
        self.pages_left_over = 0  # from the last epoch
        self.time_ms: int | None = None
        self.station: int | None = None
        self.epoch_is_open = False
        self.epoch_messages: set[int] = set()
        self.last_message = 0  # the RTCM message that really ends an epoch, if its flag lies
        self.tags: TimeTags | None = None  # made with the first RTCM observations
        self.full_messages = self.compact_messages = 0  # observations that we can read, and MSM1 to MSM3
        self._earlier_ms: int | None = None  # the time of the epoch before
        self.skipping = False  # set while the caller is behind: epochs are counted, not read
        self.epochs = self.skipped_epochs = self.timeless_epochs = self.malformed = 0
        self.speaks_ubx = False
        self._on_epoch = on_epoch
        self._read_rtcm: Reader | None = None
        self._read_rxm: Reader | None = None
        self.interval_ms = 0

    def damaged(self) -> int:
        return self.framer.damaged + self.malformed

    def mistimed_epochs(self) -> int:
        return self.tags.outvoted if self.tags else 0

    def spreads_work(self) -> bool:
        return 0 < self.interval_ms <= FAST_STEP_MS and not self.skipping

    def flush(self) -> None:
        self.framer.flush()
        self.end_epoch()

    def _dispatch(self, buffer: bytearray, start: int, end: int) -> None:
        """A decoder is imported with its first frame, and kept: an import statement is slow."""
        if buffer[start] != UBX_SYNC:
            if not self._read_rtcm:
                from .rtcm3 import read

                self._read_rtcm = read
            self.malformed += not self._read_rtcm(self, buffer, start + 3, end - 3)
            return
        self.speaks_ubx = True
        if buffer[start + 2] == 0x02:
            if not self._read_rxm:
                from .ubx import read

                self._read_rxm = read
            self.malformed += not self._read_rxm(self, buffer, start + 6, end - 2)

    def accepts_rtcm(self, station: int, time_ms: int) -> bool:
        # RTCM in a u-blox's log is a base's, recorded alongside. Solving it would put us there.
        return not self.speaks_ubx and self.follows(station, time_ms)

    def follows(self, station: int, time_ms: int) -> bool:
        """Stay with one station until it falls silent."""
        if station != self.station:
            if self.station is not None and self.time_ms is not None:
                patience_ms = max(_PATIENCE_MS, 2 * self.interval_ms)
                if abs(elapsed_ms(time_ms, self.time_ms)) <= patience_ms:
                    return False
            self.end_epoch()
            self.receiver.forget()
            self.station, self.time_ms = station, None
        return True

    def place_station(self, station: int, ecef_e4: list[int]) -> None:
        """What a rover says about its own position is never read."""

    def begin_epoch(self, time_ms: int, week: int | None = None) -> bool:
        """Whether to read measurements of this time. A new time ends the epoch before it."""
        if self.time_ms is not None:
            step_ms = elapsed_ms(time_ms, self.time_ms)
            if -_REPEAT_MS < step_ms <= 0:
                return self.epoch_is_open and step_ms == 0
            self.interval_ms = min(step_ms, 30000)
        if self.epoch_is_open:  # the message that was to end it has not come: stop waiting for it
            self.last_message = 0
        self.end_epoch()
        self._earlier_ms, self.time_ms = self.time_ms, time_ms
        self.epochs += 1
        self.tell_time(time_ms, week)
        if self.skipping:
            self.skipped_epochs += 1
            return False
        self.epoch_messages.clear()
        self.epoch_is_open = True
        self.receiver.begin(time_ms)
        return True

    def tell_time(self, time_ms: int, week: int | None) -> None:
        self.calendar.advance(time_ms)
        if week is not None:
            self.calendar.set_week(week)

    def tell_leap(self, leap_s: int) -> None:
        self.calendar.broadcast_leap_s = leap_s

    def retract_epoch(self) -> None:
        """The open epoch's time was wrong."""
        if self.epoch_is_open:
            self.epoch_is_open, self.time_ms = False, self._earlier_ms

    def end_epoch(self) -> None:
        if self.epoch_is_open:
            self.epoch_is_open = False
            self.receiver.end()
            self._on_epoch()
