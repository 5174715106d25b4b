"""A base's own measurements as RTCM 3, from which a rover can do RTK."""

from ...common.compat import TYPE_CHECKING, const
from ...common.gnss import (
    GLONASS,
    NO_WHOLE_MS,
    TICKS_PER_M,
    band_of,
    carrier_half_khz,
    satellite_of,
    system_of,
    wrap_ticks,
)
from ...common.gpstime import elapsed_ms
from ...sky.fields import CHANNEL
from ...track.cycles import whole_cycles
from ...wire.rtcm3.writer import Cell, observations, station_messages

if TYPE_CHECKING:
    from ...engine import Engine
    from ...track.signal import Track

_LONGEST_LEAD = 800 * TICKS_PER_M  # MSM has room for a phase that is about a kilometre from its code.
_LONGEST_ARC_MS = const(1 << 20)


class Rtcm3Base:
    def __init__(self, station: int, engine: "Engine") -> None:
        self._station, self._engine = station, engine
        self._arcs: dict[
            int, tuple[int, int]
        ] = {}  # by key: the whole cycles taken off, in ticks, and the arc's length

    def note_epoch(self) -> None:
        """In each epoch, sent or not, so that no slip goes untold."""
        rover, old, self._arcs = self._engine.rover, self._arcs, {}
        for track in rover.seen + rover.further:
            lead = wrap_ticks(track.phase - track.code)
            taken, arc_ms = old.get(track.key, (0, 0))
            if track.step_ms and track.key in old and abs(wrap_ticks(lead - taken)) < _LONGEST_LEAD:
                self._arcs[track.key] = taken, min(arc_ms + track.step_ms, _LONGEST_ARC_MS)
            elif track.phase >= 0 and abs(lead) < _LONGEST_LEAD // 2:
                self._arcs[track.key] = 0, 0
            elif track.phase >= 0 and self._half_khz(track):
                self._arcs[track.key] = whole_cycles(lead, self._half_khz(track)), 0

    def position(self, week_ms: int, ecef_e4: list[int]) -> bytes:
        return station_messages(self._station, ecef_e4)

    def epoch(self, week_ms: int, is_unhealthy: bool) -> bytes:
        """RTCM 3 has no flag for an unhealthy station, so that one is silent."""
        rover, cells = self._engine.rover, []
        # Whole milliseconds of the receiver's clock move from the ranges to the time tag, as rovers expect.
        shift_ms = elapsed_ms(week_ms, rover.time_ms)
        for track in () if is_unhealthy else rover.seen + rover.further:
            taken, arc_ms = self._arcs.get(track.key, (None, 0))
            lead = None if taken is None else wrap_ticks(track.phase - track.code - taken)
            if track.code_ms != NO_WHOLE_MS and 0 <= track.code_ms + shift_ms < 254:
                cells.append(
                    Cell(track.key, track.signal, track.code_ms + shift_ms, track.code, lead, arc_ms, track.cn0_dbhz)
                )
        return observations(self._station, week_ms, self._engine.store.calendar.leap_ms(), cells)

    def _half_khz(self, track: "Track") -> int:
        """0 for a GLONASS satellite whose channel is not known yet."""
        system, ephemeris = system_of(track.key), self._engine.store.select(satellite_of(track.key))
        if system == GLONASS:
            return carrier_half_khz(system, band_of(track.key), ephemeris.fields[CHANNEL] - 7) if ephemeris else 0
        return carrier_half_khz(system, band_of(track.key))
