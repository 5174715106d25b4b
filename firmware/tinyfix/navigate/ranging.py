"""Turns smoothed code into rows for least squares, corrected where that is possible."""

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import PRECISE, TICK_M, TICKS_PER_MS, band_kind, band_of, ionosphere_ratio, system_of, wrap_ticks
from ..common.gpstime import week_elapsed_ms
from ..common.numeric import median
from ..solve.row import Row
from ..track.noise import code_variance_m2, orbit_variance_m2, unaided_model
from ..track.sky_view import FEWEST_SATELLITES

if TYPE_CHECKING:
    from ..common.numeric import Vector
    from ..correct.base.station import Corrections
    from ..correct.correction import Correction
    from ..sky.range_fit import RangeFit
    from ..track.signal import Track
    from ..track.sky_view import SkyView

# Where corrections come from. A higher source outranks a lower one.
FROM_NOWHERE = const(0)
FROM_SBAS = const(1)
FROM_BASE = const(2)

# Corrected satellites, beyond one for each constellation's clock.
_FEWEST_CORRECTED = const(4)  # This is one more than a fix needs.
_PLENTY_CORRECTED = const(7)  # With so many, uncorrected ones would only do harm.

# SPP's error that no residual shows: slow orbit errors, and the slope and level of the ionosphere.
_SHARED_ORBIT_M2 = 0.3
_SHARED_IONOSPHERE_SHARE = 0.1  # of the vertical delay
_SHARED_UP_RATIO = const(6)

_AGEING_M2_S2 = 5e-5  # A correction's variance grows with the square of its age.
_GRADIENT_VARIANCES = const(4)  # The model's difference between the two ends is uncertain by twice itself.
_CODE_BIAS_M2 = 0.1  # Each satellite has its own bias between its civil and its P code.

# The kinds of range that have separate clocks, within one band of one system.
_UNCORRECTED = const(0)
_CORRECTED = const(1)
_FURTHER = const(32)
_KINDS = const(64)
_TICKS_PER_US = TICKS_PER_MS // 1000 + 1


