"""The correction stream: a base's RTCM 3 or RAWX observations, or RTCM 2 corrections."""

from ..common.compat import TYPE_CHECKING, const
from ..fix import COMPACT_MSM, NO_BASE_POSITION, OTHER_STATION, TOO_FEW_CORRECTIONS
from .framer import Framer
from .stream import Stream

if TYPE_CHECKING:
    from .rtcm2.reader import OnCorrection, Rtcm2Reader
    from .sink import BaseSink
    from .station_router import StartNetwork, StationRouter

_RTCM2_RUN = const(25)  # So many bytes in a row of the form 01xxxxxx are no text.


class CorrectionStream(Stream):
    sink: "BaseSink"

    def __init__(
        self, sink: "BaseSink", on_correction: "OnCorrection", start_network: "StartNetwork | None" = None
    ) -> None:
        """`start_network` is called when a second station is heard. Without it, only one station is followed."""
        super().__init__(sink, Framer(self._watch_for_rtcm2))
        self._on_correction = on_correction
        self._start_network = start_network
        self._router: StationRouter | None = None
        self._run = bytearray()
        self._rtcm2: Rtcm2Reader | None = None

    def read_frame(self, buffer: bytearray, start: int, end: int) -> bool:
        if self._router and self._router.read(buffer, start, end):
            return True
        is_read = super().read_frame(buffer, start, end)
        if self.sink.has_several and self._start_network and not self._router:
            from .station_router import StationRouter

            self.close_epoch()
            self._router = StationRouter(self.sink, self.framer, self._start_network)
            return self.read_frame(buffer, start, end)
        return is_read

    def close_stale_epoch(self) -> bool:
        if self._router:
            self._router.close_stale_epochs()
        return super().close_stale_epoch()

    def stated_position(self, station: int | None) -> list[int] | None:
        return (self._router and self._router.own_position(station)) or self.sink.position_of(station)

    def count_damaged(self) -> int:
        return super().count_damaged() + (self._rtcm2.decoder.damaged if self._rtcm2 else 0)

    def explain(self, reason: str) -> str:
        """A closer reason why the fix is not DGNSS, where the stream itself shows one."""
        if reason in (NO_BASE_POSITION, TOO_FEW_CORRECTIONS) and self.rtcm3 and self.rtcm3.compact_lead > 0:
            return COMPACT_MSM
        return OTHER_STATION if reason == NO_BASE_POSITION and self.sink.positions else reason

    def _watch_for_rtcm2(self, buffer: bytearray, start: int, end: int) -> None:
        if self._rtcm2:
            self._rtcm2.decoder.feed(buffer[start:end])
        elif self.sink.time_ms is None:
            for at in range(start, end):
                if 0x40 <= buffer[at] < 0x80:
                    self._run.append(buffer[at])
                elif self._run:
                    self._run = bytearray()
                if len(self._run) == _RTCM2_RUN:
                    from .rtcm2.reader import Rtcm2Reader

                    self._rtcm2 = Rtcm2Reader(self.sink, self._on_correction)
                    self._rtcm2.decoder.feed(self._run + buffer[at + 1 : end])
                    return
