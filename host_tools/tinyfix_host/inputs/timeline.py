"""Cuts a recording into chunks of wire bytes, each with the time at which it was whole."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, islice, pairwise
from statistics import median
from typing import NamedTuple

from tinyfix.common.bit_reader import BitReader
from tinyfix.common.gnss import MOST_BANDS
from tinyfix.common.gpstime import WEEK_MS, Calendar
from tinyfix.common.kernels import bits
from tinyfix.settings import Settings
from tinyfix.wire.framer import UBX_SYNC, Framer
from tinyfix.wire.rtcm2 import decoder as rtcm2
from tinyfix.wire.rtcm3 import header as rtcm3
from tinyfix.wire.rtcm3 import ssr
from tinyfix.wire.rtcm3.time_tags import TimeTags
from tinyfix.wire.ubx.reader import rawx_time

from ..encode import rtcm
from ..encode import ubx as ubx_out
from ..errors import UserError
from .base_facts import BaseFacts
from .rinex import RinexFile
from .rinex_header import ObservationHeader
from .rinex_obs import Observations
from .source import Source

_LONGEST_UNTIMED_BYTES = 1 << 16
_CHUNKS_FOR_THE_STEP = 200
_SSR_HEADER_BYTES = 14


class Chunk(NamedTuple):
    data: bytes
    time_ms: int | None = None
    period_ms: int = WEEK_MS  # at which `time_ms` wraps; 0 if it counts from 1980


def chunks(
    source: Source, settings: Settings, glonass_channels: dict[int, int], facts: BaseFacts | None
) -> Iterator[Chunk]:
    """A base's stream has `facts`, which are filled in as it is read."""
    if source.is_rinex:
        file = open_observations(source)
        return rinex_chunks(file, settings, glonass_channels, bool(facts) and not settings.base_position, facts)
    if is_rtcm2(source.head):
        if not facts:
            raise UserError(f"{source.name} is RTCM 2, which holds only corrections: give it as --corrections")
        return _rtcm2_chunks(source, Calendar(settings.date))
    return _framed_chunks(source, Calendar(settings.date), facts)


def open_observations(source: Source) -> RinexFile:
    file = RinexFile(source)
    if file.kind != "O":
        raise UserError(f"{source.name} is a RINEX navigation file, with no measurements: give it as --nav")
    return file


def count_frames(data: bytes) -> tuple[int, int]:
    """Sound UBX frames, and sound RTCM 3 frames."""
    framer = Framer()
    syncs = [framer.buffer[start] for start, _ in framer.frames(data)]
    return syncs.count(UBX_SYNC), len(syncs) - syncs.count(UBX_SYNC)


def is_rtcm2(head: bytes) -> bool:
    if any(count_frames(head)):
        return False
    decoder = rtcm2.Decoder(lambda message: None)
    decoder.feed(head[:16384])
    return decoder.messages > 1


def rinex_chunks(
    file: RinexFile,
    settings: Settings,
    glonass_channels: dict[int, int],
    with_position: bool,
    facts: BaseFacts | None = None,
) -> Iterator[Chunk]:
    observations = Observations(file, settings.systems, MOST_BANDS if settings.second_band else 1, glonass_channels)
    position = None
    for epoch in observations.epochs():
        data = b""
        stated = observations.antenna_position() if with_position and epoch.has_new_header else None
        if facts and epoch.has_new_header:
            _note_antenna(observations.header, facts, is_placed_by_user=bool(settings.base_position))
        if facts and stated:
            facts.place(0, stated, round(1000 * epoch.week_s))
        if stated and stated != position:
            if facts:
                facts.is_placed_by_header = True
            position = stated
            data = rtcm.station_position(0, position)
        data += ubx_out.rawx(epoch.week, epoch.week_s, observations.signals(epoch))
        yield Chunk(data, epoch.week * WEEK_MS + round(1000 * epoch.week_s), 0)


def _note_antenna(header: ObservationHeader, facts: BaseFacts, is_placed_by_user: bool) -> None:
    facts.antennas |= {0: header.antenna_type} if header.antenna_type else {}
    if is_placed_by_user:
        facts.unapplied_height_m = header.antenna_height_m()


class _StationClock:
    """A message with the wrong time tag arrives with its epoch, not when its tag says."""

    def __init__(self) -> None:
        self._tags = TimeTags()
        self._epoch_ms: int | None = None

    def epoch_ms(self, buffer: bytearray, at: int, tag_ms: int) -> int | None:
        system = rtcm3.observed_system(bits(buffer, at, 12)) or 0
        if self._tags.starts_round(system, tag_ms):
            self._tags.close_round()
        if self._tags.admits(system, tag_ms):
            self._epoch_ms = tag_ms
        if rtcm3.ends_epoch(buffer, at) and not self._tags.close_round():
            self._epoch_ms = None
        return self._epoch_ms


