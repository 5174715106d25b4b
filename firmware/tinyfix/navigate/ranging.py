"""Turns smoothed code into rows for least squares, corrected where that is possible."""

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import TICK_M, TICKS_PER_MS, band_kind, satellite_of, system_of, wrap_ticks
from ..common.numeric import median
from ..correct.source import FROM_NOWHERE, UNCORRECTED_KIND
from ..solve.row import Row
from ..track.noise import code_variance_m2, orbit_variance_m2, unaided_model
from ..track.sky_view import FEWEST_SATELLITES

if TYPE_CHECKING:
    from ..common.numeric import Vector
    from ..correct.source import RangeCorrection, Source
    from ..correct.sources import Sources
    from ..settings import Settings
    from ..sky.range_fit import RangeFit
    from ..track.signal import Track
    from ..track.sky_view import Fits, SkyView

_FEWEST_CORRECTED = const(4)  # satellites, beyond one for each clock. This is one more than a fix needs.

# SPP's error that no residual shows: slow orbit errors, and the slope and level of the ionosphere.
_SHARED_ORBIT_M2 = 0.3
_SHARED_IONOSPHERE_SHARE = 0.1  # of the vertical delay
_SHARED_UP_RATIO = const(6)

# Within one band of one system, each kind of range has a clock of its own.
_FURTHER_KIND = const(32)
_KINDS = const(64)
_TICKS_PER_US = TICKS_PER_MS // 1000 + 1


