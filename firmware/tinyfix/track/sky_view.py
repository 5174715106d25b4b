"""Keeps a range fit for each satellite in use, and the anchor that the fits refer to."""

from math import pi, sin

from ..common.compat import TYPE_CHECKING, const, inline, record
from ..common.gnss import NO_WHOLE_MS, first_band_ratio, key_of, satellite_of, system_of_satellite
from ..common.gpstime import DAY_MS, WEEK_MS, week_elapsed_ms
from ..fix import NO_EPHEMERIDES, TOO_FEW_SATELLITES
from ..sky.atmosphere import klobuchar_m
from ..sky.fixed import METRE
from ..sky.orbit import state_at_transmission
from ..sky.range_fit import fit_range

if TYPE_CHECKING:
    from ..common.numeric import Vector
    from ..settings import Settings
    from ..sky.anchor import Anchor
    from ..sky.ephemeris import Ephemeris, EphemerisStore
    from ..sky.range_fit import RangeFit
    from .receiver import Receiver
    from .signal import Track

    Fits = dict[int, RangeFit]  # by satellite

FEWEST_SATELLITES = const(4)
# A node lies this far ahead when it is made, and is renewed once it lies as far behind.
_LEAD_MS = const(20000)
_OVERDUE_MS = const(30000)
_EXPIRED_MS = const(36000)  # Beyond this, the cubic is millimetres off.
# First fits fall due at different times, so that their renewals never come all at once.
_STAGGER_STEP_S = const(23)
_STAGGER_S = const(37)
_MOST_SINE_CHANGE = 0.01  # of the elevation, between a node and the expiry of its fit
_STEEPEST_GRADIENT = 1e-5  # The model has seams, at the poles above all. No real ionosphere exceeds 10 mm/km.


@inline
def fit_of(fits: "Fits", key: int) -> "RangeFit | None":
    """All bands of a satellite share one fit."""
    return fits.get(satellite_of(key))


@record
class Renewal:
    """A satellite has a new fit. Whoever keeps ranges or corrections that depend on it must follow."""

    def __init__(self, lead: "Track", old: "RangeFit | None", new: "RangeFit", orbit: list[int]) -> None:
        self.renewed_lead = lead
        self.old_fit = old  # None unless it is recent
        self.new_fit = new
        self.orbit_point = orbit


