"""Dates RTCM 2 messages, and hands their corrections on."""

from ...common.compat import TYPE_CHECKING, const
from ...common.gpstime import WEEK_MS, elapsed_ms
from .decoder import HOUR_MS, Decoder

if TYPE_CHECKING:
    from collections.abc import Callable

    from ..sink import Sink
    from .decoder import Message

    # It takes satellite, time, issue of data, PRC, RRC and sigma.
    OnCorrection = Callable[[int, int, int, float | None, float, float], None]

_NOT_WORKING = const(7)
_UDRE_SCALE = (1.0, 0.75, 0.5, 0.3, 0.2, 0.1, 1.0)  # by station health
_UDRE_M = (0.3, 2.0, 6.0, 16.0)


class Rtcm2Reader:
    def __init__(self, sink: "Sink", on_correction: "OnCorrection") -> None:
        self.decoder = Decoder(self._read)
        self._sink, self._on_correction = sink, on_correction

    def _read(self, message: "Message") -> None:
        sink, calendar = self._sink, self._sink.store.calendar
        if message.has_position:
            sink.place_station(message.station, message.position(), False)
        if calendar.now_ms is None or not message.has_corrections or message.hour_ms >= HOUR_MS:
            return
        # The Z-count is a time within the hour. GLONASS messages count in UTC.
        hour_ms = message.hour_ms + (calendar.leap_ms() if message.is_glonass else 0)
        time_ms = (calendar.now_ms + elapsed_ms(hour_ms, calendar.now_ms, HOUR_MS)) % WEEK_MS
        if not sink.follows(message.station, time_ms):
            return
        sink.time_ms = time_ms
        sink.epochs += 1
        if message.health == _NOT_WORKING:
            sink.receiver.forget()
            return
        for satellite, issue, udre, prc_m, rrc_m_s in message.corrections():
            if message.is_glonass and not issue:
                issue = message.glonass_issue(time_ms - calendar.leap_ms())
            self._on_correction(satellite, time_ms, issue, prc_m, rrc_m_s, _UDRE_M[udre] * _UDRE_SCALE[message.health])
