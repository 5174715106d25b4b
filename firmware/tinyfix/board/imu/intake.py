"""Reads the inertial sensor, and hands its samples to the engine abreast of the module's epochs."""

from ...common.compat import TYPE_CHECKING, const
from ...common.gpstime import elapsed_ms
from ...engine import start_inertial
from ..hal.bus import Pulses, Registers
from .chips import chip_named
from .timing import GpsClock, SampleClock

if TYPE_CHECKING:
    from collections.abc import Callable

    from ...engine import Engine
    from ...settings import Settings
    from ..hal.ports import ModulePort
    from ..intake import Intake
    from .chips import Counts

_READ_EVERY_MS = const(30)
_RESET_MS = const(100)
_RETRY_MS = const(10000)
_SILENT_MS = const(1000)  # A chip that has lost its power has lost its set-up too.
_AHEAD_MS = const(40)  # Samples up to this long after the next epoch cannot make it seem overdue.
_MOST_WAITING = const(60)


class ImuIntake:
    def __init__(
        self,
        settings: "Settings",
        engine: "Engine",
        module: "ModulePort",
        intake: "Intake",
        clock_ms: "Callable[[], int]",
        say: "Callable[[str], None]",
    ) -> None:
        """Raises what `machine` does for pins that it does not have."""
        self._engine, self._module, self._intake, self._clock_ms, self._say = engine, module, intake, clock_ms, say
        self._name, self._chip = settings.imu, chip_named(settings.imu, Registers(settings.imu_bus))
        self._pulses = Pulses(settings.pps_pin) if settings.pps_pin else None
        self._gps_clock, self._sample_clock = GpsClock(), SampleClock(self._chip.period_ms)
        self._waiting: list[tuple[int, Counts]] = []
        self._next_step: Callable[[int], int] = self._find
        self._due_ms = self._heard_ms = self._epochs = 0
        start_inertial(engine)

    def read(self) -> bool:
        """It never has more to do at once."""
        now_ms, sink = self._clock_ms(), self._engine.rover_stream.sink
        if sink.epochs != self._epochs and sink.time_ms is not None and not sink.is_open:
            self._epochs = sink.epochs
            self._gps_clock.note_epoch(self._intake.epoch_at_ms, sink.time_ms)
        if now_ms >= self._due_ms:
            try:
                self._due_ms = now_ms + self._next_step(now_ms)
            except OSError:
                self._say("imu: the %s has stopped answering" % self._name)
                self._next_step, self._due_ms = self._find, now_ms + _RESET_MS
        if self._waiting:
            self._hand_over()
        return False

    def _find(self, _: int) -> int:
        """Each step gives the time until the next."""
        if not self._chip.find_and_reset():
            self._say("imu: no %s answers on imu_bus" % self._name)
            return _RETRY_MS
        self._next_step = self._start
        return _RESET_MS

    def _start(self, now_ms: int) -> int:
        self._chip.start()
        self._next_step, self._heard_ms = self._drain, now_ms
        return _READ_EVERY_MS

    def _drain(self, now_ms: int) -> int:
        age_ms, overflows = self._pulses.take_age_ms() if self._pulses else None, self._chip.overflows
        if age_ms is not None:
            self._gps_clock.note_pulse(now_ms - age_ms)
        samples, read_ms = self._chip.drain(), self._gps_clock.week_ms(now_ms)
        if self._chip.overflows != overflows:
            self._heard_ms = now_ms
            if read_ms is not None:
                self._say("imu: its FIFO was full, and samples were lost")
        elif samples:
            self._heard_ms = now_ms
            self._waiting += list(zip(self._sample_clock.times_ms(len(samples), read_ms), samples)) if read_ms else []
        elif now_ms - self._heard_ms > _SILENT_MS:
            self._next_step = self._find
        return _READ_EVERY_MS

    def _hand_over(self) -> None:
        """While the module's bytes wait, an epoch may be among them, and later samples must wait for it."""
        engine, waiting, force_m_s2, rate_rad_s = (
            self._engine,
            self._waiting,
            self._chip.force_m_s2,
            self._chip.rate_rad_s,
        )
        until_ms = engine.rover.time_ms + self._intake.period_ms + _AHEAD_MS
        is_free = not self._module.waiting()
        while waiting and (is_free or len(waiting) > _MOST_WAITING or elapsed_ms(until_ms, waiting[0][0]) >= 0):
            time_ms, (ax, ay, az, gx, gy, gz) = waiting.pop(0)
            force = ax * force_m_s2, ay * force_m_s2, az * force_m_s2
            fixes = engine.feed_imu(time_ms, force, (gx * rate_rad_s, gy * rate_rad_s, gz * rate_rad_s))
            if fixes and engine.deliver:
                engine.deliver(fixes)
