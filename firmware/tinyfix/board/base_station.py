"""Base mode: the board's own measurements, on a known or surveyed point, go out as RTCM 2."""

from ..compat import TYPE_CHECKING, const
from ..correct.correction import FOUND_BAD
from ..fix import SPP
from ..gnss import GLONASS, GPS, prn_of, satellite_of, system_of
from ..gpstime import elapsed_ms
from ..sky.fixed import METRE
from ..wire.rtcm2.decoder import HOUR_MS
from ..wire.rtcm2.writer import Rtcm2Writer

if TYPE_CHECKING:
    from collections.abc import Callable

    from ..engine import Engine
    from ..fix import Fix
    from ..settings import Settings

_POSITION_EVERY_MS = const(15000)
_HIGHEST_PRN = const(32)  # RTCM 2 has five bits for it.
_TAG_SLACK_MS = const(50)
_Z_COUNT_MS = const(600)


class BaseStation:
    def __init__(self, settings: "Settings", engine: "Engine", say: "Callable[[str], None]") -> None:
        self._engine, self._say = engine, say
        engine.corrections.base = engine.rover  # the engine now corrects, and checks, itself
        self._writer = Rtcm2Writer(settings.station_id)
        self._interval_ms, self._survey_ms = 1000 * settings.base_interval_s, 1000 * settings.survey_s
        self._sums, self._count, self._surveyed_ms = [0, 0, 0], 0, 0
        self._slot = self._position_slot = -1
        self._complained = False

    def encode(self, fix: "Fix") -> bytes:
        engine = self._engine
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
        engine.navigator.schedule.renew_corrections()
        misplaced_m = engine.corrections.check.misplaced_m()
        is_refused = bool(engine.corrections.check.objection())
        if is_refused and not self._complained:
            cause = "the antenna is about %d m from" % misplaced_m if misplaced_m else "the ranges do not fit"
            self._say(cause + " the base position; rovers are told not to use it")
        self._complained = is_refused

        output = b""
        if fix.week_ms // _POSITION_EVERY_MS != self._position_slot:
            self._position_slot = fix.week_ms // _POSITION_EVERY_MS
            output = self._writer.position(fix.week_ms % HOUR_MS // _Z_COUNT_MS, engine.base_position)
        for system, lag_ms in ((GPS, 0), (GLONASS, engine.store.calendar.leap_ms())):
            z_count, since_ms = divmod((fix.week_ms - lag_ms) % HOUR_MS, _Z_COUNT_MS)
            entries = self._entries(system, -since_ms / 1000)
            if entries:
                output += self._writer.corrections(system == GLONASS, z_count, entries, self._complained)
        return output

    def _entries(self, system: int, shift_s: float) -> list[tuple[int, int, float, float, float]]:
        """RTCM 2 leaves the troposphere in, and refers to the Z-count's time."""
        entries, now_ms = [], self._engine.rover.time_ms
        for track in self._engine.rover.seen:
            correction = self._engine.corrections.by_key.get(track.key)
            prn = prn_of(satellite_of(track.key))
            fit = track.fit.from_base if track.fit else None
            if system_of(track.key) != system or prn > _HIGHEST_PRN or not (correction and fit):
                continue
            if correction.issue != FOUND_BAD and elapsed_ms(now_ms, correction.epoch_ms) == 0:
                delay_m, delay_rate = fit.troposphere(fit.since_node_s(now_ms, track.code_ms, track.code))
                rrc_m_s = (correction.rrc_m_s or 0.0) - delay_rate
                prc_m = correction.prc_m - delay_m + rrc_m_s * shift_s
                entries.append((prn, correction.issue, prc_m, rrc_m_s, correction.variance_m2))
        return entries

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
