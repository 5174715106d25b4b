"""Takes stock of a recording."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from itertools import chain

from pyubx2 import UBX_CLASSES, UBX_MSGIDS

from tinyfix.common.gnss import MOST_BANDS, NO_PHASE, NO_RATE, NO_WHOLE_MS, SIGNAL_MASK, wanted_bands
from tinyfix.common.gpstime import Calendar, elapsed_ms
from tinyfix.settings import Settings
from tinyfix.wire.correction_stream import CorrectionStream
from tinyfix.wire.framer import UBX_SYNC, Framer
from tinyfix.wire.rtcm2 import decoder as rtcm2
from tinyfix.wire.sink import BaseSink

from ..inputs.nav_records import Harvest, read_whole
from ..inputs.rinex import RinexFile
from ..inputs.rinex_nav import NavigationFile
from ..inputs.source import Source
from ..inputs.timeline import is_rtcm2, rinex_chunks

_SHORTEST_STEP_MS = 10
_RARE_SHARE = 0.02


def _ubx_name(identity: bytes) -> str:
    group = UBX_CLASSES.get(identity[:1], identity[:1].hex().upper())
    return str(UBX_MSGIDS.get(identity, f"{group}-{identity[1]:02X}"))


class DatingSink(BaseSink):
    """With no rover to tell the time, the stream tells it."""

    def begin_epoch(self, time_ms: int, week: int | None = None) -> bool:
        is_read = super().begin_epoch(time_ms, week)
        if is_read:
            self.store.calendar.set_time(time_ms)
            if week is not None:
                self.store.calendar.set_week(week)
        return is_read

    def tell_leap(self, leap_s: int) -> None:
        self.store.calendar.broadcast_leap_s = leap_s


class Contents:
    """It stands where the engine's receiver would, and counts what comes."""

    def __init__(self, source: Source, settings: Settings, watch: Callable[[bytes], object] = len) -> None:
        """`watch` is shown each block of a binary file."""
        self._watch = watch
        self._steps_ms: Counter[int] = Counter()
        self.messages: Counter[str] = Counter()
        self.ubx_kinds: set[bytes] = set()
        self.satellites: dict[tuple[int, int], set[int]] = defaultdict(set)  # by system and signal
        self.measurements: Counter[str] = Counter()
        self.calendar = Calendar(settings.date)
        self.harvest = Harvest(self.calendar)
        bands = wanted_bands(settings.systems, MOST_BANDS if settings.second_band else 1)
        self.stream = CorrectionStream(DatingSink(self.harvest, self, bands), lambda *_: None)
        self.epochs = self.span_ms = self.longest_gap_ms = self.skipped_records = 0
        self.last_ms: int | None = None
        self.format = "binary"
        if source.is_rinex:
            self._read_rinex(source, settings)
        elif is_rtcm2(source.head):
            self._read_rtcm2(source)
        else:
            self._read_frames(source)

    def begin(self, time_ms: int, period_ms: int = 604800000) -> None:
        step_ms = 0 if self.last_ms is None else elapsed_ms(time_ms, self.last_ms, period_ms)
        self.epochs, self.span_ms, self.last_ms = self.epochs + 1, self.span_ms + step_ms, time_ms
        self.longest_gap_ms = max(self.longest_gap_ms, step_ms)
        self._steps_ms[round(step_ms, -1)] += step_ms >= _SHORTEST_STEP_MS

    def lost_share(self) -> float:
        """Of the epochs. The log's own rate is that of its shortest step that is not rare."""
        steps_ms = [step_ms for step_ms, count in self._steps_ms.items() if count > _RARE_SHARE * self.epochs]
        return max(1 - (self.epochs - 1) * min(steps_ms) / self.span_ms, 0.0) if steps_ms and self.span_ms > 0 else 0.0

    def observe(
        self, satellite: int, signal: int, code_ms: int, code: int, phase: int, doppler: int, cn0: int, lock_ms: int
    ) -> int:
        self.satellites[satellite >> 6, signal & SIGNAL_MASK].add(satellite)
        present = {
            "code": code_ms != NO_WHOLE_MS,
            "phase": phase != NO_PHASE,
            "Doppler": doppler != NO_RATE,
            "C/N0": cn0,
        }
        self.measurements.update(name for name, is_there in present.items() if is_there)
        return 1

    def end(self) -> None:
        """Nothing waits for an epoch's end."""

    forget = note_clock_reset = end

    def _read_frames(self, source: Source) -> None:
        def count_frame(buffer: bytearray, start: int, end: int) -> None:
            if buffer[start] == UBX_SYNC:
                self.ubx_kinds.add(kind := bytes(buffer[start + 2 : start + 4]))
                self.messages["UBX " + _ubx_name(kind)] += 1
            elif end - start > 7:
                self.messages[f"RTCM {buffer[start + 3] << 4 | buffer[start + 4] >> 4}"] += 1

        def count_text(buffer: bytearray, start: int, end: int) -> None:
            self.messages["NMEA"] += buffer.count(b"$G", start, end)

        def counted_blocks() -> Iterator[bytes]:
            for block in chain(source.blocks(), [b""]):
                for start, end in framer.frames(block, is_last=not block):
                    count_frame(framer.buffer, start, end)
                self._watch(block)
                yield block

        framer = Framer(count_text)
        read_whole(self.stream, counted_blocks())
        self.format = ", ".join(sorted({name.split()[0] for name in +self.messages})) or "unknown"

    def _read_rtcm2(self, source: Source) -> None:
        def count(message: rtcm2.Message) -> None:
            source.note_data()
            self.messages[f"RTCM2 type {message.kind}"] += 1
            if message.has_position:
                self.stream.sink.place_station(message.station, message.position(), False)
            if message.has_corrections:
                for satellite, *_ in message.corrections():
                    self.satellites[satellite >> 6, 0].add(satellite)
                if not message.is_glonass and message.hour_ms != self.last_ms:
                    self.begin(message.hour_ms, rtcm2.HOUR_MS)

        self.format, decoder = "RTCM 2", rtcm2.Decoder(count)
        for block in source.rtcm2_blocks():
            decoder.feed(block)
        self.skipped_records = decoder.damaged

    def _read_rinex(self, source: Source, settings: Settings) -> None:
        file = RinexFile(source)
        self.format = f"RINEX {file.version:.2f} {'observations' if file.kind == 'O' else 'navigation'}"
        if file.kind == "O":
            read_whole(self.stream, (chunk.data for chunk in rinex_chunks(file, settings, {}, True)))
        else:
            navigation_file = NavigationFile(file)
            for record in navigation_file.records():
                self.harvest.add(record.ephemeris)
            self.harvest.klobuchar = navigation_file.klobuchar
            self.harvest.galileo_ionosphere = navigation_file.galileo_ionosphere
        self.skipped_records = file.skipped
