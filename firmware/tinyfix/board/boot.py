"""From power-on to the main loop, and back to the REPL."""

import gc
import time

from ..common.compat import TYPE_CHECKING, const
from ..fix import Fix
from ..pace.budget import FEWEST_SATELLITES, Budget, cut_back
from ..settings import Settings
from ..sky.ephemeris import inherit
from ..wire.nmea import NmeaWriter
from ..wire.nmea_text import text_sentence
from .hal.console import Console
from .hal.hardware import Led, Uart, Watchdog
from .loop import Loop
from .preload import preload
from .traceback import print_traceback

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..sky.ephemeris import EphemerisStore
    from .hal.pin_port import PinPort
    from .hal.ports import ModulePort, Port

_IDLE_MS = const(4)
_SPARE_FRAME_BYTES = const(128)
_RECOVERY_MS = const(100)
_SOUND_RUN_MS = const(10000)
_LONGEST_TICK_SPAN_MS = const(1 << 20)  # Ticks wrap, and only those that lie near each other can be compared.
_ticks: "Any" = time  # MicroPython's has ticks and sleep_ms


def main() -> None:
    """Runs until it is interrupted. After an unexpected exception, it reports that and starts anew."""
    settings, problems = _load_settings()
    board = _Board(settings, problems)
    preload(settings)
    try:
        while True:
            try:
                board.run()
            except Exception as error:
                board.recover(error)
    except KeyboardInterrupt:
        print("tinyfix stopped")
    finally:
        board.close()


def _load_settings() -> tuple[Settings, list[str]]:
    from ..config.check import read_board_files

    values, problems = read_board_files()
    return Settings(**values), problems


