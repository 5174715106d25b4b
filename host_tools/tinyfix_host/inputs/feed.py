"""Merges rover, corrections and ephemerides in the order in which a live board would get them."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from tinyfix.common.gpstime import DAY_MS, WEEK_MS, Calendar, elapsed_ms
from tinyfix.correct.network.source import MOST_STATIONS
from tinyfix.harness.records import CORRECTIONS, IMU, ROVER, SECOND_ANTENNA
from tinyfix.settings import Settings
from tinyfix.wire.log_format import LOG_CORRECTIONS, LOG_IMU, LOG_SECOND_ANTENNA

from ..errors import UserError, say
from .base_facts import BaseFacts
from .board_log import CHANNELS
from .rinex_header import ObservationHeader
from .source import EmptyInputError, Source
from .stations import StationIds
from .timeline import Chunk, chunks, count_frames, is_rtcm2, open_observations, rinex_chunks, with_usual_step
from .warm_start import WarmStart

_SAME_EPOCH_MS = 20  # two receivers tag one instant differently, by their clock offsets
_OVERLAP_MS = 300000
_SLOW_BASE_STEPS = 1.5  # of the rover's, or seconds


class Delivery(NamedTuple):
    channel: int
    data: bytes
    time_ms: int  # the rover's, since 1980 as far as the week is known


class Feed:
    def __init__(
        self,
        rover: str,
        corrections: Sequence[str],
        navs: Sequence[str],
        settings: Settings,
        second_antenna: str = "",
        imu: str = "",
        refill: Callable[[Iterator[Chunk], bytes, str], Iterator[Chunk]] | None = None,
    ) -> None:
        """`refill` is given a lone, slow base's chunks, the start of its file and the date, and may add epochs."""
        if [rover, *corrections, *navs, second_antenna, imu].count("-") > 1:
            raise UserError("stdin can be read only once: give - for one input, and files for the others")
        self.rover = Source(rover)
        self.bases = _open_bases(corrections, settings)
        self.is_base_placed = bool(settings.base_position)
        self.wants_ppp: bool = settings.ppp
        self.station_ids = StationIds()
        self.warm_start = WarmStart(navs, settings)
        self.base_epochs = self.overlapping_epochs = 0
        self.shared_epochs = 0  # those that the second antenna has at the rover's own times
        self.rover_has_ubx = count_frames(self.rover.head)[0] > 0
        channels = self.warm_start.glonass_channels()
        file = open_observations(self.rover) if self.rover.is_rinex else None
        self.rover_header = ObservationHeader(file) if file else None
        self.rover_events_ms = file.events_ms if file else []  # filled as it is read
        self._rover_chunks = (
            rinex_chunks(file, settings, channels, False) if file else chunks(self.rover, settings, channels, None)
        )
        self._queues: list[tuple[Iterator[Chunk], deque[Chunk]]] = []  # for each base: what is unread, and what is next
        self.base_facts = [BaseFacts() for _ in self.bases]
        for index, base in enumerate(self.bases):
            unread = chunks(base, settings, channels, self.base_facts[index])
            if len(self.bases) > 1:
                unread = self.station_ids.relabelled(unread, index, base.name)
            elif refill and not settings.moving_base:
                unread, base_step_ms = with_usual_step(unread)
                self._rover_chunks, rover_step_ms = with_usual_step(self._rover_chunks)
                if base_step_ms > _SLOW_BASE_STEPS * max(rover_step_ms, 1000):
                    unread = refill(unread, base.head, settings.date)
            self._queues.append((unread, deque()))
        self._second_queue = None
        if second_antenna:
            self._second_queue = chunks(Source(second_antenna), settings, channels, None), deque[Chunk]()
        self.imu = None
        if imu:
            from .imu import ImuLog  # It loads numpy, which would slow the start of every run.

            self.imu = ImuLog(imu, settings.imu_rotation)
        # What a board's log has beside the module's bytes serves, unless a file is given in its place.
        replaced = {
            LOG_CORRECTIONS: corrections,
            LOG_IMU: imu,
            LOG_SECOND_ANTENNA: second_antenna or not settings.second_antenna,
        }
        self._logged = {kind: channel for kind, channel in CHANNELS.items() if not replaced.get(kind)}
        self._rover_bytes = 0
        day = Calendar(settings.date).day()
        self._now_ms = (self.warm_start.middle_ms() or 0) if day is None else day * DAY_MS + DAY_MS // 2
        self._week_is_known = day is not None

    def __iter__(self) -> Iterator[Delivery]:
        if self.rover_has_ubx:
            # An empty UBX frame first, so that a base's RTCM at the log's start is not taken for the rover's.
            yield Delivery(ROVER, b"\xb5\x62\0\0\0\0\0\0", self._now_ms)
        for chunk in self._rover_chunks:
            if chunk.time_ms is not None:
                self._week_is_known |= not chunk.period_ms
                self._now_ms += self._lead_ms(chunk)
                yield from self._samples(0)
                if self.warm_start.records:
                    for frame in self.warm_start.frames(self._now_ms):
                        yield Delivery(CORRECTIONS, frame, self._now_ms)
                for unread, ahead in self._queues:
                    yield from self._until_now(CORRECTIONS, unread, ahead)
                if self._second_queue:
                    yield from self._until_now(SECOND_ANTENNA, *self._second_queue)
            yield from self._logged_before(len(chunk.data))
            yield Delivery(ROVER, chunk.data, self._now_ms)
        yield from self._samples(_OVERLAP_MS if self.imu and self.imu.fed else -DAY_MS)
        self.base_epochs += any(chunk.time_ms is not None for _, ahead in self._queues for chunk in ahead)

    def _logged_before(self, chunk_bytes: int) -> Iterator[Delivery]:
        """What the board had read before the end of the rover's next chunk."""
        self._rover_bytes += chunk_bytes
        waiting = self.rover.board_log.beside if self.rover.board_log else None
        while waiting and waiting[0][0] < self._rover_bytes:
            _, kind, data = waiting.popleft()
            if kind in self._logged:
                self.shared_epochs += kind == LOG_SECOND_ANTENNA
                yield Delivery(self._logged[kind], data, self._now_ms)

    def _samples(self, ahead_ms: int) -> Iterator[Delivery]:
        for time_ms, record in self.imu.until(self._now_ms, self._week_is_known, ahead_ms) if self.imu else ():
            yield Delivery(IMU, record, time_ms)

    def _lead_ms(self, chunk: Chunk) -> int:
        assert chunk.time_ms is not None
        period_ms = chunk.period_ms or (0 if self._week_is_known else WEEK_MS)
        return elapsed_ms(chunk.time_ms, self._now_ms, period_ms) if period_ms else chunk.time_ms - self._now_ms

    def _until_now(self, channel: int, unread: Iterator[Chunk], ahead: deque[Chunk]) -> Iterator[Delivery]:
        while True:
            ahead.extend(islice(unread, 2 - len(ahead)))
            if not ahead:
                return
            chunk = ahead[0]
            if chunk.time_ms is not None:
                lead_ms = self._lead_ms(chunk)
                # One wild time tag must not hold up all that follows it.
                is_wild = ahead[-1].time_ms is not None and self._lead_ms(ahead[-1]) < lead_ms - _OVERLAP_MS
                if lead_ms > _SAME_EPOCH_MS and not is_wild:
                    return
                if channel == CORRECTIONS:
                    self.base_epochs += 1
                    self.overlapping_epochs += abs(lead_ms) < _OVERLAP_MS
                else:
                    self.shared_epochs += abs(lead_ms) <= _SAME_EPOCH_MS
                if is_wild or lead_ms < -DAY_MS:  # the engine could mistake it for this week's
                    ahead.popleft()
                    continue
            yield Delivery(channel, ahead.popleft().data, self._now_ms)


def _open_bases(names: Sequence[str], settings: Settings) -> list[Source]:
    bases = []
    for name in dict.fromkeys(names):
        try:
            bases.append(Source(name))
        except EmptyInputError as error:
            say(f"{error}: no corrections came from there")
    if len(bases) > MOST_STATIONS:
        raise UserError(f"--corrections is given {len(bases)} times, and {MOST_STATIONS} stations is the most")
    if len(bases) > 1 and (settings.base_position or settings.moving_base):
        raise UserError("with several --corrections, each must state its own position, and none can be a moving base")
    for base in bases if len(bases) > 1 else ():
        if is_rtcm2(base.head):
            raise UserError(f"{base.name} is RTCM 2, which cannot be joined with other stations: give it alone")
    return bases
