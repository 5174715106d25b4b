"""The alarms that stand, and the watches that raise them. They read the other stages, and change none."""

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import TICKS_PER_M
from .power import EVEN, FALLEN, PowerWatch

if TYPE_CHECKING:
    from collections.abc import Iterable

    from ..fuse.filter import Filter
    from ..solve.row import Row
    from ..track.sky_view import SkyView
    from .spoofing import CodePosition, SpoofingWatch

_BY_MODULE = "module says so"
_JAMMING_LASTS_MS = const(5000)  # after its last sign
_CLOCK_LEAP = 300 * TICKS_PER_M  # This is a microsecond.
_MOST_SPEED_CHANGE_M_S = const(20)  # between two steps. No vehicle is suspected of less.
_MANY_EXCLUDED = const(4)


class Alarms:
    def __init__(self, view: "SkyView") -> None:
        self.jamming = ""  # It is empty, or says what has raised the alarm.
        self.spoofing: SpoofingWatch | None = None  # It is loaded at the first suspicion.
        self._view, self._power = view, PowerWatch()
        self._jamming_ms = 0  # what is left of it

    def take_module_warning(self, is_of_spoofing: bool) -> None:
        if is_of_spoofing:
            self._suspect().raise_alarm(_BY_MODULE)
        else:
            self.jamming, self._jamming_ms = _BY_MODULE, _JAMMING_LASTS_MS

    def watch_time(self, step_ms: int) -> None:
        """In each epoch. Its step is 0 for the first."""
        is_clock_leaping = abs(self._view.rover.clock_leap) > _CLOCK_LEAP
        if self.spoofing or step_ms < 0 or is_clock_leaping:
            self._suspect().judge_time(step_ms, is_clock_leaping)

    def watch_power(self, step_ms: int) -> None:
        """After each fix, which need not wait for it."""
        if self.jamming:
            self._jamming_ms -= step_ms
            self.jamming = self.jamming if 0 < self._jamming_ms <= _JAMMING_LASTS_MS else ""
        signs = self._power.sample(self._view, step_ms)
        if signs & FALLEN:
            self.jamming, self._jamming_ms = "signals have faded", _JAMMING_LASTS_MS
        if signs & EVEN:
            self._suspect().note_equal_power()

    def watch_motion(self, filter: "Filter", step_ms: int) -> None:
        """After the carrier has moved the filter."""
        for axis in filter.axes:
            if not -_MOST_SPEED_CHANGE_M_S < axis.change_m_s < _MOST_SPEED_CHANGE_M_S:
                self._suspect().judge_motion(filter, step_ms)
                return

    def watch_position(self, position: "CodePosition", groups: "list[list[Row]]", filter: "Filter") -> "Iterable[None]":
        """Before the filter takes it. Each `yield` is a place where the schedule may break off."""
        test = position.test
        if not test:
            return ()
        is_odd = (
            sum(map(len, groups)) - len(test.rows) + len(test.excluded) >= _MANY_EXCLUDED or not position.is_clean()
        )
        if self.spoofing or is_odd or filter.doubts(test.solution.shift, position.variances_m2()):
            return self._suspect().judge_position(position, filter, groups if is_odd else [])
        return ()

    def _suspect(self) -> "SpoofingWatch":
        if not self.spoofing:
            from .spoofing import SpoofingWatch

            self.spoofing = SpoofingWatch(self._view.rover)
        return self.spoofing


def take_denial(alarms: Alarms, apart_m: float) -> None:
    """The inertial sensor says that the satellites' position has been dragged so far."""
    alarms._suspect().note_denial(apart_m)
