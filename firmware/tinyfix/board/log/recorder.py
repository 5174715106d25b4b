"""Records all that goes into the engine, in its order, and all that the board says. A fix never waits for it."""

from struct import pack

from ... import __version__
from ...common.compat import TYPE_CHECKING, const
from ...wire import log_format as log
from ...wire.framer import is_between_frames

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any, Protocol

    from ...engine import Engine
    from ...fix import Fix
    from ...settings import Settings
    from ..hal.ports import ModulePort
    from ..loop import Loop
    from .warm_start import WarmStart

    class Medium(Protocol):
        def room_bytes(self, now_ms: int, say: Callable[[str], None]) -> int: ...
        def send(self, data: bytes) -> None: ...
        def finish(self) -> None: ...


_MOST_WAITING_BYTES = const(16000)  # This outlasts a stall of 250 ms, with the first fix's work around it.
_BACKLOG_BYTES = const(1500)
_URGENT_BYTES = const(5000)
_URGENT_TURNS = const(8)  # On a busy board, steps are too rare for one block each.
_LINE_BACKLOG_MS = const(100)
_LINE_PIECE_BYTES = const(500)
_REPEAT_MS = const(10000)  # for a complaint
_STATE_FRAMES_AT_ONCE = const(8)
_CAUSES = {19: "the card is not FAT32", 28: "the card is full"}  # by the number of an OSError


class _Line:
    """A serial logger."""

    def __init__(self, port: "ModulePort") -> None:
        self._port = port

    def room_bytes(self, now_ms: int, say: "Callable[[str], None]") -> int:
        return _LINE_PIECE_BYTES * (self._port.backlog_ms() < _LINE_BACKLOG_MS)

    def send(self, data: bytes) -> None:
        self._port.send(data)

    def finish(self) -> None:
        """The UART sends its own buffer."""


