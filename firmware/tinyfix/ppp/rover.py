"""PPP's steps, in their order. It reads the signals and the corrections, and gives positions."""

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import satellite_of
from ..common.gpstime import elapsed_ms
from ..common.space import NULL, plus, scaled
from ..sky.ssr.antennas import Antennas
from ..solve.raim import robust_solve
from ..solve.row import Row
from .arc import Arc, has_sound_phase
from .filter import MOST_ARCS, PppFilter, carrier_misfit_m, wander_m2_s
from .measurements import add_code, measure_arc
from .site import Site

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..common.numeric import Vector
    from ..correct.ssr.source import Ssr
    from ..sky.anchor import Anchor
    from ..solve.least_squares import Solution
    from ..track.signal import Track
    from ..track.sky_view import SkyView
    from .measurements import Measurement

    Found = tuple[Vector, Vector]  # a position from the anchor, and its variances

_UPDATE_EVERY_MS = const(10000)  # More often tells the filter nothing new. Between, its ambiguities give the position.
_FIRST_SPAN_MS = const(5000)  # The first codes count as the mean of so long. With more, their noise would linger.
_SITE_LASTS_MS = const(25000)
_ARC_WAITS_MS = const(65000)  # for its satellite, or its corrections, to come back
_PARTNER_WAITS_MS = const(25000)  # for its further band, before it goes on with one
_FEWEST_SATELLITES = const(5)
# How far the position may have moved since the last update: beyond what the carriers show, and where they show nothing.
_CARRIED_M2 = 0.5
_UNCARRIED_M2 = 100.0
_SLIP_SHARE = 0.3  # of its weight. A carrier that RAIM leaves less has slipped.
# Mended carriers are believed only if so many are to spare, and few are refused.
_MENDING_REDUNDANCY = const(3)
_MENDING_VARIANCE = 2.0
_MENDED_M2 = 2e-4
_NEW_SERVICE_M2 = 1.0
# The filter takes errors for less lasting than they are, and some stay for good.
_CAUTION = 2.0
_FLOOR_M2 = 2.5e-5, 2.5e-5, 2e-4
_SERVICE_SHARE = 0.1  # of the variance of the service's error


