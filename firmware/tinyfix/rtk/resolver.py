"""From single differences to a fixed position: the steps that RTK and heading share."""

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import GLONASS, system_of
from ..common.gpstime import elapsed_ms
from .acceptance import Acceptance
from .differences import Differences
from .extension import Extension, candidates
from .held import Held
from .searcher import Searcher

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..common.numeric import Vector
    from ..correct.source import Reference
    from ..solve.least_squares import Solution
    from ..solve.row import Row
    from ..track.receiver import Receiver
    from ..track.sky_view import SkyView
    from .evidence import Proposal
    from .searcher import FloatPosition, Pairs, Start

_OFTEN_MS = const(900)
_SELDOM_MS = const(5000)  # for what changes only as the sky does
_OLDEST_BASE_MS = const(5000)  # for a search
# The float filter's work grows with the cube of its ambiguities.
_SEARCH_AMBIGUITIES = const(18)
_CHECK_AMBIGUITIES = const(12)
_CHECK_SIGNALS = const(16)
# Beside held integers, a float solution that never saw them is updated this often, and must agree with them.
_CHECK_EVERY_MS = const(9900)
_DISAGREEING_VARIANCES = const(64)
_PATIENT_CHECKS = const(2)  # So many in a row must disagree.
# The error that is stated for a fixed position.
_FLOOR_M2 = 6e-5  # of each axis: antennas' phase centres and multipath, which no residual shows
_TROPOSPHERE_GAIN = const(4)  # A wrong zenith delay goes into the height.
_HIDDEN_SIGMAS = const(3)
_WORST_ACROSS_M = 0.035
_WORST_UP_M = 0.07


