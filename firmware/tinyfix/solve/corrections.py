"""Pseudorange corrections: made from a base's observations or taken from RTCM 2."""

from math import sqrt

from ..compat import TYPE_CHECKING, const
from ..fix import NO_BASE_POSITION, NO_CORRECTIONS, STALE_CORRECTIONS, TOO_FEW_CORRECTIONS
from ..gnss import GLONASS, NO_WHOLE_MS, PRECISE, TICK_M, TICK_S
from ..gpstime import elapsed_ms
from ..sky import fields
from ..sky.anchor import Anchor
from ..sky.fixed import METRE
from .base_check import BaseCheck
from .noise import code_variance_m2
from .receiver import LAG_M, Receiver

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from ..settings import Settings
    from ..sky.range_fit import RangeFit
    from .receiver import Track

_LONGEST_REACH_MS = const(45000)  # how far back the range fits hold
_NUDGE_M = 1.0  # a base position that changes by less is the same place, measured again
_UNTURNED = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
_LOWEST_SINE = 0.07  # at the base: 4 degrees


class Correction:
    """`prc_m + rrc_m_s * age` is added to a pseudorange. The base's troposphere is taken out."""

    def __init__(self, issue: int, time_ms: int, prc_m: float, variance_m2: float, precise: int) -> None:
        self.issue = issue  # of the ephemeris that it belongs to; -1 once it is found bad
        self.time_ms = time_ms
        self.prc_m = prc_m
        self.rrc_m_s: float | None = None
        self.settled_m: float | None = prc_m  # its mean over some minutes in which the base stood still
        self.variance_m2 = variance_m2
        self.precise = precise


