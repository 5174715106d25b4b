"""Keeps a range fit for each satellite in use, and the anchor that the fits refer to."""

from math import pi, sin

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import NO_WHOLE_MS, first_band_ratio, satellite_of, system_of_satellite
from ..common.gpstime import DAY_MS, WEEK_MS, week_elapsed_ms
from ..fix import NO_EPHEMERIDES, TOO_FEW_SATELLITES
from ..sky.atmosphere import klobuchar_m
from ..sky.fixed import METRE
from ..sky.orbit import state_at_transmission
from ..sky.range_fit import fit_range

if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Iterator
    from typing import Protocol

    from ..common.numeric import Vector
    from ..correct.base.station import Corrections
    from ..settings import Settings
    from ..sky.anchor import Anchor
    from ..sky.ephemeris import Ephemeris, EphemerisStore
    from ..sky.range_fit import RangeFit
    from .receiver import Receiver
    from .signal import Track

    class SeveralStations(Protocol):
        def follow_positions(self) -> bool: ...
        def refit(self, track: Track, old: RangeFit | None, new: RangeFit, orbit: list[int]) -> None: ...
        def work_in(self, work_in_one: Callable[[Corrections], Iterator[None]]) -> Generator[None, None, bool]: ...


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


class SkyView:
    def __init__(
        self, settings: "Settings", store: "EphemerisStore", rover: "Receiver", corrections: "Corrections"
    ) -> None:
        self.anchor: Anchor | None = None
        self.tracks: list[Track] = []  # the leading bands that this epoch may use
        self.store, self.rover = store, rover
        self._visible: list[Track] | None = None
        self.network: SeveralStations | None = None
        self._corrections = corrections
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
        for track in self.rover.tracks.values():
            track.fit = None

    def move(self, step_m: "Vector") -> "list[Vector]":
        """Move the anchor a short way. Gives the rotation from the old axes to the new."""
        assert self.anchor
        old, self.anchor = self.anchor, self.anchor.moved(*step_m)
        rotation = [old.to_local(*axis) for axis in self.anchor.axes]
        for track in self.rover.tracks.values():
            if track.fit:
                track.fit.follow(step_m, rotation)
                self.store.changed.add(satellite_of(track.key))
        return rotation

    def follow_base(self, ecef_e4: list[int] | None) -> bool:
        """True if a station, or its position, is a new one. The fits from there are then void."""
        is_new = has_moved = self._corrections.place_base(ecef_e4, self.rover)
        if self.network and self.network.follow_positions():
            has_moved = True
        for track in self.rover.tracks.values() if has_moved else ():
            if track.fit:
                if is_new:
                    track.fit.forget_base()
                self.store.changed.add(satellite_of(track.key))
        return has_moved

    def visible(self) -> "list[Track]":
        """The satellites that have a fit, and are above the mask."""
        if self._visible is not None:
            return self._visible
        visible = self._visible = []
        lowest_sine, now_ms = self._lowest_sine, self.rover.time_ms
        clear_sine = lowest_sine + _MOST_SINE_CHANGE
        for track in self.tracks:
            fit = track.fit
            if fit:
                age_ms = week_elapsed_ms(now_ms, fit.node_ms)
                if fit.ephemeris.is_withdrawn or not -_EXPIRED_MS < age_ms < _EXPIRED_MS:
                    track.fit = None
                elif fit.has_healthy_band(track.key) and (
                    fit.sin_elevation() > clear_sine or -fit.up_gradient(age_ms * 1e-3) > lowest_sine
                ):
                    visible.append(track)
        return visible

    def due_for_refit(self, only_pressing: bool) -> "list[Track]":
        """The most urgent come first. Pressing are those that have no fit, or one that is about to expire."""
        changed, oldest_ms = ((), _OVERDUE_MS) if only_pressing else (self.store.changed, _LEAD_MS)
        known, now_ms, due = self.store.by_satellite, self.rover.time_ms, []
        for index, track in enumerate(self.tracks):
            fit, satellite = track.fit, satellite_of(track.key)
            age_ms = week_elapsed_ms(now_ms, fit.node_ms) if fit else _EXPIRED_MS
            if (age_ms > oldest_ms or satellite in changed) and (fit or satellite in known):
                due.append((-age_ms, index))
        return [self.tracks[index] for _, index in sorted(due)]

    def refit(self, track: "Track") -> bool:
        """False if the satellite has no ephemeris to fit."""
        assert self.anchor
        satellite, old, now_ms = satellite_of(track.key), track.fit, self.rover.time_ms
        self.store.changed.discard(satellite)
        self._visible = None
        ephemeris = self.store.select(satellite, self._corrections.named_issue(satellite))
        if ephemeris is None or track.code_ms == NO_WHOLE_MS:
            track.fit = None
            return False
        node_ms = (now_ms + _LEAD_MS - (0 if old else satellite * _STAGGER_STEP_S % _STAGGER_S * 1000)) % WEEK_MS
        orbit = state_at_transmission(ephemeris, self.store.calendar, node_ms)
        track.fit = fit = self._fit_from(self.anchor, ephemeris, orbit, node_ms)
        fit.sick_bands = self.store.unhealthy_bands(satellite)
        base = self._corrections.anchor
        if base:
            fit.set_base(self.fit_from_base(base, fit, orbit))
        is_recent = old and abs(week_elapsed_ms(now_ms, old.node_ms)) <= 2 * _EXPIRED_MS
        self._corrections.carry_over(track, old if is_recent else None, fit)
        if self.network:
            self.network.refit(track, old if is_recent else None, fit, orbit)
        return True

    def fit_from_base(self, base: "Anchor", rovers: "RangeFit", orbit: list[int]) -> "RangeFit":
        assert self.anchor
        fit, delay_m = self._fit_from(base, rovers.ephemeris, orbit, rovers.node_ms), rovers.ionosphere_m()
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
