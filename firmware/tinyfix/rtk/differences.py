"""Single differences of the carrier phase: the rover's minus the base's, less what the geometry explains.

Signals that share a clock form a group, and every solver eliminates that clock. That is double
differencing with no reference satellite to change.
"""

from ..common.compat import TYPE_CHECKING, const, inline, record
from ..common.gnss import (
    GLONASS,
    HALF_CYCLE_OPEN,
    LIGHT_M_S,
    PHASE_SIGMA_AT,
    PRECISE,
    SYSTEM_COUNT,
    TICK_M,
    TICK_S,
    band_kind,
    band_of,
    carrier_half_khz,
    ionosphere_ratio,
    satellite_of,
    system_of,
    wrap_ticks,
)
from ..common.gpstime import WEEK_MS, week_elapsed_ms
from ..sky.fields import CHANNEL
from ..solve.row import Row
from ..track.cycles import whole_cycles
from ..track.noise import noise_power
from ..track.sky_view import fit_of

if TYPE_CHECKING:
    from ..common.numeric import Vector
    from ..correct.source import Reference
    from ..track.receiver import Receiver
    from ..track.signal import Track
    from ..track.sky_view import SkyView

    # What a satellite's bands share: the gradient, and the difference of the two ends' ranges in ticks.
    Model = tuple[float, float, float, int]