def _framed_chunks(source: Source, calendar: Calendar, facts: BaseFacts | None) -> Iterator[Chunk]:
    """Every byte is passed on, damage included, so that the engine meets what a board would."""
    marks: list[tuple[int, int, int]] = []
    clocks: dict[int, _StationClock] = defaultdict(_StationClock)

    def on_frame(buffer: bytearray, start: int, end: int) -> None:
        time_ms, week = frame_time(buffer, start, end, calendar)
        if facts and time_ms is None and buffer[start] != UBX_SYNC:
            facts.read(buffer[start + 3 : end - 3], calendar.now_ms)
        if time_ms is not None and buffer[start] != UBX_SYNC:
            time_ms = clocks[bits(buffer, 8 * start + 36, 12)].epoch_ms(buffer, 8 * start + 24, time_ms)
        elif facts and time_ms is None and (time_ms := _ssr_time_ms(buffer, start, end)) is not None:
            facts.has_ssr = True
        if time_ms is not None:
            calendar.set_time(time_ms % WEEK_MS)
            if week:
                calendar.set_week(week)
            marks.append((framer.discarded_bytes + end, time_ms + (week or 0) * WEEK_MS, 0 if week else WEEK_MS))

    framer = Framer()
    pending, pending_start = bytearray(), 0
    blocks = source.blocks()
    while True:
        block = next(blocks, None)
        pending += block or b""
        for start, stop in framer.frames(block or b"", block is None):
            on_frame(framer.buffer, start, stop)
        if not marks and (block is None or len(pending) > _LONGEST_UNTIMED_BYTES):
            count = len(pending) if block is None else framer.discarded_bytes - pending_start
            yield Chunk(bytes(pending[:count]))
            del pending[:count]
            pending_start += count
        for end, time_ms, period_ms in marks:
            yield Chunk(bytes(pending[: end - pending_start]), time_ms, period_ms)
            del pending[: end - pending_start]
            pending_start = end
        marks.clear()
        if block is None and not pending:
            return


def frame_time(buffer: bytearray, start: int, end: int, calendar: Calendar) -> tuple[int | None, int | None]:
    """Time of week and week of a frame of observations, as far as it tells them."""
    if buffer[start] == UBX_SYNC:
        is_rawx = buffer[start + 2 : start + 4] == b"\x02\x15" and end - start >= 24
        if is_rawx and (tag := rawx_time(buffer, start + 6)):
            return tag[0], buffer[start + 14] | buffer[start + 15] << 8
    elif end - start >= 14 and rtcm3.observed_system(buffer[start + 3] << 4 | buffer[start + 4] >> 4) is not None:
        return rtcm3.epoch_time_ms(buffer, 8 * start + 24, calendar, calendar.now_ms), None
    return None, None


def _ssr_time_ms(buffer: bytearray, start: int, end: int) -> int | None:
    """Of a message with precise clocks. Other kinds can bear a time that is hours old."""
    if buffer[start] == UBX_SYNC or end - start < _SSR_HEADER_BYTES:
        return None
    reader = BitReader(buffer, 8 * start + 24, 8 * end - 24)
    found = ssr.read_kind(reader)
    time_ms = 1000 * reader.field(20) if found and found[1] in (ssr.CLOCKS, ssr.ORBITS_AND_CLOCKS) else WEEK_MS
    return time_ms if time_ms < WEEK_MS else None


def _rtcm2_chunks(source: Source, calendar: Calendar) -> Iterator[Chunk]:
    messages: list[rtcm2.Message] = []
    decoder = rtcm2.Decoder(messages.append)
    pending = bytearray()
    for block in source.rtcm2_blocks():
        for at in range(len(block)):
            pending.append(block[at])
            decoder.feed(block[at : at + 1])
            if messages and (message := messages.pop()).has_corrections:
                source.note_data()
                utc_lag_ms = calendar.leap_ms() if message.is_glonass else 0
                yield Chunk(bytes(pending), message.hour_ms + utc_lag_ms, rtcm2.HOUR_MS)
                pending.clear()
        if len(pending) > _LONGEST_UNTIMED_BYTES:
            yield Chunk(bytes(pending))
            pending.clear()
    yield Chunk(bytes(pending))


def with_usual_step(chunks: Iterator[Chunk]) -> tuple[Iterator[Chunk], float]:
    """The same chunks, and the milliseconds between their first epochs; 0 if those do not tell."""
    first = list(islice(chunks, _CHUNKS_FOR_THE_STEP))
    times_ms = dict.fromkeys(
        each.time_ms for each in first if each.time_ms is not None and each.period_ms in (0, WEEK_MS)
    )
    return chain(first, chunks), median([abs(b - a) for a, b in pairwise(times_ms)] or [0])
