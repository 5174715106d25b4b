"""Inertial navigation, from samples and the satellites' fixes to fixes that go on without satellites."""

from math import radians, sqrt

from ...common.compat import TYPE_CHECKING, const
from ...common.gpstime import WEEK_MS, elapsed_ms
from ...common.space import NULL, norm
from ...fix import NO_DATA, NO_FIX, SPOOFED, Fix, is_valid
from ...fuse.inertial.alignment import Alignment
from ...fuse.inertial.filter import DELAY, InertialFilter
from ...fuse.inertial.sensor import SILENT, STUCK, Sensor
from ...fuse.inertial.wheels import Wheels
from ...monitor.alarms import take_denial
from ..no_fix import no_fix
from .cadence import Cadence
from .coupling import Coupling, carried_step_m
from .report import estimated_sigma_m, has_settled, tell_attitude, tell_estimate

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ...common.numeric import Vector
    from ...settings import Settings
    from ..epoch import Navigator

_MISFIT = "does not fit the motion"
_MOUNTED_WRONGLY = "mounted wrongly"
_FAULT_LASTS_MS = const(5000)  # after its last sign
_FIXES_TO_START = const(10)  # A board times its samples by the epochs, and falls behind them while it acquires.
_SETTLING_S = 10.0  # An alignment is told after this time, however unsure it is.
_PROPAGATE_S = 0.54  # between two epochs that lie further apart. Longer steps save time, and miss a quick turn.
_FARTHEST_LOOK_MS = const(400)  # Samples that lag an epoch by more cannot be carried on to it.
_FASTEST_M_S = 1000.0
_DRAG_LASTS_S = 30.0  # For so long, a drag that the IMU has denied is taken to go on gaining speed.
_DRAG_GAIN_S = 4.0  # It has gained the denied speed in about this time.


