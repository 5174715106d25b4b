"""The baseline from a second antenna on the vehicle, at the epochs that both receivers share."""

from math import atan2, degrees, sqrt

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import GLONASS, TICK_M, satellite_of, system_of, wrap_ticks
from ..common.gpstime import elapsed_ms
from ..solve.raim import robust_solve
from ..solve.row import Row
from ..track.noise import code_variance_m2
from .differences import lead_s
from .resolver import Resolver

if TYPE_CHECKING:
    from ..common.numeric import Vector
    from ..settings import Settings
    from ..track.receiver import Receiver
    from ..track.sky_view import SkyView
    from .searcher import Start

    Baseline = tuple[Vector, Vector, float]  # with its sigmas, and the vehicle's heading in degrees

_SAME_EPOCH_MS = const(25)
_LONGEST_LAG_MS = const(250)  # A baseline that came too late for its own fix is carried on to the next.
_PRIOR_CAUTION = const(2)
_LEAST_FACTOR = 0.5
_CHANNEL_BIAS_M2 = 0.6
_LENGTH_SLACK_M = 0.03  # A tape measure does not find the antennas' phase centres.
_LENGTH_SIGMAS = const(3)


class Heading:
    def __init__(self, settings: "Settings", view: "SkyView", base: "Receiver") -> None:
        self.resolver = Resolver(view, base, _SAME_EPOCH_MS, settings.rtk_signals)
        self._view, self._rover, self._length_m = view, view.rover, settings.baseline_m
        self.is_of_moving_base: bool = settings.moving_base  # The second antenna takes the base's input.
        self.second_receiver, self._offset_deg = base, settings.heading_offset_deg
        self._waiting: tuple[int, Vector] | None = None  # the rover's time and velocity, until the base's has come
        self._solved: list[tuple[int, Vector]] = []  # the last two, if they followed each other

    def solve(self, velocity_m_s: "Vector", is_at_once: bool) -> "Baseline | None":
        """For an epoch with a valid position. None unless the integers are fixed. `is_at_once` if it may search now."""
        now_ms, earlier, baseline_m = self._rover.time_ms, self._solved, None
        if self._waiting:  # The base has missed an epoch.
            earlier = self._solved = []
        self._waiting = now_ms, velocity_m_s
        self.note_base_epoch(is_at_once)
        sigmas_m = [sqrt(variance) for variance in self.resolver.variances_m2]
        if not self._waiting and self._solved:
            _, baseline_m = self._solved[-1]
        elif self._waiting and len(earlier) == 2:
            (first_ms, first_m), (last_ms, last_m) = earlier
            if 0 < elapsed_ms(now_ms, last_ms) <= _LONGEST_LAG_MS:
                share = elapsed_ms(now_ms, last_ms) / elapsed_ms(last_ms, first_ms)
                steps_m = [share * (last - first) for first, last in zip(first_m, last_m)]
                east, north, up = [last + step for last, step in zip(last_m, steps_m)]
                baseline_m = east, north, up
                sigmas_m = [2 * sigma + abs(step) / 2 for sigma, step in zip(sigmas_m, steps_m)]
        if not baseline_m:
            return None
        (east_m, north_m, _), (east, north, up) = baseline_m, sigmas_m
        return baseline_m, (east, north, up), (degrees(atan2(east_m, north_m)) - self._offset_deg) % 360

    def note_base_epoch(self, is_at_once: bool = False) -> None:
        if not self._waiting:
            return
        time_ms, velocity_m_s = self._waiting
        if time_ms == self._rover.time_ms and abs(elapsed_ms(time_ms, self.second_receiver.time_ms)) <= _SAME_EPOCH_MS:
            self._waiting, baseline_m = None, self._fix_baseline(velocity_m_s, is_at_once)
            self._solved = self._solved[-1:] + [(time_ms, baseline_m)] if baseline_m else []

    def _fix_baseline(self, velocity_m_s: "Vector", is_at_once: bool) -> "Vector | None":
        resolver = self.resolver
        # The receivers sample up to milliseconds apart, in which the vehicle moves by centimetres.
        apart_s = self._sampled_apart_s()
        east, north, up = [apart_s * speed for speed in velocity_m_s]
        rows = resolver.measure((east, north, up), 0.0, None)
        solution = resolver.fixed_solution(rows)
        prior = self._code_prior(rows) if rows and resolver.is_search_due() else None
        if prior and solution:
            resolver.start_check(rows, solution, prior)
        elif prior and resolver.start_search(rows, prior, prior, is_at_once, self._length_m):
            solution = resolver.fixed_solution(rows)
        if not solution:
            return None
        miss_m = abs(sqrt(sum([axis * axis for axis in solution.shift])) - self._length_m)
        if self._length_m and miss_m > _LENGTH_SLACK_M + _LENGTH_SIGMAS * sqrt(max(resolver.variances_m2)):
            resolver.held.refute()
            return None
        return solution.shift if resolver.is_sure() else None

    def _sampled_apart_s(self) -> float:
        for ours in self._view.visible():
            theirs = self.second_receiver.tracks.get(ours.key)
            if theirs and theirs.seen_ms == self.second_receiver.time_ms:
                theirs_ms = self._view.fits[satellite_of(ours.key)].whole_ms_of(theirs.code_ms, theirs.code)
                return lead_s(ours, theirs, theirs_ms)
        return 0.0

    def _code_prior(self, rows: list[Row]) -> "Start | None":
        """The baseline from the smoothed codes, and from its length where that is known."""
        groups: dict[int, list[Row]] = {}
        clocks: dict[int, int] = {}
        for difference, row in self.resolver.pairs(rows):
            ours, theirs = difference.at_rover, difference.at_base
            ticks = wrap_ticks(
                ours.code - theirs.code - wrap_ticks(ours.phase - theirs.phase - (difference.whole_ticks or 0))
            )
            beyond_m = wrap_ticks(ticks - clocks.setdefault(difference.group, ticks)) * TICK_M
            variance_m2 = code_variance_m2(ours, -row.up) + code_variance_m2(theirs, -row.up)
            weight = 1 / (variance_m2 + _CHANNEL_BIAS_M2 * (system_of(row.key) == GLONASS))
            misfit_m = row.misfit + beyond_m + ours.lag_m() - theirs.lag_m()
            groups.setdefault(difference.group, []).append(
                Row(row.key, row.east, row.north, row.up, misfit_m, weight, weight)
            )
        test = robust_solve(list(groups.values()), _LEAST_FACTOR)
        if not test or test.remaining_redundancy() < 1:
            return None
        variances_m2 = [_PRIOR_CAUTION * variance for variance in test.solution.variances()]
        length_m2 = self._length_m * self._length_m / 2
        shares = [length_m2 / (length_m2 + variance) if length_m2 else 1.0 for variance in variances_m2]
        east, north, up = [share * axis for share, axis in zip(shares, test.solution.shift)]
        east_m2, north_m2, up_m2 = [share * variance for share, variance in zip(shares, variances_m2)]
        return (east, north, up), (east_m2, north_m2, up_m2)