class Ranges:
    """The rows of one epoch, by clock. Corrected and uncorrected ranges never share one."""

    def __init__(self, view: "SkyView", corrections: "Corrections", best_source: int, is_ionosphere_free: bool) -> None:
        """This decides on the source of corrections. `add_rows` then makes the rows, while `systems_left` has any."""
        self.position_m = 0.0, 0.0, 0.0
        self.groups: dict[int, list[Row]] = {}
        self.source = FROM_NOWHERE
        self.clock_us = 0
        self.shared_m2 = 0.0, 0.0, 0.0
        self.systems_left: list[int] = []  # It has an entry for each satellite.
        self._view, self._corrections = view, corrections
        self._ionosphere: dict[int, tuple[float, float]] = {}
        visible = view.visible()
        if len(visible) < FEWEST_SATELLITES:
            return
        self.systems_left = sorted([system_of(track.key) for track in visible])  # A module may mix them.
        corrected = (
            self._count_corrected(visible) if best_source == FROM_BASE and not corrections.check.objection() else 0
        )
        self._takes_uncorrected = corrected < _PLENTY_CORRECTED
        if corrected >= _FEWEST_CORRECTED:
            self.source = FROM_BASE
        elif best_source and corrections.wide_area and corrections.wide_area.by_key:
            self.source, self._takes_uncorrected = FROM_SBAS, False
        else:
            self.shared_m2 = _shared_spp_variances_m2(visible[len(visible) // 2])
        if view.rover.further and self._takes_uncorrected:
            from .ionosphere import measure_ionosphere

            self._ionosphere = measure_ionosphere(view.rover, visible, is_ionosphere_free)

    def add_rows(self, position_m: "Vector", least_satellites: int) -> None:
        """For whole constellations. Each has its own clocks, so they need not all be of one epoch."""
        systems, visible = self.systems_left[:least_satellites], self._view.visible()
        self.systems_left = [system for system in self.systems_left if system not in systems]
        if not visible:
            return
        self.position_m = position_m
        self.clock_us, clock = _receiver_clock(visible)
        is_dgnss, wide_area = self.source == FROM_BASE, self._corrections.wide_area
        for track in visible:
            if system_of(track.key) in systems:
                corrected = self._corrected_bands(track, self._corrections.has_further_bands) if is_dgnss else None
                if corrected:
                    self._add_corrected_bands(track, self._geometric_row(track, clock), corrected)
                elif wide_area and self.source == FROM_SBAS and track.key in wide_area.by_key:
                    self._add_wide_area(track, self._geometric_row(track, clock), wide_area.by_key[track.key])
                elif self._takes_uncorrected and not (wide_area and wide_area.forbids(track)):
                    self._add_uncorrected(track, self._geometric_row(track, clock), self._ionosphere.get(track.key))

    def _corrected_bands(self, lead: "Track", wants_all: bool) -> "list[tuple[Track, Correction]]":
        """The base may lack the band that leads at the rover. The first of these then stands for the satellite."""
        fit, rover, corrected = lead.fit, self._view.rover, []
        if not fit:
            return []
        correction = self._corrections.usable(lead.key, lead.seen_ms, fit)
        if correction:
            corrected.append((lead, correction))
        for track in rover.other_bands(lead) if rover.further and (wants_all or not correction) else ():
            correction = self._corrections.usable(track.key, track.seen_ms, fit)
            if correction and fit.has_healthy_band(track.key):
                corrected.append((track, correction))
        return corrected

    def _count_corrected(self, visible: "list[Track]") -> int:
        """Beyond one for each clock, and no further than to plenty."""
        clocks: set[int] = set()
        count = 0
        for lead in visible if self._corrections.by_key else ():
            for track, _ in self._corrected_bands(lead, False)[:1] if count - len(clocks) < _PLENTY_CORRECTED else ():
                clocks.add(band_kind(track.key))
                count += 1
        return count - len(clocks)

    def _geometric_row(self, track: "Track", clock: int) -> Row:
        """The raw code minus the range to our position. It has no weight yet."""
        fit = track.fit
        assert fit
        t = fit.since_node_s(track.seen_ms, track.code_ms, track.code)
        east, north, up = fit.east_gradient(t), fit.north_gradient(t), fit.up_gradient(t)
        east_m, north_m, up_m = self.position_m
        misfit_m = fit.excess_m(t, track.code - clock) - east * east_m - north * north_m - up * up_m
        return Row(track.key, east, north, up, misfit_m, 0.0, 0.0)

    def _add_uncorrected(self, track: "Track", row: Row, measured: tuple[float, float] | None) -> None:
        """`measured` is what two bands add to the model's ionosphere, and the variance that then remains."""
        fit = track.fit
        assert fit
        delay_m, variance_m2 = unaided_model(fit, row.key)
        extra_m, variance_m2 = measured or (0.0, variance_m2)
        variance_m2 += code_variance_m2(track, -row.up) + orbit_variance_m2(row.key)
        row.misfit = row.misfit + track.lag_m() - delay_m - extra_m
        self._add(_UNCORRECTED, track, row, variance_m2)

    def _add_wide_area(self, track: "Track", row: Row, correction: tuple[float, float]) -> None:
        correction_m, variance_m2 = correction
        row.misfit += track.lag_m() + correction_m
        self._add(_UNCORRECTED, track, row, variance_m2 + code_variance_m2(track, -row.up))

    def _add_corrected_bands(self, lead: "Track", row: Row, corrected: "list[tuple[Track, Correction]]") -> None:
        fit, misfit_m, is_further = lead.fit, row.misfit, False
        assert fit
        for track, correction in corrected:
            if track is not lead:
                apart_m = wrap_ticks(track.code - lead.code) * TICK_M
                row = Row(track.key, row.east, row.north, row.up, misfit_m + apart_m, 0.0, 0.0)
            row.is_further, is_further = is_further, True
            self._add_corrected(track, fit, row, correction)

    def _add_corrected(self, track: "Track", fit: "RangeFit", row: Row, correction: "Correction") -> None:
        age_s = week_elapsed_ms(track.seen_ms, correction.epoch_ms) / 1000
        row.misfit += track.lag_m() + correction.prc_m + (correction.rrc_m_s or 0.0) * age_s
        variance_m2 = code_variance_m2(track, -row.up) + correction.variance_m2 + _AGEING_M2_S2 * age_s * age_s
        if fit.has_base() and not self._corrections.is_interpolated:
            apart_m = fit.ionosphere_beyond_base_m()
            if band_of(row.key):
                apart_m *= ionosphere_ratio(system_of(row.key), band_of(row.key))
            row.misfit -= apart_m
            variance_m2 += _GRADIENT_VARIANCES * apart_m * apart_m
        precise = track.signal & PRECISE
        if precise != correction.precise:
            variance_m2 += _CODE_BIAS_M2
        self._add(_CORRECTED + precise + 2 * correction.precise + _FURTHER * row.is_further, track, row, variance_m2)

    def _add(self, kind: int, track: "Track", row: Row, variance_m2: float) -> None:
        row.weight, row.full_weight = track.weight_share / variance_m2, 1 / variance_m2
        clock = band_kind(row.key) * _KINDS + kind
        if clock not in self.groups:
            self.groups[clock] = []
        self.groups[clock].append(row)


def _receiver_clock(tracks: "list[Track]") -> tuple[int, int]:
    """The receiver's clock offset, roughly: in microseconds, and in ticks."""
    offsets = []
    for track in (tracks[0], tracks[len(tracks) // 2], tracks[-1]):  # These are of several constellations.
        fit = track.fit
        assert fit
        t = fit.since_node_s(track.seen_ms, track.code_ms, track.code)
        ticks = track.code - fit.ticks + int(fit.excess_m(t, fit.ticks) / TICK_M)
        offsets.append((1000 * (track.code_ms - fit.whole_ms) + ticks // _TICKS_PER_US, wrap_ticks(ticks)))
    return median(offsets)


def _shared_spp_variances_m2(track: "Track") -> "Vector":
    assert track.fit
    across_m2 = (
        _SHARED_ORBIT_M2 + (_SHARED_IONOSPHERE_SHARE * track.fit.ionosphere_m() * track.fit.sin_elevation()) ** 2
    )
    return across_m2, across_m2, _SHARED_UP_RATIO * across_m2
