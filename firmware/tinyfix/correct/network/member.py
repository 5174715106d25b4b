"""One of several reference stations."""

from ...common.compat import TYPE_CHECKING, const
from ...common.gnss import MOST_BANDS, band_of, first_band_key, ionosphere_ratio, system_of
from ...common.gpstime import week_elapsed_ms
from ...track.sky_view import fit_of
from ..base.station import Station

if TYPE_CHECKING:
    from ...common.numeric import Vector
    from ...settings import Settings
    from ...track.receiver import Receiver
    from ...track.sky_view import SkyView

_SILENT_MS = const(5000)  # beyond its usual interval


class Member(Station):
    def __init__(self, settings: "Settings", view: "SkyView", receiver: "Receiver", number: int) -> None:
        super().__init__(settings, view, receiver)
        self.number = number
        self.interval_ms = self.longest_age_ms // 2  # until two epochs have shown it
        self.place_km: Vector = (0.0, 0.0, 0.0)  # from the rover

    def overdue_s(self, now_ms: int) -> float:
        return max(abs(week_elapsed_ms(now_ms, self.receiver.time_ms)) - self.interval_ms - _SILENT_MS, 0) / 1000

    def values_m(self, now_ms: int) -> dict[int, float]:
        """By key: each usable correction as of now, with the modelled ionosphere changed for the rover's."""
        values_m = {}
        for lead in self._view.visible():
            fit, ours = fit_of(self._view.fits, lead.key), fit_of(self.fits, lead.key)
            if not (fit and ours):
                continue
            for key in range(first_band_key(lead.key), first_band_key(lead.key) + MOST_BANDS):
                correction = self.by_key.get(key)
                if correction and correction.serves(fit, now_ms, self.longest_age_ms):
                    age_s = week_elapsed_ms(now_ms, correction.epoch_ms) / 1000
                    ratio = ionosphere_ratio(system_of(key), band_of(key))
                    apart_m = (ours.ionosphere_m() - fit.ionosphere_m()) * ratio
                    values_m[key] = correction.prc_m + (correction.rrc_m_s or 0.0) * age_s + apart_m
        return values_m
