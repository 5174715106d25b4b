"""A base's corrections as RTCM 2, for DGNSS over a slow link."""

from ...common.compat import TYPE_CHECKING, const
from ...common.gnss import GLONASS, GPS, band_of, prn_of, satellite_of, system_of
from ...common.gpstime import elapsed_ms
from ...correct.correction import FOUND_BAD
from ...track.sky_view import fit_of
from ...wire.rtcm2.decoder import HOUR_MS
from ...wire.rtcm2.writer import Rtcm2Writer

if TYPE_CHECKING:
    from ...engine import Engine

_HIGHEST_PRN = const(32)  # RTCM 2 has five bits for it.
_Z_COUNT_MS = const(600)


class Rtcm2Base:
    def __init__(self, station: int, engine: "Engine") -> None:
        self._writer, self._engine = Rtcm2Writer(station), engine

    def note_epoch(self) -> None:
        """Corrections need nothing from the epochs between."""

    def position(self, week_ms: int, ecef_e4: list[int]) -> bytes:
        return self._writer.position(week_ms % HOUR_MS // _Z_COUNT_MS, ecef_e4)

    def epoch(self, week_ms: int, is_unhealthy: bool) -> bytes:
        output = b""
        for system, lag_ms in ((GPS, 0), (GLONASS, self._engine.store.calendar.leap_ms())):
            z_count, since_ms = divmod((week_ms - lag_ms) % HOUR_MS, _Z_COUNT_MS)
            entries = self._entries(system, -since_ms / 1000)
            if entries:
                output += self._writer.corrections(system == GLONASS, z_count, entries, is_unhealthy)
        return output

    def _entries(self, system: int, shift_s: float) -> list[tuple[int, int, float, float, float]]:
        """RTCM 2 leaves the troposphere in, and refers to the Z-count's time."""
        entries, now_ms, station = [], self._engine.rover.time_ms, self._engine.sources.station
        for track in self._engine.rover.seen:
            correction = station.by_key.get(track.key)
            prn = prn_of(satellite_of(track.key))
            fit = fit_of(station.fits, track.key)
            if system_of(track.key) != system or band_of(track.key) or prn > _HIGHEST_PRN or not (correction and fit):
                continue
            if correction.issue != FOUND_BAD and elapsed_ms(now_ms, correction.epoch_ms) == 0:
                delay_m, delay_rate = fit.troposphere(fit.since_node_s(now_ms, track.code_ms, track.code))
                rrc_m_s = (correction.rrc_m_s or 0.0) - delay_rate
                prc_m = correction.prc_m - delay_m + rrc_m_s * shift_s
                entries.append((prn, correction.issue, prc_m, rrc_m_s, correction.base_variance_m2()))
        return entries
