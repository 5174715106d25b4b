"""The correction stream: a base's RTCM 3 or RAWX observations, or RTCM 2 corrections."""

from ..compat import TYPE_CHECKING, const
from ..fix import COMPACT_MSM, NO_BASE_POSITION, OTHER_STATION, TOO_FEW_CORRECTIONS
from ..gnss import is_on_earth
from ..gpstime import WEEK_MS, elapsed_ms
from .stream import Stream

if TYPE_CHECKING:
    from collections.abc import Callable

    from ..settings import Settings
    from ..sky.ephemeris import EphemerisStore
    from .rtcm2 import Decoder, Message
    from .stream import Observer

    OnCorrection = Callable[[int, int, int, float | None, float, float], None]

_RTCM2_RUN = const(25)  # this many bytes in a row of the form 01xxxxxx are no text
_MOST_STATIONS = const(4)
_RAWX_AFTER_MS = const(60000)
_UDRE_SCALE = (1.0, 0.75, 0.5, 0.3, 0.2, 0.1, 1.0)  # by station health; 7 is "not working"
_UDRE_M = (0.3, 2.0, 6.0, 16.0)


class CorrectionStream(Stream):
    is_relayed = True

    def __init__(
        self,
        settings: "Settings",
        store: "EphemerisStore",
        receiver: "Observer",
        on_epoch: "Callable[[], None]",
        on_correction: "OnCorrection",
    ) -> None:
        super().__init__(settings, store, receiver, on_epoch, self._watch_for_rtcm2)
        self.positions: dict[int, list[int]] = {}  # ECEF in units of 0.1 mm, by station
        self._on_correction = on_correction
        self._rtcm_ms: int | None = None
        self._run = bytearray()
        self._rtcm2: Decoder | None = None

    def damaged(self) -> int:
        return super().damaged() + (self._rtcm2.damaged if self._rtcm2 else 0)

    def spreads_work(self) -> bool:
        return False

    def station_position(self) -> list[int] | None:
        if self.station is None and len(self.positions) == 1:  # RAWX names no station
            return next(iter(self.positions.values()))
        return None if self.station is None else self.positions.get(self.station)

    def explain(self, reason: str) -> str:
        """A closer reason why the fix is not DGNSS, where the stream itself shows one."""
        if reason in (NO_BASE_POSITION, TOO_FEW_CORRECTIONS) and self.compact_messages > self.full_messages:
            return COMPACT_MSM
        return OTHER_STATION if reason == NO_BASE_POSITION and self.positions else reason

    def place_station(self, station: int, ecef_e4: list[int]) -> None:
        if not is_on_earth(ecef_e4):  # a base that has yet to survey itself sends zeros
            self.malformed += 1
            return
        if station not in self.positions and len(self.positions) >= _MOST_STATIONS:
            del self.positions[next(other for other in self.positions if other != self.station)]
        self.positions[station] = ecef_e4

    def accepts_rtcm(self, station: int, time_ms: int) -> bool:
        self._rtcm_ms = time_ms
        return self.follows(station, time_ms)

    def begin_epoch(self, time_ms: int, week: int | None = None) -> bool:
        # A u-blox base may send both, on different clocks: RTCM wins. Only RAWX has a week.
        if week and self._rtcm_ms is not None and abs(elapsed_ms(time_ms, self._rtcm_ms)) < _RAWX_AFTER_MS:
            return False
        return super().begin_epoch(time_ms, week)

    def tell_time(self, time_ms: int, week: int | None) -> None:
        """Only the rover says what time it is."""

    def tell_leap(self, leap_s: int) -> None:
        self.calendar.relayed_leap_s = leap_s

    def _watch_for_rtcm2(self, buffer: bytearray, start: int, end: int) -> None:
        if self._rtcm2:
            self._rtcm2.feed(buffer[start:end])
        elif self.time_ms is None:
            for at in range(start, end):
                if buffer[at] >> 6 == 1:
                    self._run.append(buffer[at])
                elif self._run:
                    self._run = bytearray()
                if len(self._run) == _RTCM2_RUN:
                    from .rtcm2 import Decoder

                    self._rtcm2 = Decoder(self._read_rtcm2)
                    self._rtcm2.feed(self._run + buffer[at + 1 : end])
                    return

    def _read_rtcm2(self, message: "Message") -> None:
        now_ms = self.calendar.now_ms
        if message.kind == 3 and len(message.words) >= 18:
            self.place_station(message.station, message.position())
        if now_ms is None or not message.has_corrections or message.hour_ms >= 3600000:
            return
        # The Z-count is a time within the hour; GLONASS messages count in UTC.
        hour_ms = message.hour_ms + (self.calendar.leap_ms() if message.is_glonass else 0)
        time_ms = (now_ms + elapsed_ms(hour_ms, now_ms, 3600000)) % WEEK_MS
        if not self.follows(message.station, time_ms):
            return
        self.time_ms = time_ms
        self.epochs += 1
        if message.health == 7:
            self.receiver.forget()
            return
        for satellite, issue, udre, prc_m, rrc_m_s in message.corrections():
            if message.is_glonass and not issue:
                issue = message.glonass_issue(time_ms - self.calendar.leap_ms())
            sigma_m = _UDRE_M[udre] * _UDRE_SCALE[message.health]
            self._on_correction(satellite, time_ms, issue, prc_m, rrc_m_s, sigma_m)