class InertialNavigator:
    def __init__(self, settings: "Settings", navigator: "Navigator") -> None:
        self._settings, self._navigator = settings, navigator
        self._lever_m, self._has_wheels = _triple(settings.antenna_offset_m), settings.vehicle == "wheels"
        self._sensor, self._cadence = Sensor(_triple(settings.imu_rotation)), Cadence()
        self._alignment: Alignment | None = Alignment(self._lever_m, self._has_wheels)
        self._filter: InertialFilter | None = None
        self._coupling: Coupling | None = None
        self._wheels: Wheels | None = None
        self._delay_ms, self._unsettled_s = 0, _SETTLING_S
        self._last_fix = Fix()
        self._last_m_s: Vector | None = None
        self._fault, self._fault_ms, self._fixes = "", 0, 0
        self._drag_m_s = self._drag_s = 0.0

    def take_sample(self, week_ms: int, force_m_s2: "Sequence[float]", rate_rad_s: "Sequence[float]") -> Fix | None:
        """Gives a fix in the place of an epoch that has failed to come."""
        due_ms = self._cadence.due_ms
        if self._sensor.take_sample(week_ms, force_m_s2, rate_rad_s):
            self._integrate(week_ms if due_ms is None else due_ms + self._delay_ms, True)
        if self._sensor.fault:
            self._give_up(self._sensor.fault)
        if due_ms is None or not self._cadence.is_overdue(week_ms):
            return None
        step_ms = self._cadence.note_missed()
        fix = self._last_fix = no_fix(self._last_fix, step_ms, NO_DATA)
        self._fault_ms -= step_ms
        if not (self._coupling and self._reach(due_ms)):
            return None
        self._coupling.miss_epoch()
        self._coupling.follow_anchor()
        self._propagate()
        self._look(due_ms)
        return self._completed(fix) if self._unsettled_s <= 0 else None

    def take_fix(self, fix: Fix) -> Fix:
        """The satellites' own, of each epoch."""
        assert fix.week_ms is not None
        newest_ms, time_ms = self._sensor.newest_ms, fix.week_ms
        step_ms = self._cadence.note_epoch(time_ms, time_ms if newest_ms is None else newest_ms)
        self._last_fix, self._fault_ms = fix, self._fault_ms - abs(step_ms)
        self._fixes += self._fixes < _FIXES_TO_START and is_valid(fix.quality)
        if step_ms <= 0 and self._filter and step_ms > -_FARTHEST_LOOK_MS:  # Its place has been taken.
            return fix
        if not self._reach(time_ms):
            self._give_up(SILENT)
        elif self._alignment:
            self._align(fix)
        elif step_ms < 0:
            self._give_up("")
        else:
            self._couple(fix, time_ms, step_ms / 1000)
        self._tell_drag(abs(step_ms) / 1000)
        return self._completed(fix)

    def _reach(self, time_ms: int) -> bool:
        """Integrate up to an epoch. False if the samples are nowhere near it."""
        sensor, until_ms = self._sensor, time_ms + self._delay_ms
        self._integrate(until_ms, False)
        return sensor.newest_ms is not None and abs(elapsed_ms(until_ms, sensor.summed_ms)) <= _FARTHEST_LOOK_MS

    def _integrate(self, until_ms: int, is_whole: bool) -> None:
        while True:
            increment = self._sensor.next_increment(until_ms % WEEK_MS, is_whole)
            if not increment:
                return
            if self._alignment:
                self._alignment.take_increment(increment)
            elif self._filter:
                self._filter.take_increment(increment)
                if self._wheels:
                    self._wheels.roll_on(increment.span_s)
                if self._filter.unpropagated_s >= _PROPAGATE_S:
                    self._propagate()
            if not self._sensor.unsummed_ms:
                return

    def _propagate(self) -> None:
        filter = self._filter
        span_s = filter.unpropagated_s if filter else 0.0
        if filter and span_s:
            filter.propagate(self._sensor)
            if self._wheels:
                self._wheels.constrain(span_s, self._sensor)

    def _look(self, time_ms: int) -> None:
        assert self._filter
        filter, sensor = self._filter, self._sensor
        sensor.set_biases(filter.force_bias_m_s2, filter.rate_bias_rad_s)
        self._delay_ms = round(1000 * filter.singles[DELAY])
        filter.look(sensor.rate_rad_s(), elapsed_ms(time_ms, sensor.summed_ms) / 1000 + filter.singles[DELAY])

    def _align(self, fix: Fix) -> None:
        assert self._alignment and fix.week_ms is not None
        navigator, alignment = self._navigator, self._alignment
        anchor, step_s = navigator.view.anchor, navigator.estimate.interval_ms / 1000
        step_m = carried_step_m(navigator)
        if fix.velocity_m_s and step_s > 0 and not step_m and not navigator.estimate.filter.is_blind and self._last_m_s:
            east, north, up = [(now + then) * step_s / 2 for now, then in zip(fix.velocity_m_s, self._last_m_s)]
            step_m = east, north, up
        self._last_m_s = fix.velocity_m_s
        if not (anchor and step_m and fix.velocity_m_s and is_valid(fix.quality)) or fix.spoofing:
            alignment.break_off()
            return
        heading_rad = None if fix.heading_deg is None else radians(fix.heading_deg)
        start = alignment.take_step(anchor, step_m, fix.velocity_m_s, heading_rad)
        self._sensor.set_biases(NULL, alignment.rate_bias_rad_s)
        if alignment.is_overturned or alignment.does_not_fit():
            self._fault, self._fault_ms = _MOUNTED_WRONGLY if alignment.is_overturned else _MISFIT, _FAULT_LASTS_MS
        elif start:
            self._filter, self._alignment = (
                InertialFilter(start, self._lever_m, self._has_wheels, self._delay_ms / 1000),
                None,
            )
            self._coupling = Coupling(self._settings, navigator, self._filter)
            self._wheels = Wheels(self._filter) if self._has_wheels else None
            self._look(fix.week_ms)
            self._coupling.take_fix(fix, step_s, None)

    def _couple(self, fix: Fix, time_ms: int, step_s: float) -> None:
        assert self._filter and self._coupling
        filter, coupling, is_fixed = self._filter, self._coupling, is_valid(fix.quality)
        step_m = carried_step_m(self._navigator) if is_fixed else None
        coupling.follow_anchor()
        if is_fixed and filter.strapdown.frame is not self._navigator.view.anchor:
            self._give_up("")  # The satellites have come back a long way from where the filter is.
            return
        is_update = coupling.is_update_due(step_s, step_m)
        if is_update:
            self._propagate()
        self._look(time_ms)
        if is_fixed:
            coupling.take_fix(fix, step_s, step_m)
        elif fix.spoofing:
            coupling.miss_epoch()
        else:
            coupling.take_satellites(step_s)
            self._look(time_ms)
            coupling.note_antenna()
        if self._unsettled_s > 0:
            self._unsettled_s = 0.0 if has_settled(filter) else self._unsettled_s - step_s
        if is_update:
            self._judge(filter, coupling)

    def _judge(self, filter: InertialFilter, coupling: Coupling) -> None:
        denied_m_s = coupling.denial.denied_m_s()
        if self._wheels and self._wheels.is_mounted_wrongly():
            self._give_up(_MOUNTED_WRONGLY)
        elif denied_m_s and self._sensor.has_idle_axis():
            self._give_up(STUCK)
        elif denied_m_s and coupling.denial.is_proven():
            self._drag_m_s, self._drag_s = denied_m_s, _DRAG_GAIN_S
            self._give_up("")
        elif denied_m_s or not filter.covariance.is_sound():
            self._give_up(_MISFIT)

    def _tell_drag(self, step_s: float) -> None:
        if self._drag_s:
            take_denial(self._navigator.alarms, self._drag_m_s / _DRAG_GAIN_S * self._drag_s * self._drag_s / 2)
            self._drag_s = self._drag_s + step_s if self._drag_s < _DRAG_LASTS_S else 0.0

    def _completed(self, fix: Fix) -> Fix:
        filter, coupling = self._filter, self._coupling
        if filter and coupling and self._unsettled_s <= 0:
            if not is_valid(fix.quality):
                self._estimate(fix, filter, coupling)
            if fix.quality and self._filter:
                tell_attitude(fix, filter)
        if self._fault_ms > 0:
            fix.imu_fault = self._fault
        return fix

    def _estimate(self, fix: Fix, filter: InertialFilter, coupling: Coupling) -> None:
        is_sound = filter.covariance.is_sound() and norm(filter.antenna_m_s) < _FASTEST_M_S
        east_m, north_m, _ = sigma_m = estimated_sigma_m(filter, coupling.tie_m2) if is_sound else NULL
        if not is_sound or sqrt(east_m * east_m + north_m * north_m) > self._settings.max_estimated_sigma_m:
            fix.quality = NO_FIX
            self._give_up("" if is_sound else _MISFIT)
        elif self._wheels and self._wheels.is_mounted_wrongly():
            self._give_up(_MOUNTED_WRONGLY)
        elif self._settings.send_estimated and fix.reason != SPOOFED:
            tell_estimate(fix, filter, sigma_m, coupling.tight_satellites)

    def _give_up(self, fault: str) -> None:
        """Go on without the IMU, until it has been aligned anew."""
        if fault and (fault != SILENT or self._fixes == _FIXES_TO_START):
            self._fault, self._fault_ms = fault, _FAULT_LASTS_MS
        self._sensor.fault, self._filter, self._coupling, self._wheels = "", None, None, None
        self._alignment, self._unsettled_s = Alignment(self._lever_m, self._has_wheels), _SETTLING_S
        self._sensor.set_biases(NULL, NULL)


def _triple(text: str) -> "Vector":
    x, y, z = [float(part) for part in text.split(",")]
    return x, y, z