_LOWEST_SINE = 0.175  # This is 10 degrees.
_WEAKEST_DBHZ = const(28)
_CODELESS_GAIN_DB = const(12)  # Codeless tracking of L2 reports a much weaker signal than its phase noise shows.
# Signals are ranked by their variance times these. A third band adds no geometry, and GLONASS may never be fixed.
_THIRD_BAND_HANDICAP = const(20)
_GLONASS_HANDICAP = const(3)
_INCUMBENT_SHARE = 0.6
# The variance of a single difference.
_FLOOR_M2 = 1e-5
_MULTIPATH_M2 = 8e-6  # at the zenith
_NOISE_M2 = 1.4e-5  # of each end, at the usual C/N0
_STATED_STEP_M2 = 2.5e-6  # A step of the receiver's own sigma is 0.8 mm, and counts twice.
_WORST_STATED_SIGMA = const(11)
_ZENITH_DELAY_M2_KM2 = 1e-6  # of the troposphere, which all satellites share
_UNEVEN_SHARE = 0.09  # of that, for each satellite on its own
_IONOSPHERE_M2_KM2 = 1e-6  # at the zenith, on the first band
# With the base's age, its satellites' clocks walk at random, and its rate of change is a little wrong.
_CLOCK_M2_MS = 1e-8
_RATE_M2_MS2 = 1e-12
_FASTEST_RRC_M_S = 0.006  # A faster one has more likely seen a glitch of the base's phase than the ionosphere.
_KS_MS = const(1000000)
_HALF_KS_MS = const(_KS_MS // 2)
_CURVED_M2 = const(10000)  # Nearer to the anchor than 100 m, the range is linear to a quarter of a millimetre.


@record
class Difference:
    """One signal, for as long as neither end's phase slips."""

    def __init__(self, ours: "Track", theirs: "Track", group: int, half_khz: int) -> None:
        self.key = ours.key
        self.at_rover = ours
        self.at_base = theirs
        self.group = group
        self.half_khz = half_khz
        self.cycle_m = LIGHT_M_S / 500 / half_khz
        self.whole_ticks: int | None = None  # Taking off these whole cycles leaves a small float.
        self.held_cycles: int | None = None
        self.proposed_cycles: int | None = None
        self.place = 0  # The best signal has the first.
        self.noise_m2 = 0.0
        self.ionosphere_m2 = 0.0
        self.phase_m2 = 0.0  # These two, and the troposphere.
        self.delay_ticks = 0  # The ionosphere's model has this much more at the rover.
        self.rrc_ticks_ks = 0  # The base's phase leaves its model at this rate, in ticks per 1000 s.
        self.rover_began_ms = _began_ms(ours.seen_ms, ours.smoothed_ms)
        # When the base was last measured, and for how long its phase had then held.
        self.base_ms = theirs.seen_ms
        self.base_arc_ms = theirs.smoothed_ms

    @inline
    def without(self, row: Row, ambiguity_m: float) -> Row:
        """Its row less an ambiguity."""
        return Row(row.key, row.east, row.north, row.up, row.misfit - ambiguity_m, row.weight, row.weight)

    @inline
    def plain_variance_m2(self, row: Row) -> float:
        """Its row's variance, for a solver that has the ionosphere as an unknown."""
        return 1 / row.weight - self.ionosphere_m2


class Differences:
    def __init__(self, view: "SkyView", base: "Receiver", longest_age_ms: int, most_signals: int) -> None:
        self.by_key: dict[int, Difference] = {}
        self.distance_km = 0.0
        self.troposphere_m2 = 0.0  # of the two ends' difference in zenith delay
        self._view, self._rover, self._base = view, view.rover, base
        self._longest_age_ms, self._most_signals = longest_age_ms, most_signals
        self._in_order: list[Difference] = []  # by key, so a satellite's bands are neighbours
        self._has_mixed_ages = True  # Some signals may be missing from the base's last epoch.

    def choose(self, distance_km: float, station: "Reference | None") -> None:
        """Take the best signals that both ends have, and weigh them."""
        ranked = []
        for first in self._view.visible():
            fit = self._view.fits[satellite_of(first.key)]
            sine = fit.sin_elevation()
            for rank, track in enumerate([first] + self._rover.other_bands(first) if sine > _LOWEST_SINE else ()):
                at_base = self._base.tracks.get(track.key)
                if at_base and self._view.store.has_healthy_band(track.key) and _is_sound(track, at_base):
                    noise_m2 = _FLOOR_M2 + _MULTIPATH_M2 / (sine * sine)
                    noise_m2 += _tracking_noise_m2(track, sine) + _tracking_noise_m2(at_base, sine)
                    rank_m2 = noise_m2 * (_THIRD_BAND_HANDICAP if rank > 1 else 1)
                    rank_m2 *= _GLONASS_HANDICAP if system_of(track.key) == GLONASS else 1
                    rank_m2 *= _INCUMBENT_SHARE if track.key in self.by_key else 1.0
                    ranked.append((rank_m2, track.key, noise_m2, sine))
        ranked.sort()
        old, self.by_key = self.by_key, {}
        self.distance_km, self.troposphere_m2 = distance_km, _ZENITH_DELAY_M2_KM2 * distance_km**2
        for place, (_, key, noise_m2, sine) in enumerate(ranked[: self._most_signals]):
            difference = old.get(key)
            if not (
                difference
                and difference.at_rover is self._rover.tracks[key]
                and difference.at_base is self._base.tracks[key]
            ):
                difference = self._start(key)
            self.by_key[key] = difference
            # A shell 350 km up is crossed at a slant of 1 / sqrt(0.1 + 0.9 sin^2).
            difference.ionosphere_m2 = _IONOSPHERE_M2_KM2 * distance_km**2 / (0.1 + 0.9 * sine * sine)
            difference.phase_m2 = noise_m2 + difference.ionosphere_m2 + _UNEVEN_SHARE * self.troposphere_m2 / sine**2
            difference.noise_m2, difference.place = noise_m2, place
            base_fit = fit_of(station.fits, key) if station else None
            correction = station.by_key.get(self._rover.lead_key(key)) if station else None
            rrc_m_s = correction and correction.rrc_m_s or 0.0
            difference.rrc_ticks_ks = round(1000 * rrc_m_s / TICK_M) if abs(rrc_m_s) < _FASTEST_RRC_M_S else 0
            if base_fit:
                delay_m = self._view.fits[satellite_of(key)].ionosphere_m() - base_fit.ionosphere_m()
                difference.delay_ticks = round(delay_m * delay_ratio(key) / TICK_M)
        self._in_order, self._has_mixed_ages = [self.by_key[key] for key in sorted(self.by_key)], True

    def follow_station(self, base: "Receiver") -> None:
        self._base, self.by_key, self._in_order = base, {}, []

    def age_ms(self) -> int:
        """Of the base's newest measurement."""
        return week_elapsed_ms(self._rover.time_ms, self._base.time_ms)

    def has(self, difference: Difference) -> bool:
        """False once it has slipped."""
        return self.by_key.get(difference.key) is difference

    def is_full(self) -> bool:
        return len(self.by_key) == self._most_signals

    def drop_slipped(self) -> None:
        """Call it in each epoch, before `choose` and `rows`."""
        if self._rover.clock_was_reset or self._base.clock_was_reset:  # The phases may have stepped with it.
            self.follow_station(self._base)
        window_ms, base_ms, self._has_mixed_ages = self._rover.window_ms, self._base.time_ms, False
        for each in self._in_order:
            ours, theirs = each.at_rover, each.at_base
            began_ms = _began_ms(ours.seen_ms, ours.smoothed_ms)
            if began_ms != each.rover_began_ms:
                each.rover_began_ms = began_ms
                if ours.smoothed_ms < window_ms:
                    self.drop(each.key)
            if theirs.seen_ms != each.base_ms or theirs.smoothed_ms != each.base_arc_ms:
                arc_ms = _arc_ms(self._base, theirs)
                if arc_ms < window_ms and _began_ms(theirs.seen_ms, arc_ms) != _began_ms(
                    each.base_ms, each.base_arc_ms
                ):
                    self.drop(each.key)
                each.base_ms, each.base_arc_ms = theirs.seen_ms, arc_ms
            if each.base_ms != base_ms:
                self._has_mixed_ages = True

    def drop(self, key: int) -> None:
        """The signal has slipped. It comes back, with a new ambiguity, at the next `choose`."""
        self.by_key.pop(key, None)
        self._in_order = [difference for difference in self._in_order if difference.key != key]

    def rows(self, position_m: "Vector", station: "Reference | None") -> list[Row]:
        """A row for each signal, about a position near the anchor. Its misfit still holds the ambiguity.

        Its weight counts the ionosphere as noise. With no `station`, the base rides on the vehicle, and the rows are
        about a baseline.
        """
        now_ms, rows = self._rover.time_ms, []
        newest_ms = self._newest_base_times() if self._has_mixed_ages else None
        east_m, north_m, up_m = position_m
        square_m2, satellite = east_m * east_m + north_m * north_m + up_m * up_m, -1
        clocks: dict[int, int] = {}
        age_ms, ageing_m2, base_ms, is_stale = 0, 0.0, now_ms, False
        for difference in self._in_order:
            key, ours, theirs = difference.key, difference.at_rover, difference.at_base
            if theirs.seen_ms != base_ms:
                base_ms, age_ms = theirs.seen_ms, week_elapsed_ms(now_ms, theirs.seen_ms)
                ageing_m2 = abs(age_ms) * (_CLOCK_M2_MS + abs(age_ms) * _RATE_M2_MS2)
                is_stale = abs(age_ms) > self._longest_age_ms
            # A signal that the base's last message lacks would bring an older clock into its group.
            if is_stale or ours.seen_ms != now_ms or (newest_ms and base_ms != newest_ms[system_of(key)]):
                continue
            if satellite_of(key) != satellite:
                satellite = satellite_of(key)
                model = self._model(ours, theirs, position_m, square_m2, station)
            if not model:
                continue
            east, north, up, model_ticks = model
            model_ticks -= (difference.rrc_ticks_ks * age_ms + _HALF_KS_MS) // _KS_MS
            ticks = wrap_ticks(ours.phase - theirs.phase - model_ticks + difference.delay_ticks)
            if difference.whole_ticks is None:
                # GLONASS's wavelengths differ, so its cycles must count from the code, and not from our wrap.
                clock = clocks.get(difference.group, wrap_ticks(ours.code - theirs.code - model_ticks))
                difference.whole_ticks = whole_cycles(wrap_ticks(ticks - clock), difference.half_khz)
            ticks -= difference.whole_ticks
            misfit_m = wrap_ticks(ticks - clocks.setdefault(difference.group, ticks)) * TICK_M
            weight = 1 / (difference.phase_m2 + ageing_m2)
            rows.append(Row(key, east, north, up, misfit_m, weight, weight))
        return rows

    def _model(
        self, ours: "Track", theirs: "Track", position_m: "Vector", square_m2: float, station: "Reference | None"
    ) -> "Model | None":
        """None if an end has no range fit."""
        fit = fit_of(self._view.fits, ours.key)
        base_fit = fit_of(station.fits, ours.key) if station else fit
        if not (fit and base_fit):
            return None
        t = fit.since_node_s(ours.seen_ms, ours.code_ms, ours.code)
        east, north, up = fit.east_gradient(t), fit.north_gradient(t), fit.up_gradient(t)
        east_m, north_m, up_m = position_m
        along_m = east * east_m + north * north_m + up * up_m
        theirs_ms = base_fit.whole_ms_of(theirs.code_ms, theirs.code)
        model_m = fit.beyond_m(base_fit, t, lead_s(ours, theirs, theirs_ms)) + along_m
        if square_m2 > _CURVED_M2:
            model_m += fit.curvature_m(square_m2, along_m)
        return east, north, up, fit.ticks - base_fit.ticks + round(model_m / TICK_M)

    def _newest_base_times(self) -> list[int]:
        """By system, since a lost message takes one system's signals with it."""
        newest_ms = [-1] * SYSTEM_COUNT
        for difference in self._in_order:
            base_ms, known_ms = difference.base_ms, newest_ms[system_of(difference.key)]
            if base_ms != known_ms and (known_ms < 0 or week_elapsed_ms(base_ms, known_ms) > 0):
                newest_ms[system_of(difference.key)] = base_ms
        return newest_ms

    def _start(self, key: int) -> Difference:
        ours, theirs, fit = self._rover.tracks[key], self._base.tracks[key], self._view.fits[satellite_of(key)]
        channel = fit.ephemeris.fields[CHANNEL] - 7 if system_of(key) == GLONASS else 0
        # A band's civil and P signals lie a quarter of a cycle apart, so each pairing has a clock of its own.
        group = 4 * band_kind(key) + bool(ours.signal & PRECISE) + 2 * bool(theirs.signal & PRECISE)
        return Difference(ours, theirs, group, carrier_half_khz(system_of(key), band_of(key), channel))


@inline
def delay_ratio(key: int) -> float:
    return ionosphere_ratio(system_of(key), band_of(key))


def by_satellite(rows: list[Row]) -> list[list[Row]]:
    satellites: dict[int, list[Row]] = {}
    for row in rows:
        satellites.setdefault(satellite_of(row.key), []).append(row)
    return [satellites[satellite] for satellite in sorted(satellites)]


def _cn0(track: "Track") -> int:
    is_codeless = track.cn0_dbhz and track.signal & PRECISE and system_of(track.key) != GLONASS
    return min(track.cn0_dbhz + _CODELESS_GAIN_DB, max(track.cn0_dbhz, 42)) if is_codeless else track.cn0_dbhz


@inline
def _stated_sigma(track: "Track") -> int:
    return track.signal >> PHASE_SIGMA_AT & 15


def _tracking_noise_m2(track: "Track", sine: float) -> float:
    """The receiver's own figure also shows a loop under strain, which C/N0 does not."""
    return max(_NOISE_M2 * noise_power(_cn0(track), sine), _STATED_STEP_M2 * _stated_sigma(track) ** 2)


def _is_sound(ours: "Track", theirs: "Track") -> bool:
    for track in (ours, theirs):
        is_weak = 0 < _cn0(track) < _WEAKEST_DBHZ or _stated_sigma(track) > _WORST_STATED_SIGMA
        if is_weak or track.phase < 0 or track.signal & HALF_CYCLE_OPEN:
            return False
    return True


@inline
def _began_ms(seen_ms: int, arc_ms: int) -> int:
    """When a track's smoothing began. A slip moves that, and so does a window that is full."""
    return (seen_ms - arc_ms) % WEEK_MS


@inline
def _arc_ms(base: "Receiver", track: "Track") -> int:
    """Over a radio, the rover's epoch often comes within the base's, whose last step is yet to be smoothed."""
    return track.smoothed_ms + (track.step_ms if base.is_in_epoch() and track.seen_ms == base.time_ms else 0)


@inline
def lead_s(ours: "Track", theirs: "Track", theirs_ms: int) -> float:
    """How much later the rover's signal left the satellite than the base's, whose code has these whole milliseconds."""
    return 1e-3 * (week_elapsed_ms(ours.seen_ms, theirs.seen_ms) - ours.code_ms + theirs_ms) - TICK_S * (
        ours.code - theirs.code
    )