class Resolver:
    def __init__(self, view: "SkyView", base: "Receiver", longest_age_ms: int, most_signals: int) -> None:
        self.differences = Differences(view, base, longest_age_ms, most_signals)
        self.held = Held(self.differences)
        self.work: Iterator[None] | None = None  # the search in progress, which the schedule advances
        self.variances_m2 = 0.0, 0.0, 0.0  # of the latest fixed solution
        self.fasf_fixes = self.lambda_fixes = self.refusals = self.checks = 0
        self._rover = rover = view.rover
        self._extension = Extension()
        self._acceptance = Acceptance()
        self._searcher: Searcher | None = None
        self._is_fixed = self._is_checking = False
        self._disagreements = self._redundancy = self._variances_ms = 0
        self._solved_ms = rover.time_ms
        self._chosen_ms = self._extended_ms = self._searched_ms = self._weighed_ms = rover.time_ms - _SELDOM_MS
        self._checked_ms = rover.time_ms - _CHECK_EVERY_MS

    def reset(self, base: "Receiver") -> None:
        """For another base."""
        self.differences.follow_station(base)
        self.work, self._searcher, self._extension = None, None, Extension()

    def measure(self, position_m: "Vector", distance_km: float, station: "Reference | None") -> "list[Row]":
        """The epoch's rows, if there is a use for them.

        With no `station`, the base rides on the vehicle, and the position is a baseline.
        """
        self.differences.drop_slipped()
        if self._is_due(self._chosen_ms, _SELDOM_MS if self._is_fixed and self.differences.is_full() else _OFTEN_MS):
            self._chosen_ms = self._rover.time_ms
            self.differences.choose(distance_km, station)
        is_needed = self.held.has_any() or self.is_search_due() or (self._searcher and self._searcher.proposal)
        return self.differences.rows(position_m, station) if is_needed else []

    def fixed_solution(self, rows: "list[Row]") -> "Solution | None":
        """Test the held integers on this epoch, and extend them now and then. If they fail, judge a proposal."""
        step_ms, self._solved_ms = abs(elapsed_ms(self._rover.time_ms, self._solved_ms)), self._rover.time_ms
        solution = self.held.solve(rows, step_ms)
        if solution and self._is_due(self._extended_ms, _OFTEN_MS):
            self._extended_ms = self._rover.time_ms
            self._extension.extend(candidates(self.pairs(rows), solution, self.differences.by_key))
        if self._searcher and self._searcher.proposal:
            proposal, self._searcher.proposal = self._searcher.proposal, None
            solution = solution or self._judge(proposal, rows)
        was_fixed, self._is_fixed = self._is_fixed, bool(solution)
        if solution:
            if not was_fixed or self._extended_ms == self._solved_ms or solution.redundancy != self._redundancy:
                self._weigh(solution)
            if not self._is_checking:
                self.work = self._searcher = None
        return solution

    def has_weighed(self) -> bool:
        """Whether this epoch has worked the variances out anew."""
        return self._variances_ms == self._solved_ms

    def is_sure(self) -> bool:
        """Whether the latest fixed solution is good enough to be called fixed. Poor geometry or an old base is not."""
        east_m2, north_m2, up_m2 = self.variances_m2
        return east_m2 + north_m2 < _WORST_ACROSS_M**2 and up_m2 < _WORST_UP_M**2

    def is_search_due(self) -> bool:
        is_fresh = abs(self.differences.age_ms()) <= _OLDEST_BASE_MS
        if self._is_fixed:
            return is_fresh and not self.work and self._is_due(self._checked_ms, _CHECK_EVERY_MS)
        return is_fresh and (self._is_checking or not self.work) and self._is_due(self._searched_ms, _OFTEN_MS)

    def start_search(
        self, rows: "list[Row]", prior: "Start", later_prior: "Start", is_at_once: bool, length_m: float = 0.0
    ) -> bool:
        """FASF runs first, and `is_at_once` if the epoch has time for it. The rest becomes `work`.

        The float filter starts from `prior` too, and then takes `later_prior`, which must owe nothing to it.
        True if there is a proposal already.
        """
        if not self._searcher or self._is_checking:
            self._searcher = Searcher(self.differences, self._extension, _SEARCH_AMBIGUITIES)
        self._searched_ms, self._is_checking, pairs = self._rover.time_ms, False, self.pairs(rows)
        quick = self._searcher.quick_search(pairs, prior, length_m)
        for _ in quick if is_at_once else ():
            pass
        self.work = _in_turn(quick, self._searcher.float_search(pairs, prior, later_prior, self._rover.time_ms))
        return bool(self._searcher.proposal)

    def start_check(self, rows: "list[Row]", solution: "Solution", code_prior: "Start") -> None:
        """For a fixed epoch in which a search is due."""
        if not self._searcher:
            self._searcher, self._disagreements = Searcher(self.differences, self._extension, _CHECK_AMBIGUITIES), 0
        self._checked_ms, self._is_checking = self._rover.time_ms, True
        # The others would only take heap while the check waits for its slices.
        pairs = [(difference, row) for difference, row in self.pairs(rows) if difference.place < _CHECK_SIGNALS]
        self.work = self._check(self._searcher, pairs, solution.shift, code_prior)

    def take_float_position(self) -> "FloatPosition | None":
        if not self._searcher:
            return None
        position, self._searcher.float_position = self._searcher.float_position, None
        return position

    def pairs(self, rows: "list[Row]") -> "Pairs":
        return [(self.differences.by_key[row.key], row) for row in rows]

    def _check(self, searcher: Searcher, pairs: "Pairs", fixed_m: "Vector", prior: "Start") -> "Iterator[None]":
        floats = yield from searcher.update_floats(pairs, prior, prior, self._checked_ms)
        if floats and floats.shift_m:
            squares = [(a - b) ** 2 / m2 for a, b, m2 in zip(fixed_m, floats.shift_m, floats.variances_m2)]
            self._disagreements = self._disagreements + 1 if max(squares) > _DISAGREEING_VARIANCES else 0
            self.checks += 1
            if self._disagreements >= _PATIENT_CHECKS:
                self.held.refute()

    def _judge(self, proposal: "Proposal", rows: "list[Row]") -> "Solution | None":
        """The integers must fit this epoch, and the other signals add their evidence to the search's."""
        integers, earlier, now_ms = proposal.proposed, self.held.integers(), self._rover.time_ms
        self.held.adopt(integers)
        count, solution = len(self.held.integers()), self.held.solve(rows, 0)
        if solution and len(self.held.integers()) == count:
            groups = candidates(self.pairs(rows), solution, self.differences.by_key)
            has_glonass = any(system_of(difference.key) == GLONASS for difference, _ in integers)
            evidence = proposal.own_evidence + self._extension.testimony(groups, has_glonass, proposal.suspect_part)
            if self._acceptance.accepts(integers, evidence, now_ms):
                if has_glonass:
                    self._extension.trust_glonass()
                self._extension.extend(groups)
                self._extended_ms, self._acceptance, self._is_checking = now_ms, Acceptance(), False
                self.fasf_fixes += proposal.is_by_fasf
                self.lambda_fixes += not proposal.is_by_fasf
                return solution
        self.held.adopt(earlier)
        self.refusals += 1
        return None

    def _weigh(self, solution: "Solution") -> None:
        """Once a second, and when the signals change. What the residuals could not show sets a floor."""
        self._redundancy, self._variances_ms = solution.redundancy, self._solved_ms
        is_due = self._is_due(self._weighed_ms, _SELDOM_MS) or self.differences.age_ms() > _OLDEST_BASE_MS
        self._weighed_ms = self._rover.time_ms if is_due else self._weighed_ms
        growth = 1 + self.held.drift_factor / solution.variance_factor
        east_m2, north_m2, up_m2 = [_FLOOR_M2 + growth * variance for variance in solution.variances()]
        up_m2 += _TROPOSPHERE_GAIN * self.differences.troposphere_m2
        across_m, up_m = self.held.hidden_error_m(solution, is_due)
        least_m2 = (across_m / _HIDDEN_SIGMAS) ** 2 / 2
        self.variances_m2 = max(east_m2, least_m2), max(north_m2, least_m2), max(up_m2, (up_m / _HIDDEN_SIGMAS) ** 2)

    def _is_due(self, last_ms: int, every_ms: int) -> bool:
        return not 0 <= elapsed_ms(self._rover.time_ms, last_ms) < every_ms


def _in_turn(first: "Iterator[None]", second: "Iterator[None]") -> "Iterator[None]":
    yield from first
    yield from second