class Corrections:
    def __init__(self, settings: "Settings") -> None:
        self.base = Receiver(settings)
        self.anchor: Anchor | None = None
        self.by_key: dict[int, Correction] = {}
        self.longest_age_ms = int(1000 * settings.max_correction_age_s)
        self.time_ms: int | None = None  # of the latest that has come
        self.applied_ms = 0  # and of the latest that has been worked in
        self.waiting = False  # a base epoch, or an RTCM 2 message, has yet to be worked in
        self.check = BaseCheck(self.by_key)
        self._ready_made: dict[int, tuple[int, int, float | None, float, float]] = {}
        self._position: list[int] | None = None
        self._generation = 0

    def note_epoch(self) -> None:
        self.time_ms, self.waiting = self.base.time_ms, True

    def take(
        self, satellite: int, time_ms: int, issue: int, prc_m: float | None, rrc_m_s: float, sigma_m: float
    ) -> None:
        """An RTCM 2 correction. It waits for the ephemeris that it names."""
        self._ready_made[satellite] = time_ms, issue, prc_m, rrc_m_s, sigma_m
        self.time_ms, self.waiting = time_ms, True

    def named_issue(self, satellite: int) -> int | None:
        """The ephemeris that RTCM 2 corrections ask for."""
        message = self._ready_made.get(satellite)
        return message[1] if message else None

    def locate(self, ecef_e4: list[int] | None, rover: Receiver) -> bool:
        """Follow the station and its position. True if what was known of it no longer holds."""
        is_same_station = self._generation == self.base.generation
        if ecef_e4 == self._position and is_same_station:
            return False
        if not is_same_station:
            self._ready_made = {s: m for s, m in self._ready_made.items() if m[0] == self.time_ms}
        self._position, self._generation = ecef_e4, self.base.generation
        old, self.anchor = self.anchor, Anchor([(axis << 20) // 10000 for axis in ecef_e4]) if ecef_e4 else None
        announced_m = 0.0
        if old and self.anchor and is_same_station:
            step_m = old.to_local(*((new - was) / METRE for new, was in zip(self.anchor.ecef, old.ecef)))
            announced_m = sqrt(sum(axis * axis for axis in step_m))
            if announced_m < _NUDGE_M:
                self._nudge(rover, step_m)
                return False
        self.by_key.clear()
        self.check, self.waiting = BaseCheck(self.by_key, announced_m), True
        return True

    def _nudge(self, rover: Receiver, step_m: "Sequence[float]") -> None:
        """Move the ranges from the base along with its position, and the corrections with them."""
        for track in rover.tracks.values():
            if track.fit and track.fit.base:
                change_m = track.fit.base.follow(step_m, _UNTURNED)
                if not self._ready_made:
                    self._shift(track, change_m)

    def _shift(self, first: "Track", shift_m: float, issue: int | None = None) -> None:
        for key in range(first.key, first.key + 4):
            correction = self.by_key.get(key)
            if correction and correction.issue >= 0:
                correction.prc_m += shift_m
                correction.settled_m = correction.settled_m and correction.settled_m + shift_m
                correction.issue = correction.issue if issue is None else issue

    def why_unused(self, now_ms: int) -> str:
        if self.time_ms is None:
            return NO_CORRECTIONS
        if abs(elapsed_ms(now_ms, self.time_ms)) > self.longest_age_ms:
            return STALE_CORRECTIONS
        if not (self.anchor or self._ready_made):
            return NO_BASE_POSITION
        return self.check.refusal() or TOO_FEW_CORRECTIONS

    def refitted(self, track: "Track", old: "RangeFit | None", new: "RangeFit") -> None:
        """Carry a satellite's corrections over to a new ephemeris, as if the base had used it."""
        issue = new.ephemeris.fields[fields.ISSUE]
        if old is None or old.base is None:
            self.waiting = self.waiting or bool(new.base or self._ready_made)
        if old is None or old.ephemeris is new.ephemeris:
            return
        if self._ready_made:
            self.waiting = True
            return
        when = track.time_ms, track.code_ms, track.code
        code = track.code
        shift_m = old.excess_m(old.since_node_s(*when), code) - new.excess_m(new.since_node_s(*when), code)
        self._shift(track, shift_m, issue)

    def update(self, rover: Receiver) -> "Iterator[None]":
        """Work in what has come, for the satellites that the rover has. A change of station ends that."""
        check = self.check
        for _ in self._update(rover):
            yield
            if self.check is not check:
                return

    def _update(self, rover: Receiver) -> "Iterator[None]":
        self.waiting = False
        now_ms = rover.time_ms
        for key, correction in list(self.by_key.items()):
            if abs(elapsed_ms(now_ms, correction.time_ms)) > self.longest_age_ms:
                del self.by_key[key]
        if self._ready_made:
            self._adopt(rover)
        elif abs(elapsed_ms(now_ms, self.base.time_ms)) <= min(self.longest_age_ms, _LONGEST_REACH_MS):
            yield from self._derive(rover)
        yield
        yield from self.check.run(rover)

    def _adopt(self, rover: Receiver) -> None:
        for satellite, (time_ms, issue, prc_m, rrc_m_s, sigma_m) in list(self._ready_made.items()):
            track = rover.tracks.get(satellite << 2)
            if prc_m is None or abs(elapsed_ms(rover.time_ms, time_ms)) > self.longest_age_ms:
                del self._ready_made[satellite]
                self.by_key.pop(satellite << 2, None)
            elif track and track.fit and track.fit.ephemeris.fields[fields.ISSUE] == issue:
                # These hold the base's troposphere. With no base position, take it as the rover's.
                fit = track.fit.base or track.fit
                delay_m, delay_rate = fit.troposphere(fit.since_node_s(time_ms, fit.whole_ms, 0))
                correction = Correction(issue, time_ms, prc_m + delay_m, sigma_m * sigma_m, 0)
                correction.rrc_m_s = rrc_m_s + delay_rate
                self._keep(track.key, correction)

    def _derive(self, rover: Receiver) -> "Iterator[None]":
        """PRC is the range from the base minus its smoothed code; RRC comes from its carrier."""
        time_ms, clock = self.base.time_ms, None
        made, prc_changes, rate_changes = [], [], []
        rate_sum = 0.0
        for track in self.base.seen + self.base.further:
            first = rover.tracks.get(track.key & ~3)
            fit = first.fit.base if first and first.fit else None
            if fit is None or fit.terms[5] > -_LOWEST_SINE:
                continue
            # Old messages give no whole milliseconds; the base's clock is then near GPS time.
            code_ms = track.code_ms
            if code_ms == NO_WHOLE_MS:
                code_ms = fit.whole_ms + (fit.ticks - track.code + 0x10000000 >> 29)
            t = fit.since_node_s(time_ms, code_ms, track.code)
            if clock is None:  # keeps the floats small
                clock = int(fit.excess_m(t, track.code) / TICK_M)
            prc_m = -fit.excess_m(t, track.code - clock) - track.lag * LAG_M
            rate = _carrier_rate(track, fit, t) if track.step_ms else None
            old = self.by_key.get(track.key)
            if old and old.issue >= 0:
                age_s = elapsed_ms(time_ms, old.time_ms) / 1000
                prc_changes.append(prc_m - old.prc_m - (old.rrc_m_s or 0.0) * age_s)
                if rate is not None and old.rrc_m_s is not None:
                    rate_changes.append(rate - old.rrc_m_s)
                    rate_sum += old.rrc_m_s
            made.append((track, fit, prc_m, rate, old))

        yield
        # Take the base's clock out, so that corrections of different ages agree.
        clock_m = _median(prc_changes or [entry[2] for entry in made])
        drift = _median(rate_changes or [entry[3] for entry in made if entry[3] is not None])
        # When most phases jump at once, the antenna has moved; they have not slipped.
        jumps = sum(abs(change - drift) > 0.07 for change in rate_changes)
        is_moving = 2 * jumps > len(rate_changes)
        # Carried from epoch to epoch, the clock would wander off and take the floats' precision along.
        drift += 0.3 * rate_sum / (len(rate_changes) or 1)
        for track, fit, prc_m, rate, old in made:
            if old and old.time_ms == time_ms:
                continue
            rrc_m_s = old.rrc_m_s if old else None
            if rate is not None and not is_moving:
                rate -= drift
                if abs(rate - (rrc_m_s or 0.0)) * track.step_ms > 70 + 0.02 * track.step_ms:  # mm
                    prc_m += track.lag * LAG_M  # the base's phase slipped, and nothing said so
                    track.restart()
                    rrc_m_s = None
                elif rrc_m_s is None:
                    rrc_m_s = rate
                else:
                    rrc_m_s += (rate - rrc_m_s) * min(1.0, track.step_ms / 10000)
            variance_m2 = code_variance_m2(track, -fit.terms[5])
            if track.key >> 8 == GLONASS:  # unlike receivers delay each frequency channel differently
                variance_m2 += 0.6
            issue = fit.ephemeris.fields[fields.ISSUE]
            correction = Correction(issue, time_ms, prc_m - clock_m, variance_m2, track.state & PRECISE)
            correction.rrc_m_s = rrc_m_s
            self._keep(track.key, correction)

    def _keep(self, key: int, correction: Correction) -> None:
        old = self.by_key.get(key)
        self.check.note(key, old, correction)
        self.by_key[key] = correction
        if old is None or elapsed_ms(correction.time_ms, old.time_ms) > 0:
            self.applied_ms = correction.time_ms


def _carrier_rate(track: "Track", fit: "RangeFit", t: float) -> float:
    """Modelled minus measured range rate, over the track's last step."""
    step_s = 1e-3 * track.step_ms - TICK_S * track.code_step
    t -= step_s / 2
    terms = fit.terms
    rate = terms[0] + t * (2 * terms[1] + 3 * t * terms[2]) + terms[2] * step_s * step_s / 4
    return rate - track.phase_step * TICK_M / step_s


def _median(values: list[float]) -> float:
    return sorted(values)[len(values) // 2] if values else 0.0