class Ranges:
    """The rows of one epoch, by clock."""

    def __init__(self, settings: "Settings", view: "SkyView", sources: "Sources", best_rank: int) -> None:
        """This decides on the source of corrections. `add_rows` then makes the rows, while `systems_left` has any."""
        self.position_m = 0.0, 0.0, 0.0
        self.groups: dict[int, list[Row]] = {}
        self.rank = FROM_NOWHERE  # of the source
        self.clock_us = 0
        self.shared_m2 = 0.0, 0.0, 0.0
        self.systems_left: list[int] = []  # It has an entry for each satellite.
        self._view, self._sources, self._has_further_code = view, sources, settings.second_band_code
        self._takes_uncorrected = True
        self._ionosphere: dict[int, tuple[float, float]] = {}
        visible = view.visible()
        if len(visible) < FEWEST_SATELLITES:
            return
        self.systems_left = sorted([system_of(track.key) for track in visible])  # A module may mix them.
        for rank in range(best_rank, FROM_NOWHERE, -1):
            source = sources.by_rank[rank]
            corrected = self._count_corrected(source) if source.is_usable() else 0
            if corrected >= _FEWEST_CORRECTED:
                self.rank, self._takes_uncorrected = rank, corrected < source.plenty
                break
        else:
            self.shared_m2 = _shared_spp_variances_m2(view.fits[satellite_of(visible[len(visible) // 2].key)])
        if view.rover.further and self._takes_uncorrected:
            from .ionosphere import measure_ionosphere

            self._ionosphere = measure_ionosphere(view, settings.ionosphere_free)

    def add_rows(self, position_m: "Vector", least_satellites: int) -> None:
        """For whole constellations. Each has its own clocks, so they need not all be of one epoch."""
        systems, visible, fits = self.systems_left[:least_satellites], self._view.visible(), self._view.fits
        self.systems_left = [system for system in self.systems_left if system not in systems]
        if not visible:
            return
        self.position_m = position_m
        self.clock_us, clock = _receiver_clock(visible, fits)
        source = self._sources.by_rank[self.rank]
        for lead in visible:
            if system_of(lead.key) in systems:
                fit = fits[satellite_of(lead.key)]
                corrected = self._corrected_bands(source, lead, fit, self._has_further_code) if self.rank else None
                if corrected:
                    self._add_corrected(lead, self._geometric_row(lead, fit, clock), corrected)
                elif self._takes_uncorrected and not self._sources.forbid(lead):
                    self._add_uncorrected(lead, fit, self._geometric_row(lead, fit, clock))

    def _corrected_bands(
        self, source: "Source", lead: "Track", fit: "RangeFit", wants_all: bool
    ) -> "list[tuple[Track, RangeCorrection]]":
        """The base may lack the band that leads at the rover. The first of these then stands for the satellite."""
        rover, correction = self._view.rover, source.correction(lead, fit)
        corrected = [(lead, correction)] if correction else []
        for track in rover.other_bands(lead) if rover.further and (wants_all or not correction) else ():
            correction = source.correction(track, fit)
            if correction and self._view.store.has_healthy_band(track.key):
                corrected.append((track, correction))
        return corrected

    def _count_corrected(self, source: "Source") -> int:
        """Beyond one for each clock, and no further than to plenty."""
        clocks: set[int] = set()
        count, enough = 0, max(source.plenty, _FEWEST_CORRECTED)
        for lead in self._view.visible():
            if count - len(clocks) >= enough:
                break
            for track, _ in self._corrected_bands(source, lead, self._view.fits[satellite_of(lead.key)], False)[:1]:
                clocks.add(band_kind(track.key))
                count += 1
        return count - len(clocks)

    def _geometric_row(self, track: "Track", fit: "RangeFit", clock: int) -> Row:
        """The raw code minus the range to our position. It has no weight yet."""
        t = fit.since_node_s(track.seen_ms, track.code_ms, track.code)
        east, north, up = fit.east_gradient(t), fit.north_gradient(t), fit.up_gradient(t)
        east_m, north_m, up_m = self.position_m
        misfit_m = fit.excess_m(t, track.code - clock) - east * east_m - north * north_m - up * up_m
        return Row(track.key, east, north, up, misfit_m, 0.0, 0.0)

    def _add_uncorrected(self, track: "Track", fit: "RangeFit", row: Row) -> None:
        delay_m, variance_m2 = unaided_model(fit, row.key)
        extra_m, variance_m2 = self._ionosphere.get(row.key) or (0.0, variance_m2)
        self._add(track, row, -delay_m - extra_m, variance_m2 + orbit_variance_m2(row.key), UNCORRECTED_KIND)

    def _add_corrected(self, lead: "Track", row: Row, corrected: "list[tuple[Track, RangeCorrection]]") -> None:
        misfit_m, is_further = row.misfit, False
        for track, (correction_m, variance_m2, kind) in corrected:
            if track is not lead:
                apart_m = wrap_ticks(track.code - lead.code) * TICK_M
                row = Row(track.key, row.east, row.north, row.up, misfit_m + apart_m, 0.0, 0.0)
            row.is_further, is_further = is_further, True
            self._add(track, row, correction_m, variance_m2, kind + _FURTHER_KIND * row.is_further)

    def _add(self, track: "Track", row: Row, correction_m: float, variance_m2: float, kind: int) -> None:
        row.misfit += track.lag_m() + correction_m
        variance_m2 += code_variance_m2(track, -row.up)
        row.weight = row.full_weight = 1 / variance_m2
        if track.weight_share < 1:
            row.weight *= track.weight_share
        clock = band_kind(row.key) * _KINDS + kind
        if clock not in self.groups:
            self.groups[clock] = []
        self.groups[clock].append(row)


def _receiver_clock(tracks: "list[Track]", fits: "Fits") -> tuple[int, int]:
    """The receiver's clock offset, roughly: in microseconds, and in ticks."""
    offsets = []
    for track in (tracks[0], tracks[len(tracks) // 2], tracks[-1]):  # These are of several constellations.
        fit = fits[satellite_of(track.key)]
        t = fit.since_node_s(track.seen_ms, track.code_ms, track.code)
        ticks = track.code - fit.ticks + int(fit.excess_m(t, fit.ticks) / TICK_M)
        offsets.append((1000 * (track.code_ms - fit.whole_ms()) + ticks // _TICKS_PER_US, wrap_ticks(ticks)))
    return median(offsets)


def _shared_spp_variances_m2(fit: "RangeFit") -> "Vector":
    across_m2 = _SHARED_ORBIT_M2 + (_SHARED_IONOSPHERE_SHARE * fit.ionosphere_m() * fit.sin_elevation()) ** 2
    return across_m2, across_m2, _SHARED_UP_RATIO * across_m2
