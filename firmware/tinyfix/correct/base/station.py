"""The corrections in force, and the base that they come from."""

from math import sqrt

from ...common.compat import TYPE_CHECKING, const
from ...common.gnss import MOST_BANDS, first_band_key
from ...common.gpstime import elapsed_ms, week_elapsed_ms
from ...fix import NO_BASE_POSITION, NO_CORRECTIONS, STALE_CORRECTIONS, TOO_FEW_CORRECTIONS
from ...sky.anchor import Anchor
from ...sky.fields import ISSUE
from ...sky.fixed import METRE
from ...track.receiver import Receiver
from ..correction import FOUND_BAD, Correction
from .check import BaseCheck

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ...settings import Settings
    from ...sky.range_fit import RangeFit
    from ...track.signal import Track
    from ..sbas.source import WideArea


_LONGEST_REACH_MS = const(45000)  # The range fits hold this far back.
_NUDGE_M = 1.0  # A base position that changes by less is the same place, measured again.
_UNTURNED = ((1, 0, 0), (0, 1, 0), (0, 0, 1))


class Corrections:
    def __init__(self, settings: "Settings") -> None:
        self.base = Receiver(settings)
        self.anchor: Anchor | None = None
        self.by_key: dict[int, Correction] = {}
        self.ready_made: dict[int, Correction] = {}  # By satellite: RTCM 2's, as they were sent.
        self.longest_age_ms = int(1000 * settings.max_correction_age_s)
        self.time_ms: int | None = None  # of the latest that has come
        self.applied_ms = 0  # of the latest that has been worked in
        self.has_further_bands = True  # Without, only the first band is corrected.
        self.has_news = False  # A base epoch, or an RTCM 2 message, has yet to be worked in.
        self.check = BaseCheck(self.by_key)
        self.wide_area: WideArea | None = None
        self.is_interpolated = False  # A network of stations fills `by_key`, and `base` is the nearest of them.
        self._position: list[int] | None = None
        self._generation = 0

    def note_epoch(self) -> None:
        self.time_ms, self.has_news = self.base.time_ms, True

    def take_ready_made(
        self, satellite: int, time_ms: int, issue: int, prc_m: float | None, rrc_m_s: float, sigma_m: float
    ) -> None:
        """An RTCM 2 correction waits for the ephemeris that it names. With no PRC, it says "do not use"."""
        issue = FOUND_BAD if prc_m is None else issue
        self.ready_made[satellite] = Correction(issue, time_ms, prc_m or 0.0, rrc_m_s, sigma_m * sigma_m, 0)
        self.time_ms, self.has_news = time_ms, True

    def named_issue(self, satellite: int) -> int | None:
        """The ephemeris that RTCM 2 corrections ask for, or else SBAS."""
        message = self.ready_made.get(satellite)
        return message.issue if message else self.wide_area.named_issue(satellite) if self.wide_area else None

    def usable(self, key: int, now_ms: int, fit: "RangeFit") -> Correction | None:
        correction = self.by_key.get(key)
        if not correction or correction.issue != fit.ephemeris.fields[ISSUE]:
            return None
        return correction if abs(week_elapsed_ms(now_ms, correction.epoch_ms)) <= self.longest_age_ms else None

    def fit_of(self, lead: "Track") -> "RangeFit | None":
        """The range to a satellite of the rover's, from the base."""
        return lead.fit.from_base() if lead.fit else None

    def keep_fit(self, lead: "Track", fit: "RangeFit") -> None:
        assert lead.fit
        lead.fit.set_base(fit)

    def why_unused(self, now_ms: int) -> str:
        if self.time_ms is None:
            return self.wide_area.why_unused(now_ms) if self.wide_area else NO_CORRECTIONS
        if abs(elapsed_ms(now_ms, self.time_ms)) > self.longest_age_ms:
            return STALE_CORRECTIONS
        if not (self.anchor or self.ready_made):
            return NO_BASE_POSITION
        return self.check.objection() or TOO_FEW_CORRECTIONS

    def drop_expired(self, now_ms: int) -> None:
        for key, correction in list(self.by_key.items()):
            if abs(week_elapsed_ms(now_ms, correction.epoch_ms)) > self.longest_age_ms:
                del self.by_key[key]

    def base_is_recent(self, now_ms: int) -> bool:
        return abs(elapsed_ms(now_ms, self.base.time_ms)) <= min(self.longest_age_ms, _LONGEST_REACH_MS)

    def put(self, key: int, correction: Correction) -> None:
        old = self.by_key.get(key)
        self.check.note_successor(key, old, correction)
        self.by_key[key] = correction
        if old is None or week_elapsed_ms(correction.epoch_ms, old.epoch_ms) > 0:
            self.applied_ms = correction.epoch_ms

    def place_base(self, ecef_e4: list[int] | None, rover: Receiver) -> bool:
        """Follow the station and its position. True if what was known of it no longer holds."""
        is_same_station = self._generation == self.base.generation
        if ecef_e4 == self._position and is_same_station:
            return False
        if not is_same_station:
            for satellite in [s for s, message in self.ready_made.items() if message.epoch_ms != self.time_ms]:
                del self.ready_made[satellite]
        self._position, self._generation = ecef_e4, self.base.generation
        old, self.anchor = self.anchor, None
        if ecef_e4:
            self.anchor = Anchor([axis * METRE // 10000 for axis in ecef_e4])
        announced_m = 0.0
        if old and self.anchor and is_same_station:
            step_m = east, north, up = old.offset_of(self.anchor)
            announced_m = sqrt(east * east + north * north + up * up)
            if announced_m < _NUDGE_M:
                self._nudge(rover, step_m)
                return False
        if not self.is_interpolated:
            self.by_key.clear()
        self.check, self.has_news = BaseCheck(self.by_key, announced_m), True
        return True

    def carry_over(self, track: "Track", old: "RangeFit | None", new: "RangeFit") -> None:
        """A satellite has a new fit. Move its corrections to that ephemeris, as if the base had used it."""
        if old is None or not old.has_base():
            self.has_news = self.has_news or new.has_base() or bool(self.ready_made)
        if old is None or old.ephemeris is new.ephemeris:
            return
        if self.ready_made:
            self.has_news = True
            return
        old_m, new_m = [
            fit.excess_m(fit.since_node_s(track.seen_ms, track.code_ms, track.code), track.code) for fit in (old, new)
        ]
        self._shift(track, old_m - new_m, new.ephemeris.fields[ISSUE])

    def _nudge(self, rover: Receiver, step_m: "Sequence[float]") -> None:
        """Move the ranges from the base along with its position, and the corrections with them."""
        for track in rover.tracks.values():
            fit = self.fit_of(track)
            if fit:
                change_m = fit.follow(step_m, _UNTURNED)
                self.keep_fit(track, fit)
                if not self.ready_made:
                    self._shift(track, change_m, None)

    def _shift(self, lead: "Track", shift_m: float, issue: int | None) -> None:
        for key in range(first_band_key(lead.key), first_band_key(lead.key) + MOST_BANDS):
            correction = self.by_key.get(key)
            if correction and correction.issue != FOUND_BAD:
                correction.prc_m += shift_m
                correction.settled_m = correction.settled_m and correction.settled_m + shift_m
                correction.issue = correction.issue if issue is None else issue