class SkyView:
    def __init__(self, settings: "Settings", store: "EphemerisStore", rover: "Receiver") -> None:
        self.anchor: Anchor | None = None
        self.tracks: list[Track] = []  # the leading bands that this epoch may use
        self.fits: Fits = {}
        self.store, self.rover = store, rover
        self._visible: list[Track] | None = None
        self._lowest_sine = sin(settings.elevation_mask_deg * pi / 180)

    def begin_epoch(self, tracks: "list[Track]") -> None:
        self.tracks, self._visible = tracks, None

    def why_unplaced(self) -> str:
        """Empty if nothing is missing."""
        if len(self.tracks) < FEWEST_SATELLITES:
            return TOO_FEW_SATELLITES
        known = [track for track in self.tracks if self.store.select(satellite_of(track.key))]
        return NO_EPHEMERIDES if len(known) < FEWEST_SATELLITES else ""

    def reset(self, anchor: "Anchor | None") -> None:
        self.anchor, self._visible = anchor, None
        self.fits.clear()

    def move(self, step_m: "Vector") -> "list[Vector]":
        """Move the anchor a short way. Gives the rotation from the old axes to the new."""
        assert self.anchor
        old, self.anchor = self.anchor, self.anchor.moved(*step_m)
        rotation = [old.to_local(*axis) for axis in self.anchor.axes]
        for fit in self.fits.values():
            fit.follow(step_m, rotation)
        self.make_all_due()
        return rotation

    def make_all_due(self) -> None:
        self.store.changed.update(self.fits)

    def visible(self) -> "list[Track]":
        """The satellites that have a fit, and are above the mask."""
        if self._visible is not None:
            return self._visible
        visible = self._visible = []
        fits, lowest_sine, now_ms = self.fits, self._lowest_sine, self.rover.time_ms
        clear_sine = lowest_sine + _MOST_SINE_CHANGE
        for track in self.tracks:
            fit = fit_of(fits, track.key)
            if fit:
                age_ms = week_elapsed_ms(now_ms, fit.node_ms)
                if fit.ephemeris.is_withdrawn or not -_EXPIRED_MS < age_ms < _EXPIRED_MS:
                    del fits[satellite_of(track.key)]
                elif self.store.has_healthy_band(track.key) and (
                    fit.sin_elevation() > clear_sine or -fit.up_gradient(age_ms * 1e-3) > lowest_sine
                ):
                    visible.append(track)
        return visible

    def drop_departed(self) -> None:
        """Let go of the fits of satellites that the rover has forgotten."""
        for satellite in list(self.fits):
            if self.rover.lead_key(key_of(satellite, 0)) not in self.rover.tracks:
                del self.fits[satellite]

    def due_for_refit(self, only_pressing: bool) -> "list[Track]":
        """The most urgent come first. Pressing are those that have no fit, or one that is about to expire."""
        changed, oldest_ms = ((), _OVERDUE_MS) if only_pressing else (self.store.changed, _LEAD_MS)
        known, now_ms, due = self.store.by_satellite, self.rover.time_ms, []
        for index, track in enumerate(self.tracks):
            satellite = satellite_of(track.key)
            fit = self.fits.get(satellite)
            age_ms = week_elapsed_ms(now_ms, fit.node_ms) if fit else _EXPIRED_MS
            if (age_ms > oldest_ms or satellite in changed) and (fit or satellite in known):
                due.append((-age_ms, index))
        return [self.tracks[index] for _, index in sorted(due)]

    def refit(self, lead: "Track", issue: int | None) -> Renewal | None:
        """On the ephemeris of this issue of data, if there is one. None if the satellite has no ephemeris at all."""
        assert self.anchor
        satellite, now_ms = satellite_of(lead.key), self.rover.time_ms
        self.store.changed.discard(satellite)
        old, self._visible = self.fits.pop(satellite, None), None
        ephemeris = self.store.select(satellite, issue)
        if ephemeris is None or lead.code_ms == NO_WHOLE_MS:
            return None
        node_ms = (now_ms + _LEAD_MS - (0 if old else satellite * _STAGGER_STEP_S % _STAGGER_S * 1000)) % WEEK_MS
        orbit = state_at_transmission(ephemeris, self.store.calendar, node_ms)
        fit = self.fits[satellite] = self._fit_from(self.anchor, ephemeris, orbit, node_ms)
        is_recent = old and abs(week_elapsed_ms(now_ms, old.node_ms)) <= 2 * _EXPIRED_MS
        return Renewal(lead, old if is_recent else None, fit, orbit)

    def fit_from_base(self, base: "Anchor", renewal: Renewal) -> "RangeFit":
        """The same orbit point, seen from a base."""
        assert self.anchor
        rovers = renewal.new_fit
        fit = self._fit_from(base, rovers.ephemeris, renewal.orbit_point, rovers.node_ms)
        delay_m = rovers.ionosphere_m()
        most_m = _STEEPEST_GRADIENT * sum([abs(a - b) // METRE for a, b in zip(base.ecef, self.anchor.ecef)])
        fit.set_ionosphere(min(max(fit.ionosphere_m(), delay_m - most_m), delay_m + most_m))
        return fit

    def _fit_from(self, anchor: "Anchor", ephemeris: "Ephemeris", orbit: list[int], node_ms: int) -> "RangeFit":
        fit, day_s = fit_range(ephemeris, orbit, node_ms, anchor), node_ms % DAY_MS // 1000
        store = self.store
        # On the scored recordings the two models are even, but either beats a typical set of parameters.
        day = store.calendar.day() if store.galileo_ionosphere and not store.klobuchar else None
        if store.galileo_ionosphere and day is not None:
            from ..sky.ntcm import l1_delay_m

            delay_m = l1_delay_m(store.galileo_ionosphere, anchor, fit.direction(), day, day_s)
        else:
            delay_m = klobuchar_m(store.klobuchar, anchor.latitude_sc, anchor.longitude_sc, fit.direction(), day_s)
        fit.set_ionosphere(delay_m * first_band_ratio(system_of_satellite(ephemeris.satellite)))
        return fit


def keep_fits(view: SkyView, satellites: set[int]) -> None:
    for satellite in list(view.fits):
        if satellite not in satellites:
            del view.fits[satellite]
