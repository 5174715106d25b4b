"""One of several reference stations. It has corrections, range fits and checks of its own."""

from ...common.compat import TYPE_CHECKING, const
from ...common.gnss import MOST_BANDS, band_of, first_band_key, ionosphere_ratio, satellite_of, system_of
from ...common.gpstime import week_elapsed_ms
from ..base.station import Corrections

if TYPE_CHECKING:
    from ...common.numeric import Vector
    from ...settings import Settings
    from ...sky.range_fit import RangeFit
    from ...track.signal import Track

_SILENT_MS = const(5000)  # beyond its usual interval


class Station(Corrections):
    def __init__(self, settings: "Settings", number: int) -> None:
        super().__init__(settings)
        self.number = number
        self.stated_e4: list[int] | None = None  # its position, in units of 0.1 mm
        self.interval_ms = self.longest_age_ms // 2  # until two epochs have shown it
        self.place_km: Vector = (0.0, 0.0, 0.0)  # from the rover
        self.fits: dict[int, RangeFit] = {}  # by satellite: the rover's orbit point, seen from here

    def fit_of(self, lead: "Track") -> "RangeFit | None":
        fit = self.fits.get(satellite_of(lead.key))
        return fit if fit and lead.fit and fit.ephemeris is lead.fit.ephemeris else None

    def keep_fit(self, lead: "Track", fit: "RangeFit") -> None:
        self.fits[satellite_of(lead.key)] = fit

    def is_sound(self) -> bool:
        return bool(self.anchor and self.by_key and not self.check.objection())

    def overdue_s(self, now_ms: int) -> float:
        return max(abs(week_elapsed_ms(now_ms, self.base.time_ms)) - self.interval_ms - _SILENT_MS, 0) / 1000

    def values_m(self, visible: "list[Track]", now_ms: int) -> dict[int, float]:
        """By key: each usable correction as of now, with the modelled ionosphere changed for the rover's."""
        values_m = {}
        for lead in visible:
            fit, ours = lead.fit, self.fit_of(lead)
            if not (fit and ours):
                continue
            for key in range(first_band_key(lead.key), first_band_key(lead.key) + MOST_BANDS):
                correction = self.usable(key, now_ms, fit)
                if correction:
                    age_s = week_elapsed_ms(now_ms, correction.epoch_ms) / 1000
                    apart_m = (ours.ionosphere_m() - fit.ionosphere_m()) * ionosphere_ratio(
                        system_of(key), band_of(key)
                    )
                    values_m[key] = correction.prc_m + (correction.rrc_m_s or 0.0) * age_s + apart_m
        return values_m
