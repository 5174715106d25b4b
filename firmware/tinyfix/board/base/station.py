"""Base mode: the board's own measurements, on a known or surveyed point, go out as RTCM."""

from ...common.compat import TYPE_CHECKING, const
from ...fix import SPP
from ...navigate.rounds import renew_own_corrections
from ...sky.fixed import METRE

if TYPE_CHECKING:
    from collections.abc import Callable

    from ...engine import Engine
    from ...fix import Fix
    from ...settings import Settings
    from .rtcm2 import Rtcm2Base
    from .rtcm3 import Rtcm3Base

_POSITION_EVERY_MS = const(15000)
_TAG_SLACK_MS = const(50)


class BaseStation:
    def __init__(self, settings: "Settings", engine: "Engine", say: "Callable[[str], None]") -> None:
        self._engine, self._say = engine, say
        engine.sources.observe_from_rover()
        self._sender = _sender_for(settings, engine)
        self._interval_ms, self._survey_ms = 1000 * settings.base_interval_s, 1000 * settings.survey_s
        self._sums, self._count, self._surveyed_ms = [0, 0, 0], 0, 0
        self._slot = self._position_slot = -1
        self._complained = False

    def encode(self, fix: "Fix") -> bytes:
        engine = self._engine
        self._sender.note_epoch()
        if not fix.quality or fix.week_ms is None:
            return b""
        if not engine.base_position:
            if fix.quality == SPP:
                self._survey()
            return b""
        slot = (fix.week_ms + _TAG_SLACK_MS) // self._interval_ms
        if slot == self._slot:
            return b""
        self._slot = slot
        renew_own_corrections(engine.navigator.rounds)
        misplaced_m = engine.sources.station.check.misplaced_m()
        is_refused = bool(engine.sources.station.check.objection())
        if is_refused and not self._complained:
            cause = "the antenna is about %d m from" % misplaced_m if misplaced_m else "the ranges do not fit"
            self._say(cause + " the base position; rovers get no usable corrections")
        self._complained = is_refused

        output = b""
        if fix.week_ms // _POSITION_EVERY_MS != self._position_slot:
            self._position_slot = fix.week_ms // _POSITION_EVERY_MS
            output = self._sender.position(fix.week_ms, engine.base_position)
        return output + self._sender.epoch(fix.week_ms, is_refused)

    def _survey(self) -> None:
        """The mean of the SPP positions. Its error becomes every rover's."""
        navigator = self._engine.navigator
        assert navigator.view.anchor
        for axis, value in enumerate(navigator.view.anchor.ecef_of(*navigator.estimate.filter.position_m())):
            self._sums[axis] += value
        self._count += 1
        self._surveyed_ms += self._engine.rover_stream.sink.interval_ms
        if self._surveyed_ms >= self._survey_ms:
            # Whole centimetres, as message 3 tells it.
            centimetres = [100 * total // (self._count * METRE) for total in self._sums]
            self._engine.base_position = [100 * axis for axis in centimetres]
            text = ("%s%d.%02d" % ("-" * (axis < 0), abs(axis) // 100, abs(axis) % 100) for axis in centimetres)
            self._say("surveyed: base_position = " + ",".join(text))


def _sender_for(settings: "Settings", engine: "Engine") -> "Rtcm2Base | Rtcm3Base":
    if settings.base_format == "rtcm3":
        from .rtcm3 import Rtcm3Base

        return Rtcm3Base(settings.station_id, engine)
    from .rtcm2 import Rtcm2Base

    return Rtcm2Base(settings.station_id, engine)
