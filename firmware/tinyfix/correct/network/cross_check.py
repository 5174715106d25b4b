"""Reference stations check each other's stated positions.

1. `_shifts`: each station's corrections, less the mean of all stations', are solved for a position.
2. Those shifts are averaged over some minutes.
3. `_worst`: each is held against what the other stations predict for its place. The one that fits least
   is left out if it fails, and the rest are tested again. Of two that disagree, neither can be blamed.
"""

from math import sqrt

from ...common.compat import TYPE_CHECKING, const
from ...common.gnss import band_kind, satellite_of
from ...common.gpstime import elapsed_ms
from ...solve.least_squares import solve
from ...solve.row import Row
from .kriging import leave_one_out

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ...track.sky_view import SkyView
    from .member import Member

_EVERY_MS = const(10000)
_AVERAGING_MS = const(300000)
_NOISE_LASTS_MS = const(100000)  # Smoothed code has no new noise to average sooner.
_LEAST_REDUNDANCY = const(1)
_RANGE_M2 = 0.02  # The noise that lasts, of one station's correction.
_FIRST_RANGE_M2 = 0.04  # This much more is in a single look.
# The variances are upper bounds: real stations up to 160 km apart stay under a tenth of this. Leaving a sound
# station out costs little, since the others cover for it.
_FAILING_VARIANCES = const(5)
_CLEARING_SHARE = 0.5  # A station that has failed must come this much below the limits.
_LEAST_M2 = 0.5
_FEWEST_TO_BLAME = const(3)


class CrossCheck:
    def __init__(self) -> None:
        self.misplaced_m: dict[int, float] = {}  # by station: how far it is from where the others put it
        self.left_out: set[int] = set()
        self._shifts_m: dict[int, list[float]] = {}
        self._members: list[object] = []
        self._checked_ms: int | None = None
        self._averaged_ms = 0

    def run(self, stations: "list[Member]", values: list[dict[int, float]], view: "SkyView", now_ms: int) -> None:
        # A station gets a new `check` when it states another position.
        members: list[object] = [station.check for station in stations]
        step_ms = (
            0 if self._checked_ms is None or members != self._members else abs(elapsed_ms(now_ms, self._checked_ms))
        )
        if len(stations) < 2 or 0 < step_ms < _EVERY_MS:
            return
        found = _shifts(stations, values, view)
        if not found:
            return
        shifts_m, cofactors = found
        self._members, self._checked_ms = members, now_ms
        self._averaged_ms = min(self._averaged_ms + step_ms, _AVERAGING_MS) if step_ms else 0
        gain = step_ms / (self._averaged_ms + step_ms) if step_ms else 1.0
        self._shifts_m = {
            number: [old + gain * (new - old) for old, new in zip(self._shifts_m.get(number, shift_m), shift_m)]
            for number, shift_m in shifts_m.items()
        }
        self._judge(list(stations), cofactors)

    def _judge(self, stations: "list[Member]", cofactors: "Sequence[float]") -> None:
        blamed: dict[int, float] = {}
        disputed: dict[int, float] = {}
        while len(stations) >= 2 and not disputed:
            squares, length_m2, worst = self._worst(stations, cofactors)
            share = _CLEARING_SHARE if worst.number in self.misplaced_m else 1.0
            if squares < share * _FAILING_VARIANCES or length_m2 < share * _LEAST_M2:
                break
            if len(stations) < _FEWEST_TO_BLAME:
                disputed = {station.number: sqrt(length_m2) for station in stations}
            else:
                blamed[worst.number] = sqrt(length_m2)
                stations.remove(worst)
        # A station keeps its blame for as long as too few others are there to clear it.
        for number in self.left_out:
            if number in disputed or number not in self._shifts_m:
                blamed[number], disputed = self.misplaced_m[number], {}
        self.left_out, self.misplaced_m = set(blamed), blamed
        self.misplaced_m.update(disputed)

    def _worst(self, stations: "list[Member]", cofactors: "Sequence[float]") -> "tuple[float, float, Member]":
        """Its normalised square, and its squared distance from the others' prediction."""
        noise_m2 = _RANGE_M2 + _FIRST_RANGE_M2 * _NOISE_LASTS_MS / (_NOISE_LASTS_MS + self._averaged_ms)
        tests = leave_one_out([station.place_km for station in stations], [noise_m2] * len(stations))
        worst = -1.0, 0.0, stations[0]
        for station, (weights, variance_m2) in zip(stations, tests):
            misses_m = [
                sum([weight * self._shifts_m[other.number][axis] for weight, other in zip(weights, stations)])
                for axis in range(3)
            ]
            squares = sum([miss * miss / cofactor for miss, cofactor in zip(misses_m, cofactors)]) / variance_m2
            worst = max(worst, (squares, sum([miss * miss for miss in misses_m]), station), key=lambda each: each[0])
        return worst


def _shifts(
    stations: "list[Member]", values: list[dict[int, float]], view: "SkyView"
) -> "tuple[dict[int, list[float]], Sequence[float]] | None":
    """On the satellites that all have. With them come the squared dilutions of precision."""
    shared = [lead.key for lead in view.visible() if all(lead.key in each for each in values)]
    shifts_m = {}
    for station, own in zip(stations, values):
        groups: dict[int, list[Row]] = {}
        for key in shared:
            east, north, up = view.fits[satellite_of(key)].direction()
            misfit_m = own[key] - sum([each[key] for each in values]) / len(values)
            weight = min(2 * up, 1.0) ** 2  # Below 30 degrees, multipath and the atmosphere grow.
            groups.setdefault(band_kind(key), []).append(Row(key, east, north, up, misfit_m, weight, weight))
        solution = solve(groups.values())
        if not solution or solution.redundancy < _LEAST_REDUNDANCY:
            return None
        shifts_m[station.number], cofactors = list(solution.shift), solution.variances()
    return shifts_m, cofactors