class Recorder:
    """It outlives an engine, so a restart goes on in the same file."""

    def __init__(self, settings: "Settings", clock_ms: "Callable[[], int]") -> None:
        self._clock_ms = clock_ms
        self._medium: Medium | None = None
        self._warm_start: WarmStart | None = None
        self._waiting: list[bytes] = []
        self._waiting_bytes = self._lost_bytes = self._complained_ms = 0
        self._trouble, self._state = "", ("", "", "", "")
        self._engine: Engine | None = None
        self._say: Callable[[str], None] = self.note_text
        self._feed_state: Callable[[bytes], object] = len
        try:
            self._open(settings)
        except (OSError, ValueError, TypeError, AttributeError) as error:
            self._give_up(error)

    def attach(self, loop: "Loop") -> None:
        """Each of the engine's inputs gives way to one that records first."""
        self._engine = loop.engine
        engine: Any = loop.engine
        self._say = loop.output.say
        self._feed_state, feed_imu, send_fix = engine.feed_corrections, engine.feed_imu, loop.output.send_fix

        def record_sample(week_ms: int, force_m_s2: "Sequence[float]", rate_rad_s: "Sequence[float]") -> "Any":
            self.note(log.LOG_IMU, pack(b"<I6f", week_ms, *(tuple(force_m_s2) + tuple(rate_rad_s))))
            return feed_imu(week_ms, force_m_s2, rate_rad_s)

        def record_fix(fix: "Fix") -> None:
            send_fix(fix)
            self._note_fix(fix)

        engine.feed_rover = self._recording(log.LOG_ROVER, engine.feed_rover)
        engine.feed_corrections = self._recording(log.LOG_CORRECTIONS, engine.feed_corrections)
        engine.feed_second_antenna = self._recording(log.LOG_SECOND_ANTENNA, engine.feed_second_antenna)
        engine.feed_imu, loop.output.send_fix = record_sample, record_fix  # type: ignore[method-assign]
        loop.output.overhear = self.note_text

    def detach(self, error: Exception) -> None:
        """The engine has failed, and must become garbage."""
        self._engine, self._say, self._feed_state = None, self.note_text, len
        self.note_text("restarting after " + type(error).__name__)

    def note(self, kind: int, data: bytes) -> None:
        for at in range(0, len(data) if self._medium else 0, log.MOST_RECORD_BYTES):
            piece = data[at : at + log.MOST_RECORD_BYTES]
            try:
                if self._waiting_bytes > _MOST_WAITING_BYTES:
                    raise MemoryError
                self._waiting.append(log.log_record(kind, self._clock_ms(), piece))
                self._waiting_bytes += len(self._waiting[-1])
            except MemoryError:
                self._lost_bytes += len(piece)
                self._trouble = "too slow"

    def note_text(self, text: str) -> None:
        self.note(log.LOG_TEXT, text.encode())

    def step(self, is_idle: bool) -> bool:
        """True if it has more to do at once. While an epoch comes in, it works only if it must."""
        now_ms, engine = self._clock_ms(), self._engine
        if self._trouble and now_ms >= self._complained_ms:
            lost = "; %d bytes are lost" % self._lost_bytes if self._medium else "; nothing is recorded"
            trouble, self._complained_ms = self._trouble, now_ms + _REPEAT_MS
            self._trouble = "" if self._medium else trouble
            self._say("log: " + trouble + lost)
        if not (self._medium and engine and (is_idle or self._waiting_bytes > _URGENT_BYTES)):
            return False
        try:
            for _ in range(_URGENT_TURNS * (self._waiting_bytes > _URGENT_BYTES)):
                self._write_some(self._medium, engine, now_ms)
            return self._hand_state_over(engine) or self._write_some(self._medium, engine, now_ms)
        except OSError as error:
            self._give_up(error)
            return False

    def close(self) -> None:
        try:
            while self._medium and self._waiting:
                self._write_some(self._medium, None, self._clock_ms())
            if self._medium:
                self._medium.finish()
        except OSError as error:
            self._give_up(error)

    def _open(self, settings: "Settings") -> None:
        if settings.log == "uart":
            from ..hal.hardware import Uart

            self._medium = _Line(
                Uart(settings.log_bus, settings.log_baud, 0, settings.log_baud // 100 + 2 * _LINE_PIECE_BYTES)
            )
        else:
            from .card_files import CardFiles
            from .warm_start import WarmStart

            self._medium = files = CardFiles(settings.log_bus)
            self._warm_start = WarmStart(files)
        # The first write finds room on the card, which may take long.
        self._medium.send(log.log_record(log.LOG_START, 0, bytes((log.LOG_VERSION,)) + __version__.encode()))
        self._medium.finish()
        for name, value in sorted(settings.__dict__.items()):
            if not (name.startswith("wifi_") or name.startswith("ntrip_")):
                self.note(log.LOG_SETTING, ("%s=%s" % (name, value)).encode())

    def _recording(self, kind: int, feed: "Callable[[bytes], Any]") -> "Callable[[Any], Any]":
        def record(data: bytes) -> "Any":
            self.note(kind, data)
            return feed(data)

        return record

    def _note_fix(self, fix: "Fix") -> None:
        state = fix.reason, fix.jamming, fix.spoofing, fix.imu_fault
        for label, now, before in zip(("reason", "jamming", "spoofing", "imu"), state, self._state):
            if now != before:
                self.note_text(label + "=" + now)
        self._state = state
        self.note(log.LOG_FIX, log.fix_record(fix))

    def _hand_state_over(self, engine: "Engine") -> bool:
        """It joins the corrections, between two of their frames."""
        for count in range(_STATE_FRAMES_AT_ONCE):
            is_free = self._warm_start and is_between_frames(engine.correction_stream.framer)
            data = self._warm_start.next_frame(engine.store) if self._warm_start and is_free else b""
            if not data:
                return bool(count)
            self.note(log.LOG_STATE, data)
            self._feed_state(data)
        return True

    def _write_some(self, medium: "Medium", engine: "Engine | None", now_ms: int) -> bool:
        room_bytes, waiting = medium.room_bytes(now_ms, self._say), self._waiting
        if room_bytes and not waiting:
            return bool(engine and self._warm_start and self._warm_start.save_some(engine.store, now_ms))
        has_more = self._waiting_bytes > _BACKLOG_BYTES  # A rest after each block would halve the pace.
        while waiting and len(waiting[0]) <= room_bytes:
            room_bytes, self._waiting_bytes = room_bytes - len(waiting[0]), self._waiting_bytes - len(waiting[0])
            medium.send(waiting.pop(0))
            has_more = True
        return has_more

    def _give_up(self, error: Exception) -> None:
        cause: Any = error.args[0] if error.args else ""
        self._trouble, self._complained_ms = _CAUSES.get(cause, str(cause)), 0
        self._medium, self._warm_start, self._waiting = None, None, []
