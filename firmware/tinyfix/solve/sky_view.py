"""Keeps a range fit for each satellite that the rover tracks, a few per epoch."""

from math import pi, sin

from ..compat import TYPE_CHECKING, const
from ..gnss import BEIDOU, GLONASS, NO_WHOLE_MS
from ..gpstime import WEEK_MS, elapsed_ms
from ..sky.atmosphere import klobuchar_m
from ..sky.orbit import state_at_transmission
from ..sky.range_fit import RangeFit

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..settings import Settings
    from ..sky.anchor import Anchor
    from ..sky.ephemeris import EphemerisStore
    from .corrections import Corrections
    from .receiver import Receiver, Track

# A node lies this far ahead when it is made, and is renewed once it lies as far behind.
_LEAD_MS = const(20000)
_EXPIRED_MS = const(36000)
_FIRST_BAND_RATIO = {GLONASS: 0.9671, BEIDOU: 1.0184}  # of the ionospheric delay, to L1's


class SkyView:
    def __init__(self, settings: "Settings", store: "EphemerisStore", corrections: "Corrections") -> None:
        self.anchor: Anchor | None = None
        self.store = store
        self._corrections = corrections
        self._lowest_sine = sin(settings.elevation_mask_deg * pi / 180)

    def reset(self, rover: "Receiver", anchor: "Anchor | None") -> None:
        self.anchor = anchor
        for track in rover.tracks.values():
            track.fit = None

    def move(self, rover: "Receiver", step_m: "list[float]") -> "list[tuple[float, float, float]]":
        """Move the anchor a short way. Gives the rotation from the old axes to the new."""
        assert self.anchor
        old, self.anchor = self.anchor, self.anchor.moved(*step_m)
        rotation = [old.to_local(*axis) for axis in self.anchor.axes]
        for track in rover.tracks.values():
            if track.fit:
                track.fit.follow(step_m, rotation)
                self.store.changed.add(track.key >> 2)
        return rotation

    def follow_base(self, rover: "Receiver", ecef_e4: list[int] | None) -> None:
        """The fits from the base are void if the station, or its position, is a new one."""
        if self._corrections.locate(ecef_e4, rover):
            for track in rover.tracks.values():
                if track.fit:
                    track.fit.base = None
                    self.store.changed.add(track.key >> 2)

    def refresh(self, tracks: "list[Track]", rover: "Receiver", most: int) -> "Iterator[None]":
        """Renew at most so many fits, the most urgent first. Pauses after each."""
        changed, held, now_ms, due = self.store.changed, self.store.held, rover.time_ms, []
        for index, track in enumerate(tracks):
            fit, satellite = track.fit, track.key >> 2
            age_ms = elapsed_ms(now_ms, fit.node_ms) if fit else _EXPIRED_MS
            if (age_ms > _LEAD_MS or satellite in changed) and (fit or satellite in held):
                due.append((-age_ms, index))
        for _, index in sorted(due):
            changed.discard(tracks[index].key >> 2)
            if self._refit(tracks[index], rover.time_ms):
                yield
                most -= 1
                if not most:
                    return

    def visible(self, tracks: "list[Track]", now_ms: int) -> "list[Track]":
        """The satellites that have a fit, and are above the mask."""
        visible, lowest_sine = [], self._lowest_sine
        for track in tracks:
            fit = track.fit
            if fit:
                age_ms = elapsed_ms(now_ms, fit.node_ms)
                if fit.ephemeris.is_withdrawn or not -_EXPIRED_MS < age_ms < _EXPIRED_MS:
                    track.fit = None
                elif -fit.terms[5] - fit.terms[8] * age_ms * 1e-3 > lowest_sine:
                    visible.append(track)
        return visible

    def _refit(self, track: "Track", now_ms: int) -> RangeFit | None:
        assert self.anchor
        satellite, old = track.key >> 2, track.fit
        ephemeris = self.store.select(satellite, self._corrections.named_issue(satellite))
        if ephemeris is None or track.code_ms == NO_WHOLE_MS:
            track.fit = None
            return None
        # First fits fall due at different times, so that their renewals never come all at once.
        node_ms = (now_ms + _LEAD_MS - (0 if old else satellite * 23 % 37 * 1000)) % WEEK_MS
        orbit = state_at_transmission(ephemeris, self.store.calendar, node_ms)
        track.fit = fit = self._fit(RangeFit(ephemeris, orbit, node_ms, self.anchor), self.anchor)
        fit.sick_bands = self.store.sick_bands(satellite)
        base = self._corrections.anchor
        if base:
            fit.base = self._fit(RangeFit(ephemeris, orbit, node_ms, base), base)
            # The model has seams, at the poles above all. No real gradient is steeper than 10 mm/km.
            most_m = 1e-5 * sum(abs(a - b) >> 20 for a, b in zip(base.ecef, self.anchor.ecef))
            fit.base.ionosphere_m = min(
                max(fit.base.ionosphere_m, fit.ionosphere_m - most_m), fit.ionosphere_m + most_m
            )
        if old and abs(elapsed_ms(now_ms, old.node_ms)) > 2 * _EXPIRED_MS:
            old = None
        self._corrections.refitted(track, old, fit)
        return fit

    def _fit(self, fit: RangeFit, anchor: "Anchor") -> RangeFit:
        day_s = fit.node_ms // 1000 % 86400
        delay_m = klobuchar_m(self.store.klobuchar, anchor.latitude_sc, anchor.longitude_sc, fit.direction(), day_s)
        fit.ionosphere_m = delay_m * _FIRST_BAND_RATIO.get(fit.ephemeris.satellite >> 6, 1.0)
        return fit
