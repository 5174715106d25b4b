"""Turns smoothed code into rows for least squares, corrected where that is possible."""

from ..compat import TYPE_CHECKING, const
from ..gnss import GPS, PRECISE, QZSS, TICK_M, ionosphere_ratio, wrap_ticks
from ..gpstime import elapsed_ms
from .noise import broadcast_variance_m2, code_variance_m2, T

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
    for track in tracks[:5]:
        fit = track.fit
        assert fit
        t = fit.since_node_s(track.time_ms, track.code_ms, track.code)
        ticks = track.code - fit.ticks + int(fit.excess_m(t, fit.ticks) / TICK_M)
        offsets.append((1000 * (track.code_ms - fit.whole_ms) + ticks // 536871, wrap_ticks(ticks)))
    return sorted(offsets)[len(offsets) // 2]


def usable_correction(corrections: "Corrections", track: "Track", fit: "RangeFit") -> "Correction | None":
    correction = corrections.by_key.get(track.key)
    if correction and correction.issue == fit.ephemeris.fields[0]:
        if abs(elapsed_ms(track.time_ms, correction.time_ms)) <= corrections.longest_age_ms:
            return correction
    return None


class Ranges:
    """The rows of one epoch, by clock. Corrected and uncorrected ranges never share one."""

    def __init__(
        self,
        rover: "Receiver",
        visible: "list[Track]",
        corrections: "Corrections",
        position_m: "Sequence[float]",
        ionosphere_free: bool,
    ) -> None:
        self.groups: dict[int, list[Row]] = {}
        self.clock_us, clock = receiver_clock(visible)
        self._rover, self._corrections = rover, corrections

        pairs = []
        for track in visible:
            assert track.fit
            pairs.append((track, None if corrections.misplaced_m else usable_correction(corrections, track, track.fit)))
        systems = [_clock_system(track.key) for track, correction in pairs if correction]
        corrected = len(systems) - len(set(systems))
        self.differential = corrected >= _FEWEST_CORRECTED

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
            if correction and self.differential:
                self._add_corrected(track, fit, correction, e, n, u, misfit_m)
                for other, apart_m in self._other_bands(track):
                    correction = usable_correction(corrections, other, fit)
                    if correction:
                        self._add_corrected(other, fit, correction, e, n, u, misfit_m + apart_m)
            elif ionosphere_free:
                self._add_ionosphere_free(track, fit, e, n, u, misfit_m)
            else:
                variance_m2 = code_variance_m2(track, -u) + broadcast_variance_m2(track.key >> 8, fit.ionosphere_m)
                self._add(0, track, e, n, u, misfit_m + track.lag_m - fit.ionosphere_m, variance_m2)

    def _other_bands(self, first: "Track") -> "list[tuple[Track, float]]":
        """Each further band of a satellite, and its raw code minus the first band's."""
        result = []
        if self._rover.further:
            for key in range(first.key + 1, first.key + 4):
                track = self._rover.tracks.get(key)
                if track and track.time_ms == first.time_ms:
                    result.append((track, wrap_ticks(track.code - first.code) * TICK_M))
        return result

    def _add_corrected(
        self, track: "Track", fit: "RangeFit", correction: "Correction", e: float, n: float, u: float, misfit_m: float
    ) -> None:
        age_s = elapsed_ms(track.time_ms, correction.time_ms) / 1000
        misfit_m += track.lag_m + correction.prc_m + (correction.rrc_m_s or 0.0) * age_s
        variance_m2 = code_variance_m2(track, -u) + correction.variance_m2 + 5e-5 * age_s * age_s
        if fit.base:
            apart_m = fit.ionosphere_m - fit.base.ionosphere_m
            if track.key & 3:
                apart_m *= ionosphere_ratio(track.key >> 8, track.key & 3)
            misfit_m -= apart_m
            variance_m2 += 4 * apart_m * apart_m
        precise = track.state & PRECISE
        if precise != correction.precise:  # each satellite has its own bias between the two codes
            variance_m2 += T['mix']
        self._add(1 | precise | correction.precise << 1, track, e, n, u, misfit_m, variance_m2)

    def _add_ionosphere_free(self, first: "Track", fit: "RangeFit", e: float, n: float, u: float, misfit_m: float) -> None:
        from .ionosphere import measured_delay

        for other, apart_m in self._other_bands(first):
            measured = measured_delay(fit.ephemeris, first, other, apart_m, -u)
            if measured:
                delay_m, variance_m2 = measured
                variance_m2 += broadcast_variance_m2(first.key >> 8, 0.0)
                kind = (other.state & 7) << 1
                self._add(kind, first, e, n, u, misfit_m + first.lag_m - delay_m, variance_m2)
                return
        variance_m2 = code_variance_m2(first, -u) + broadcast_variance_m2(first.key >> 8, fit.ionosphere_m)
        self._add(0, first, e, n, u, misfit_m + first.lag_m - fit.ionosphere_m, variance_m2)

    def _add(self, kind: int, track: "Track", e: float, n: float, u: float, misfit_m: float, variance_m2: float) -> None:
        row = [e, n, u, misfit_m, track.trust / variance_m2, 1 / variance_m2, track]
        self.groups.setdefault((_clock_system(track.key) << 2 | track.key & 3) << 4 | kind, []).append(row)


def _clock_system(key: int) -> int:
    """QZSS sends GPS's signals on GPS's time, so the two share a clock."""
    return GPS if key >> 8 == QZSS else key >> 8