class PppRover:
    def __init__(self, view: "SkyView", ssr: "Ssr") -> None:
        self.is_still = False  # A survey knows that the antenna does not move.
        self.antennas = Antennas()
        self.mended = self.slipped = 0
        self._view, self._ssr = view, ssr
        self._site: Site | None = None
        self._site_ms = self._service_changes = 0
        self._filter, self._updated_ms = PppFilter(), 0
        self._anchor: Anchor | None = None  # that of the filter's position, once it has one
        self._arcs: dict[int, Arc] = {}  # by satellite

    def start_anew(self) -> None:
        self._filter, self._anchor, self._arcs = PppFilter(), None, {}

    def steps(self, position_m: "Vector") -> "Iterator[Found | None]":
        """For this epoch, about a position that is good to some metres. Each `yield` may give a better one.

        1. Follow each satellite's arc, and hold its measurements against the model.
        2. The carriers, with the ambiguities as they stand, give the position, and show slips.
        3. Now and then, the filter takes code and carriers, and so learns the ambiguities and the troposphere.
        """
        anchor, now_ms, filter = self._view.anchor, self._view.rover.time_ms, self._filter
        assert anchor
        if self.is_still and self._anchor:
            position_m = filter.position_m
            if self._anchor is not anchor:
                position_m = plus(anchor.offset_of(self._anchor), position_m)
        measurements = self._measure(anchor, position_m)
        solution = self._screen(measurements, now_ms)
        measurements = [each for each in measurements if not each.arc.is_broken]
        shift_m = solution.shift if solution and not self.is_still else NULL
        if len(measurements) < _FEWEST_SATELLITES:
            return
        is_due = not (solution and self._anchor) or now_ms // _UPDATE_EVERY_MS != self._updated_ms // _UPDATE_EVERY_MS
        for each in measurements if is_due else ():
            add_code(each, self._view.fits[satellite_of(each.arc.first.key)], self._ssr)
        if solution and self._anchor:
            yield plus(position_m, shift_m), self._variances_m2(measurements, solution)
        if not is_due:
            return
        span_s = (max(abs(elapsed_ms(now_ms, self._updated_ms)), 1) if self._anchor else _FIRST_SPAN_MS) / 1000
        self._pass_time(span_s, bool(solution))
        filter.position_m, self._anchor, self._updated_ms = position_m, anchor, now_ms
        yield from filter.take_epoch(measurements, shift_m, span_s)
        filter.feed_back(list(self._arcs.values()))
        for arc in filter.refused:
            self._end(arc)
        if not filter.is_sound():
            self.start_anew()
        elif self._view.rover.time_ms == now_ms and self._view.anchor is anchor:
            yield filter.position_m, self._variances_m2(measurements, None)

    def _measure(self, anchor: "Anchor", position_m: "Vector") -> "list[Measurement]":
        view, site, now_ms = self._view, self._site, self._view.rover.time_ms
        if not (site and site.site_anchor is anchor and 0 <= elapsed_ms(now_ms, self._site_ms) < _SITE_LASTS_MS):
            site, self._site_ms = Site(anchor, view.store.calendar, self.antennas), now_ms
            self._site = site
        site.stand_at(position_m)
        for waiting in list(self._arcs.values()):
            if abs(elapsed_ms(now_ms, waiting.sound_ms)) > _ARC_WAITS_MS:
                self._end(waiting)
        measurements = []
        for track in [track for track in view.visible() if satellite_of(track.key) in self._ssr.poses]:
            arc = self._arc_of(track, self._ssr.partner_of(track))
            fit = view.fits[satellite_of(track.key)]
            measurement = measure_arc(arc, fit, self._ssr, site, self._filter.troposphere_m) if arc else None
            if measurement:
                measurements.append(measurement)
        return measurements

    def _arc_of(self, first: "Track", partner: "Track | None") -> Arc | None:
        """None if the satellite has no carrier to give in this epoch."""
        satellite, window_ms = satellite_of(first.key), self._view.rover.window_ms
        arc = self._arcs.get(satellite)
        if arc and arc.first is first and arc.partner:
            if arc.partner.seen_ms == first.seen_ms:
                partner = arc.partner
            elif not partner and abs(elapsed_ms(first.seen_ms, arc.sound_ms)) < _PARTNER_WAITS_MS:
                return None
        if not (has_sound_phase(first) and has_sound_phase(partner or first)):
            return None
        if arc and arc.first is first and arc.partner is partner and arc.follow_epoch(window_ms):
            return arc
        if arc:
            self._end(arc)
        if len(self._arcs) >= MOST_ARCS:
            return None
        arc = self._arcs[satellite] = Arc(first, partner)
        arc.follow_epoch(window_ms)
        return arc

    def _screen(self, measurements: "list[Measurement]", now_ms: int) -> "Solution | None":
        """The position from the carriers whose ambiguities are known. Those that have slipped are mended, or ended."""
        known = [each for each in measurements if each.arc.state is not None]
        sound, mendable = [each for each in known if not each.arc.is_broken], []
        for each in known:
            slip_ticks = each.arc.try_mending() if each.arc.is_broken else None
            if slip_ticks is not None:
                each.phase_ticks -= slip_ticks
                mendable.append(each)
        if mendable:
            solution, variance, misfitting = self._solve(sound + mendable, now_ms)
            spare = solution.redundancy - 2 * len(misfitting) if solution else 0
            if spare >= _MENDING_REDUNDANCY and variance < _MENDING_VARIANCE:
                for each in [each for each in mendable if each.arc not in misfitting]:
                    each.arc.mend()
                    self._filter.loosen(each.arc, _MENDED_M2)
                    sound.append(each)
                    self.mended += 1
        solution, _, misfitting = self._solve(sound, now_ms)
        for arc in misfitting:
            arc.is_broken = True
            self._end(arc)
        self.slipped += len(misfitting)
        return solution if solution and solution.redundancy > len(misfitting) else None

    def _solve(self, measurements: "list[Measurement]", now_ms: int) -> "tuple[Solution | None, float, list[Arc]]":
        """With the variance of unit weight, and the arcs that do not fit."""
        groups: dict[int, list[Row]] = {}
        clocks: dict[int, int] = {}
        since_s = abs(elapsed_ms(now_ms, self._updated_ms)) / 1000
        for each in measurements:
            key, (east, north, up) = each.arc.first.key, scaled(each.sight.toward, -1.0)
            weight = 1 / (each.carrier_m2 + since_s * self._wander_m2_s(each.arc))
            misfit_m = carrier_misfit_m(each, clocks.setdefault(each.phase_clock, each.phase_ticks))
            groups.setdefault(each.phase_clock, []).append(Row(key, east, north, up, misfit_m, weight, weight))
        test = robust_solve(list(groups.values()), 1.0)
        if not test:
            return None, 0.0, []
        misfitting = [
            self._arcs[satellite_of(row.key)] for row in test.rows if row.weight < _SLIP_SHARE * row.full_weight
        ]
        return test.solution, test.unit_variance, misfitting

    def _pass_time(self, span_s: float, is_carried: bool) -> None:
        products = self._ssr.products
        if self._anchor:
            self._filter.pass_time(span_s, 0.0 if self.is_still else _CARRIED_M2 if is_carried else _UNCARRIED_M2)
        step_m2, self._service_changes = _NEW_SERVICE_M2 * (products.changes != self._service_changes), products.changes
        for arc in self._arcs.values():
            self._filter.loosen(arc, span_s * self._wander_m2_s(arc) + step_m2)

    def _wander_m2_s(self, arc: Arc) -> float:
        return wander_m2_s(arc, self._ssr.products.range_sigma_m(satellite_of(arc.first.key)))

    def _variances_m2(self, measurements: "list[Measurement]", solution: "Solution | None") -> "Vector":
        """The filter's are of its last update. Since then, the carriers may have become fewer."""
        variances_m2 = self._filter.position_variances_m2()
        if solution and not self.is_still:
            variances_m2 = [max(then, now) for then, now in zip(variances_m2, solution.variances())]
        sigma_m = max([self._ssr.products.range_sigma_m(satellite_of(each.arc.first.key)) for each in measurements])
        service_m2 = _SERVICE_SHARE * sigma_m * sigma_m
        return plus(plus(_FLOOR_M2, (service_m2, service_m2, 2 * service_m2)), variances_m2, _CAUTION)

    def _end(self, arc: Arc) -> None:
        self._filter.release(arc)
        if self._arcs.get(satellite_of(arc.first.key)) is arc:
            del self._arcs[satellite_of(arc.first.key)]
