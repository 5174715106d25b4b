"""One base station: its receiver and position, the corrections that they give, and their checks."""

from math import sqrt

from ...common.compat import TYPE_CHECKING, const
from ...common.gnss import (
    MOST_BANDS,
    band_of,
    drop_other_bands,
    first_band_key,
    ionosphere_ratio,
    key_of,
    satellite_of,
    system_of,
)
from ...common.gpstime import elapsed_ms, week_elapsed_ms
from ...fix import BASE_CHANGING, NO_BASE_POSITION, NO_CORRECTIONS, STALE_CORRECTIONS, TOO_FEW_CORRECTIONS
from ...sky.anchor import Anchor
from ...sky.fields import ISSUE
from ...sky.fixed import METRE
from ...track.sky_view import fit_of
from ..correction import FOUND_BAD, PLENTY_CORRECTED, applied
from ..source import Source
from .check import BaseCheck
from .observations import measure, take_clock_out

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from ...settings import Settings
    from ...sky.range_fit import RangeFit
    from ...track.receiver import Receiver
    from ...track.signal import Track
    from ...track.sky_view import Fits, Renewal, SkyView
    from ..correction import Correction
    from ..source import PositionOf, RangeCorrection, Reference
    from .handover import Handover

_LONGEST_REACH_MS = const(45000)  # The range fits hold this far back.
_GRADIENT_VARIANCES = const(4)  # The model's difference between the two ends is uncertain by twice itself.
_UNTURNED = ((1, 0, 0), (0, 1, 0), (0, 0, 1))


