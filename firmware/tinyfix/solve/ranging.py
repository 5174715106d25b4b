"""Turns smoothed code into rows for least squares, corrected where that is possible."""

from ..compat import TYPE_CHECKING, const
from ..fix import DGNSS, SPP
from ..gnss import PRECISE, TICK_M, ionosphere_ratio, wrap_ticks
from ..gpstime import elapsed_ms
from ..sky.fields import ISSUE
from .noise import code_variance_m2, model_variance_m2, orbit_variance_m2
from .receiver import LAG_M

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..sky.range_fit import RangeFit
    from .algebra import Row
    from .corrections import Correction, Corrections
    from .receiver import Receiver, Track

_FEWEST_CORRECTED = const(4)  # satellites beyond one per constellation; one more than a fix needs
_PLENTY_CORRECTED = const(7)


def receiver_clock(tracks: "list[Track]") -> tuple[int, int]:
    """The receiver's clock offset, roughly: in microseconds, and in ticks."""
    offsets = []
    for track in (tracks[0], tracks[len(tracks) // 2], tracks[-1]):  # of several constellations
        fit = track.fit
        assert fit
        t = fit.since_node_s(track.time_ms, track.code_ms, track.code)
        ticks = track.code - fit.ticks + int(fit.excess_m(t, fit.ticks) / TICK_M)
        offsets.append((1000 * (track.code_ms - fit.whole_ms) + ticks // 536871, wrap_ticks(ticks)))
    return sorted(offsets)[len(offsets) // 2]


def usable_correction(corrections: "Corrections", track: "Track", fit: "RangeFit") -> "Correction | None":
    correction = corrections.by_key.get(track.key)
    if not correction or correction.issue != fit.ephemeris.fields[ISSUE]:
        return None
    return correction if abs(elapsed_ms(track.time_ms, correction.time_ms)) <= corrections.longest_age_ms else None


class Ranges:
    """The rows of one epoch, by clock. Corrected and uncorrected ranges never share one."""

    def __init__(
        self,
        rover: "Receiver",
        visible: "list[Track]",
        corrections: "Corrections",
        position_m: "Sequence[float]",
        ionosphere_free: bool,
        may_correct: bool,
    ) -> None:
        self.position_m = position_m
        self.groups: dict[int, list[Row]] = {}
        self.quality = SPP
        if len(visible) < 4:
            return
        self.clock_us, clock = receiver_clock(visible)

        pairs, is_refused = [], corrections.check.refusal() or not may_correct
        for track in visible:
            assert track.fit
            pairs.append((track, None if is_refused else usable_correction(corrections, track, track.fit)))
        systems = [track.key >> 8 for track, correction in pairs if correction]
        corrected = len(systems) - len(set(systems))
        differential = corrected >= _FEWEST_CORRECTED
        self.quality = DGNSS if differential else SPP
        # What no residual shows: the slope and the level of the ionosphere, and slow orbit errors.
        middle = visible[len(visible) // 2].fit
        assert middle
        across_m2 = 0.0 if differential else 0.3 + (0.1 * middle.ionosphere_m * middle.terms[5]) ** 2
        self.shared_m2 = across_m2, across_m2, 6 * across_m2

        measured = {}
        if rover.further and corrected < _PLENTY_CORRECTED:
            from .ionosphere import refine

            measured = refine(rover, visible, ionosphere_free)

        east_m, north_m, up_m = position_m
        for track, correction in pairs:
            if correction is None and corrected >= _PLENTY_CORRECTED:
                continue
            fit = track.fit
            assert fit
            t = fit.since_node_s(track.time_ms, track.code_ms, track.code)
            terms = fit.terms
            e, n, u = terms[3] + t * terms[6], terms[4] + t * terms[7], terms[5] + t * terms[8]
            misfit_m = fit.excess_m(t, track.code - clock) - e * east_m - n * north_m - u * up_m
            if correction and differential:
                self._add_corrected(track, fit, correction, e, n, u, misfit_m)
                for other in rover.other_bands(track):
                    correction = usable_correction(corrections, other, fit)
                    if correction and not fit.sick_bands >> (other.key & 3) & 1:
                        apart_m = wrap_ticks(other.code - track.code) * TICK_M
                        self._add_corrected(other, fit, correction, e, n, u, misfit_m + apart_m)
            else:
                extra_m, variance_m2 = measured.get(track.key) or (0.0, model_variance_m2(fit.ionosphere_m))
                variance_m2 += code_variance_m2(track, -u) + orbit_variance_m2(track.key >> 8)
                self._add(0, track, e, n, u, misfit_m + track.lag * LAG_M - fit.ionosphere_m - extra_m, variance_m2)

    def _add_corrected(
        self, track: "Track", fit: "RangeFit", correction: "Correction", e: float, n: float, u: float, misfit_m: float
    ) -> None:
        age_s = elapsed_ms(track.time_ms, correction.time_ms) / 1000
        misfit_m += track.lag * LAG_M + correction.prc_m + (correction.rrc_m_s or 0.0) * age_s
        variance_m2 = code_variance_m2(track, -u) + correction.variance_m2 + 5e-5 * age_s * age_s
        if fit.base:
            apart_m = fit.ionosphere_m - fit.base.ionosphere_m
            if track.key & 3:
                apart_m *= ionosphere_ratio(track.key >> 8, track.key & 3)
            misfit_m -= apart_m
            variance_m2 += 4 * apart_m * apart_m
        precise = track.state & PRECISE
        if precise != correction.precise:  # each satellite has its own bias between the two codes
            variance_m2 += 0.1
        self._add(1 | precise | correction.precise << 1, track, e, n, u, misfit_m, variance_m2)

    def _add(
        self, kind: int, track: "Track", e: float, n: float, u: float, misfit_m: float, variance_m2: float
    ) -> None:
        row = [e, n, u, misfit_m, track.trust / variance_m2, 1 / variance_m2, track]
        self.groups.setdefault((track.key >> 8 << 2 | track.key & 3) << 4 | kind, []).append(row)