class _Board:
    def __init__(self, settings: Settings, problems: list[str]) -> None:
        self._settings, self._problems = settings, problems
        if settings.cpu_mhz:
            from .hal.clock import set_clock

            set_clock(settings.cpu_mhz, problems)
        self._moment: tuple[int, int] = _ticks.ticks_ms(), 0  # one time, in ticks and on our clock
        self._now_ms: int = 0
        self._restarts = self._started_ms = 0
        self._store: EphemerisStore | None = None  # of the last engine
        self._budget = Budget(settings)
        self._frame_buffer = bytearray(settings.module_buffer_bytes // 3 + _SPARE_FRAME_BYTES)
        self._watchdog = Watchdog(settings.watchdog)
        self._led = Led(settings.led_pin, problems)
        self._usb = Console()
        self._pin_ports: list[PinPort] = []
        self._ticker: Any = None
        self._module = self._open("module", settings.module_buffer_bytes, 0)
        self._autopilot = self._open("autopilot", 2048 * (settings.corrections == "autopilot"), 2048)
        outputs: dict[str, list[Any]] = {
            "uart": [self._autopilot],
            "usb": [self._usb],
            "both": [self._autopilot, self._usb],
        }
        self._outputs: list[Port] = [port for port in outputs[settings.output] if port] or [self._usb]
        self._second_antenna = None
        if settings.second_antenna:
            self._second_antenna = self._open("second_antenna", settings.module_buffer_bytes, 0)
        self._source: Port | None = {"autopilot": self._autopilot, "usb": self._usb}.get(settings.corrections)
        if settings.corrections == "uart":
            self._source = self._open("correction", 2048, 0)
        self._ntrip: Any = None
        self._recorder = None
        if settings.log != "none":
            from .log.recorder import Recorder

            self._recorder = Recorder(settings, self._clock_ms)

    def _open(self, role: str, receive_bytes: int, send_bytes: int) -> "ModulePort | None":
        pins = getattr(self._settings, role + "_uart")
        baud = getattr(self._settings, "module_baud" if role == "second_antenna" else role + "_baud")
        if not pins:
            return None
        try:
            if not pins.startswith("pio"):
                return Uart(pins, baud, receive_bytes, send_bytes)
            from .hal.pin_port import PinPort

            self._pin_ports.append(PinPort(len(self._pin_ports), int(pins.split(",")[1]), baud, receive_bytes))
            return self._pin_ports[-1]
        except (ValueError, TypeError, OSError, ImportError) as error:
            self._problems.append("%s_uart does not open: %s" % (role, error))
            return None

    def _clock_ms(self) -> int:
        """Milliseconds that do not wrap. A timer may call it within a call of its own."""
        then, then_ms = self._moment
        tick = _ticks.ticks_ms()
        now_ms = self._now_ms = then_ms + int(_ticks.ticks_diff(tick, then))
        if now_ms - then_ms > _LONGEST_TICK_SPAN_MS:
            self._moment = tick, now_ms
        return now_ms

    def _corrections(self) -> "Callable[[int, bytes], bytes]":
        source, settings = self._source, self._settings
        is_base = settings.mode == "base"
        if (settings.ntrip_upload if is_base else settings.corrections == "ntrip") and not self._ntrip:
            try:
                from .net.wifi import WifiCaster

                self._ntrip = WifiCaster(settings)
                self._outputs += [self._ntrip.client] * is_base
            except (ImportError, OSError):
                wish = "ntrip_upload" if is_base else "corrections = ntrip"
                self._problems.append(wish + ", but this board has no Wi-Fi")
                settings.corrections, settings.ntrip_upload = "none", False
        if self._ntrip:
            return self._ntrip.poll  # type: ignore[no-any-return]
        return lambda now_ms, gga: source.read() if source else b""

    def run(self) -> None:
        corrections = self._corrections()
        loop = Loop(
            self._settings,
            self._module,
            corrections,
            self._outputs,
            self._clock_ms,
            self._problems,
            self._autopilot,
            self._second_antenna,
        )
        if loop.keep_alive:
            from .hal.ticker import start_ticker

            self._ticker = start_ticker(loop.keep_alive.tick)
        loop.status.restarts = self._restarts
        loop.engine.budget, loop.engine.rover_stream.framer.buffer = self._budget, self._frame_buffer
        self._budget.open(bool(self._restarts))
        if self._store:
            inherit(loop.engine.store, self._store)
        self._store, self._started_ms = loop.engine.store, self._now_ms
        if self._recorder:
            self._recorder.attach(loop)
        if not loop.output.is_nmea():
            loop.output.tell = self._usb.say
        if self._ntrip:
            self._ntrip.client.say = loop.output.say
        while True:
            has_more = loop.step()
            if self._recorder:
                has_more = self._recorder.step(not has_more) or has_more
            has_more = self._mind_console() or has_more
            self._watchdog.feed(self._now_ms)
            self._led.show(loop.fix, self._now_ms)
            if not has_more:
                _ticks.sleep_ms(_IDLE_MS)

    def _mind_console(self) -> bool:
        """True if it has more to do at once."""
        has_read = self._source is not self._usb and self._usb.read()
        return self._usb.write_some() or bool(has_read)

    def recover(self, error: Exception) -> None:
        self._stop_ticker()  # It would keep the old engine alive.
        if self._recorder:
            self._recorder.detach(error)
        # Ephemerides take half a minute to come again. They are kept, unless they may be the trouble.
        is_heap_full = isinstance(error, MemoryError)
        can_shed = is_heap_full and self._budget.most_satellites > FEWEST_SATELLITES
        if self._restarts and not can_shed and self._now_ms - self._started_ms < _SOUND_RUN_MS:
            self._store = None
        gc.collect()  # The old engine is garbage by now.
        if is_heap_full:
            cut_back(self._budget)
        self._restarts += 1
        try:
            self._report(error)
        except MemoryError:  # Starting anew matters more than saying why.
            pass
        self._watchdog.feed(self._clock_ms())
        for _ in range(_RECOVERY_MS):
            self._usb.read()
            self._usb.write_some()
            _ticks.sleep_ms(1)

    def _report(self, error: Exception) -> None:
        if self._settings.protocol == "nmea" and self._settings.mode == "rover":
            report = text_sentence("restarting after %r" % error) + NmeaWriter().sentences(Fix())
            for port in self._outputs:
                port.send(report)
        print_traceback(error, self._usb.send)

    def _stop_ticker(self) -> None:
        if self._ticker:
            self._ticker.deinit()
            self._ticker = None

    def close(self) -> None:
        gc.threshold(-1)  # type: ignore[attr-defined]
        self._stop_ticker()
        if self._recorder:
            self._recorder.close()
        for port in self._pin_ports:
            port.close()
        self._watchdog.release()
        self._usb.release()