class Station(Source):
    def __init__(self, settings: "Settings", view: "SkyView", receiver: "Receiver") -> None:
        super().__init__()
        self.plenty = PLENTY_CORRECTED
        self.receiver = receiver
        self.anchor: Anchor | None = None
        self.fits: Fits = {}  # the rover's orbit points, seen from here
        self.placement = 0
        self.check = BaseCheck(self.by_key, view)
        self.longest_age_ms = int(1000 * settings.max_correction_age_s)
        self.heard_ms: int | None = None  # the time of the latest epoch that has come
        self.has_news = False  # An epoch has yet to be worked in.
        self._view, self._has_further_code = view, settings.second_band_code
        self._position: list[int] | None = None
        self._generation = 0
        self._handover: Handover | None = None

    def note_epoch(self) -> None:
        self.heard_ms, self.has_news = self.receiver.time_ms, True

    def update_position(self, station_id: int | None, position_of: "PositionOf") -> bool:
        self.station_id, ecef_e4 = station_id, position_of(station_id)
        is_same_station = self._generation == self.receiver.generation
        if ecef_e4 == self._position and is_same_station:
            return False
        self._position, self._generation = ecef_e4, self.receiver.generation
        old, self.anchor = self.anchor, None
        if ecef_e4:
            self.anchor = Anchor([axis * METRE // 10000 for axis in ecef_e4])
        announced_m = 0.0
        if old and self.anchor and is_same_station:
            step_m = east, north, up = old.offset_of(self.anchor)
            announced_m = sqrt(east * east + north * north + up * up)
            self._handover = self._handover or _start_handover()
            if self._handover.note_step(announced_m, self._view.rover.time_ms, bool(self.check.objection())):
                self._nudge(step_m)
                self.check.announced_m += announced_m
                return False
            self.receiver.restart_tracks(list(self.receiver.tracks))
        else:
            self._handover = None
        self.fits.clear()
        self._start_anew(announced_m)
        return True

    def follow_fit(self, renewal: "Renewal") -> None:
        lead, old, new = renewal.renewed_lead, renewal.old_fit, renewal.new_fit
        satellite = satellite_of(lead.key)
        if self.anchor:
            self.has_news = self.has_news or not (old and satellite in self.fits)
            self.fits[satellite] = self._view.fit_from_base(self.anchor, renewal)
        for other in list(self.fits) if len(self.fits) > len(self._view.fits) else ():
            if other not in self._view.fits:
                del self.fits[other]
        if (
            old and old.ephemeris is not new.ephemeris
        ):  # The corrections move over, as if the base had used the new one.
            old_m, new_m = [
                fit.excess_m(fit.since_node_s(lead.seen_ms, lead.code_ms, lead.code), lead.code) for fit in (old, new)
            ]
            self._shift(satellite, old_m - new_m, new.ephemeris.fields[ISSUE])

    def renew(self) -> "Iterator[None]":
        if self.has_news:
            now_ms, self.has_news = self._view.rover.time_ms, False
            self.drop_expired(now_ms)
            yield from self._make_corrections(now_ms)
            yield
            yield from self.check.run(self.fits)

    def is_usable(self) -> bool:
        return bool(self.by_key) and not self._objection()

    def correction(self, track: "Track", fit: "RangeFit") -> "RangeCorrection | None":
        correction, own_fit = self.by_key.get(track.key), fit_of(self.fits, track.key)
        if not (correction and correction.serves(fit, track.seen_ms, self.longest_age_ms)):
            return None
        apart_m = fit.ionosphere_m() - own_fit.ionosphere_m() if own_fit else 0.0
        if band_of(track.key):
            apart_m *= ionosphere_ratio(system_of(track.key), band_of(track.key))
        return applied(correction, track, -apart_m, _GRADIENT_VARIANCES * apart_m * apart_m)

    def why_unused(self, now_ms: int) -> str:
        if self.heard_ms is None:
            return NO_CORRECTIONS
        if abs(elapsed_ms(now_ms, self.heard_ms)) > self.longest_age_ms:
            return STALE_CORRECTIONS
        return self._objection() or (TOO_FEW_CORRECTIONS if self.anchor else NO_BASE_POSITION)

    def reference(self) -> "Reference | None":
        return self if self.anchor else None

    def keep_bands(self, bands: bytearray) -> None:
        drop_other_bands(self.by_key, bands)
        if self.receiver is not self._view.rover:
            self.receiver.keep_bands(bands)

    def is_recent(self, now_ms: int) -> bool:
        return abs(elapsed_ms(now_ms, self.receiver.time_ms)) <= min(self.longest_age_ms, _LONGEST_REACH_MS)

    def drop_expired(self, now_ms: int) -> None:
        for key, correction in list(self.by_key.items()):
            if abs(week_elapsed_ms(now_ms, correction.epoch_ms)) > self.longest_age_ms:
                del self.by_key[key]

    def _make_corrections(self, now_ms: int) -> "Iterator[None]":
        if self.is_recent(now_ms):
            base, leads = self.receiver, self._view.rover.leads
            further = [track for track in base.further if self._has_further_code or first_band_key(track.key) in leads]
            tracks = base.seen + further
            measured = measure(tracks, self.fits, self._view.fits, self.by_key, base.is_in_epoch())
            yield
            corrections, has_broken = take_clock_out(measured)
            if has_broken:
                self._handover = self._handover or _start_handover()
                if self._handover.note_break(now_ms):
                    self._start_anew(0.0)
            for key, correction in corrections:
                self._put(key, correction)

    def _start_anew(self, announced_m: float) -> None:
        self.by_key.clear()
        self.check, self.has_news = BaseCheck(self.by_key, self._view, announced_m), True
        self.placement += 1

    def _objection(self) -> str:
        is_changing = self._handover and self._handover.is_under_way(self._view.rover.time_ms)
        return self.check.objection() or (BASE_CHANGING if is_changing else "")

    def _put(self, key: int, correction: "Correction") -> None:
        old = self.by_key.get(key)
        self.check.note_successor(key, old, correction)
        self.by_key[key] = correction
        if old is None or week_elapsed_ms(correction.epoch_ms, old.epoch_ms) > 0:
            self.applied_ms = correction.epoch_ms

    def _nudge(self, step_m: "Sequence[float]") -> None:
        """Move the ranges from the base along with its position, and the corrections with them."""
        for satellite, fit in self.fits.items():
            self._shift(satellite, fit.follow(step_m, _UNTURNED), None)

    def _shift(self, satellite: int, shift_m: float, issue: int | None) -> None:
        for band in range(MOST_BANDS):
            correction = self.by_key.get(key_of(satellite, band))
            if correction and correction.issue != FOUND_BAD:
                correction.prc_m += shift_m
                if correction.settled_mm is not None:
                    correction.settled_mm += round(1000 * shift_m)
                correction.issue = correction.issue if issue is None else issue


def _start_handover() -> "Handover":
    from .handover import Handover

    return Handover()
