"""Takes stock of a recording."""

from collections import Counter, defaultdict

from tinyfix.gnss import NO_PHASE, NO_RATE, NO_WHOLE_MS
from tinyfix.gpstime import Calendar, elapsed_ms
from tinyfix.settings import Settings
from tinyfix.wire import rtcm2
from tinyfix.wire.correction_stream import CorrectionStream
from tinyfix.wire.framer import UBX_SYNC, Framer

from ..inputs.nav_records import Harvest
from ..inputs.rinex import RinexFile
from ..inputs.rinex_nav import NavigationFile
from ..inputs.source import Source
from ..inputs.timeline import is_rtcm2, rinex_chunks

_UBX_NAMES = {0x0215: "RXM-RAWX", 0x0213: "RXM-SFRBX", 0x0107: "NAV-PVT"}


class _DatingStream(CorrectionStream):
    """With no rover to tell the time, the stream tells it."""

    def tell_time(self, time_ms: int, week: int | None) -> None:
        self.calendar.advance(time_ms)
        if week is not None:
            self.calendar.set_week(week)

    def tell_leap(self, leap_s: int) -> None:
        self.calendar.broadcast_leap_s = leap_s


class Contents:
    """It stands where the engine's receiver would, and counts what comes."""

    def __init__(self, source: Source, settings: Settings) -> None:
        self.messages: Counter[str] = Counter()
        self.satellites: dict[tuple[int, int], set[int]] = defaultdict(set)  # by system and signal
        self.measurements: Counter[str] = Counter()
        self.calendar = Calendar(settings.date)
        self.harvest = Harvest(self.calendar)
        self.stream = _DatingStream(settings, self.harvest, self, lambda: None, lambda *_: None)
        self.epochs = self.span_ms = self.longest_gap_ms = self.skipped_records = 0
        self.last_ms: int | None = None
        self.format = "binary"
        if source.is_rinex:
            self._read_rinex(source, settings)
        elif is_rtcm2(source.head):
            self._read_rtcm2(source)
        else:
            self._read_frames(source)
        self.stream.flush()

    def begin(self, time_ms: int, period_ms: int = 604800000) -> None:
        step_ms = 0 if self.last_ms is None else elapsed_ms(time_ms, self.last_ms, period_ms)
        self.epochs, self.span_ms, self.last_ms = self.epochs + 1, self.span_ms + step_ms, time_ms
        self.longest_gap_ms = max(self.longest_gap_ms, step_ms)

    def observe(
        self, satellite: int, signal: int, code_ms: int, code: int, phase: int, rate: int, cn0: int, lock_ms: int
    ) -> int:
        self.satellites[satellite >> 6, signal & 7].add(satellite)
        present = {"code": code_ms != NO_WHOLE_MS, "phase": phase != NO_PHASE, "Doppler": rate != NO_RATE, "C/N0": cn0}
        self.measurements.update(name for name, is_there in present.items() if is_there)
        return 1

    def end(self) -> None:
        """Nothing waits for an epoch's end."""

    forget = end

    def _read_frames(self, source: Source) -> None:
        def count_frame(buffer: bytearray, start: int, end: int) -> None:
            if buffer[start] == UBX_SYNC:
                kind = buffer[start + 2] << 8 | buffer[start + 3]
                self.messages["UBX " + _UBX_NAMES.get(kind, f"{kind >> 8:02X}-{kind & 255:02X}")] += 1
            elif end - start > 7:
                self.messages[f"RTCM {buffer[start + 3] << 4 | buffer[start + 4] >> 4}"] += 1

        def count_text(buffer: bytearray, start: int, end: int) -> None:
            self.messages["NMEA"] += buffer.count(b"$G", start, end)

        framer = Framer(count_frame, count_text)
        for block in source.blocks():
            framer.feed(block)
            self.stream.framer.feed(block)
        framer.flush()
        self.format = ", ".join(sorted({name.split()[0] for name in +self.messages})) or "unknown"

    def _read_rtcm2(self, source: Source) -> None:
        def count(message: rtcm2.Message) -> None:
            self.messages[f"RTCM2 type {message.kind}"] += 1
            if message.kind == 3 and len(message.words) >= 18:
                self.stream.place_station(message.station, message.position())
            if message.has_corrections:
                for satellite, *_ in message.corrections():
                    self.satellites[satellite >> 6, 0].add(satellite)
                if not message.is_glonass and message.hour_ms != self.last_ms:
                    self.begin(message.hour_ms, rtcm2.HOUR_MS)

        self.format, decoder = "RTCM 2", rtcm2.Decoder(count)
        for block in source.blocks():
            decoder.feed(block)
        self.skipped_records = decoder.damaged

    def _read_rinex(self, source: Source, settings: Settings) -> None:
        file = RinexFile(source)
        self.format = f"RINEX {file.version:.2f} {'observations' if file.kind == 'O' else 'navigation'}"
        if file.kind == "O":
            for chunk in rinex_chunks(file, settings, {}, True):
                self.stream.framer.feed(chunk.data)
        else:
            navigation_file = NavigationFile(file)
            for record in navigation_file.records():
                self.harvest.add(record.ephemeris)
            self.harvest.klobuchar = navigation_file.klobuchar
        self.skipped_records = file.skipped
