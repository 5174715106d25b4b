"""Base mode: the board's own measurements, on a known or surveyed point, go out as RTCM."""

from ...common.compat import TYPE_CHECKING, const
from ...correct.base.station import Station
from ...fix import SPP
from ...navigate.rounds import renew_own_corrections
from .survey import Survey

if TYPE_CHECKING:
    from collections.abc import Callable

    from ...engine import Engine
    from ...fix import Fix
    from ...settings import Settings
    from .rtcm2 import Rtcm2Base
    from .rtcm3 import Rtcm3Base

_POSITION_EVERY_MS = const(10000)
_TAG_SLACK_MS = const(50)


class BaseStation:
    def __init__(self, settings: "Settings", engine: "Engine", say: "Callable[[str], None]") -> None:
        self._engine, self._say = engine, say
        engine.sources.adopt(Station(settings, engine.view, engine.rover))  # It corrects, and checks, itself.
        self._sender = _sender_for(settings, engine)
        self._interval_ms = 1000 * settings.base_interval_s
        self._survey = Survey(settings, engine, say)
        self._may_recall, self._is_recalled = not engine.base_position, False
        self._slot = self._position_slot = -1
        self._complained = False

    def encode(self, fix: "Fix") -> bytes:
        engine = self._engine
        self._sender.note_epoch()
        if not fix.quality or fix.week_ms is None:
            return b""
        if not engine.base_position:
            engine.base_position = self._survey.recall() if self._may_recall else None
            self._may_recall, self._is_recalled = False, bool(engine.base_position)
            if fix.quality == SPP and not self._is_recalled:
                engine.base_position = self._survey.take(fix)
            return b""
        slot = (fix.week_ms + _TAG_SLACK_MS) // self._interval_ms
        if slot == self._slot:
            return b""
        self._slot = slot
        renew_own_corrections(engine.navigator.rounds)
        misplaced_m = engine.sources.station.check.misplaced_m()
        is_refused = bool(engine.sources.station.check.objection())
        if misplaced_m and self._is_recalled:
            self._say("the antenna is about %d m from the kept survey; surveying anew" % misplaced_m)
            engine.base_position, self._position_slot = None, -1
            return b""
        if is_refused and not self._complained:
            cause = "the antenna is about %d m from" % misplaced_m if misplaced_m else "the ranges do not fit"
            self._say(cause + " the base position; rovers get no usable corrections")
        self._complained = is_refused

        output = b""
        if fix.week_ms // _POSITION_EVERY_MS != self._position_slot:
            self._position_slot = fix.week_ms // _POSITION_EVERY_MS
            output = self._sender.position(fix.week_ms, engine.base_position)
        return output + self._sender.epoch(fix.week_ms, is_refused)


def _sender_for(settings: "Settings", engine: "Engine") -> "Rtcm2Base | Rtcm3Base":
    if settings.base_format == "rtcm3":
        from .rtcm3 import Rtcm3Base

        return Rtcm3Base(settings.station_id, engine)
    from .rtcm2 import Rtcm2Base

    return Rtcm2Base(settings.station_id, engine)
