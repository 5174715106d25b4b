"""Integers that have been fixed: the position that they give, their test, and their extension to other signals."""

from ..compat import TYPE_CHECKING, const
from ..gnss import GLONASS, band_of, ionosphere_ratio, satellite_of, system_of
from ..solve.row import Row
from .screening import Screening

if TYPE_CHECKING:
    from ..solve.least_squares import Solution
    from .differences import Difference, Differences

# What a fixed solution needs. Fewer, and a wrong set of integers can fit as well as the right one.
_LEAST_SPARE_SATELLITES = const(1)
_LEAST_REDUNDANCY = const(2)
_ROWS_PER_OUTLIER = const(4)
_WORST_VARIANCE = const(5)
# A signal joins when it is this near to an integer twice in a row, and its prediction is this good.
_JOINING_CYCLES = 0.2
_JOINING_SIGMA_CYCLES = 0.17
# GLONASS's channel biases cancel if this many signals, at this spread of frequencies, are this near to integers.
_FEWEST_CHANNELS = const(4)
_LEAST_SPREAD_HALF_KHZ = const(4000)
_CANCELLED_CYCLES = 0.13
_PROOFS_NEEDED = const(3)
_IONOSPHERE_FROM_M2 = 1e-4  # Below this, which is about 10 km, an estimate of it would only add noise.


class Held:
    def __init__(self, differences: "Differences") -> None:
        self.was_refuted = False  # The last test found the integers at odds with each other.
        self.unit_variance = 1.0
        self._differences = differences
        self._glonass_proofs = 0

    def may_fix(self, key: int) -> bool:
        return system_of(key) != GLONASS or self._glonass_proofs >= _PROOFS_NEEDED

    def adopt(self, integers: "list[tuple[Difference, int]]") -> None:
        """A signal that has slipped since they were found is no longer among the differences."""
        self.release()
        for difference, cycles in integers:
            difference.held_cycles = cycles

    def release(self) -> None:
        for difference in self._differences.by_key.values():
            difference.held_cycles = difference.proposed_cycles = None

    def solve(self, rows: list[Row]) -> "Solution | None":
        """The way from the rows' position to the fixed one, if the held integers pass their test."""
        self.was_refuted, groups = False, self._fixed_groups(rows)
        screening = Screening(groups)
        solution, outliers = screening.solution, screening.outliers
        if not solution and not outliers:
            return None
        is_outvoted = _ROWS_PER_OUTLIER * len(outliers) > sum([len(group) for group in groups])
        if not solution or is_outvoted or screening.unit_variance > _WORST_VARIANCE:
            self.was_refuted = True
            self.release()
            return None
        for row in outliers:
            self._differences.by_key[row.key].held_cycles = None
        # With little left to compare, the wrong row may have been thrown out.
        if solution.redundancy < _LEAST_REDUNDANCY + len(outliers):
            self.was_refuted = bool(outliers)
            if outliers:
                self.release()
            return None
        self.unit_variance = screening.unit_variance
        return solution if screening.spare_satellites() >= _LEAST_SPARE_SATELLITES else None

    def extend(self, rows: list[Row], solution: "Solution") -> None:
        """Fix the signals that have risen or slipped, by rounding at the fixed position."""
        by_key, (x, y, z) = self._differences.by_key, solution.shift
        groups: dict[int, list[tuple[Difference, float, float]]] = {}
        for row in rows:
            difference = by_key[row.key]
            rest_m = row.misfit - row.east * x - row.north * y - row.up * z
            variance_m2 = 1 / row.weight + difference.ionosphere_m2
            groups.setdefault(difference.group, []).append((difference, rest_m, variance_m2))
        for members in groups.values():
            if any(difference.held_cycles is None for difference, _, _ in members):
                self._extend_group(members, sum(solution.variances()))

    def _extend_group(self, members: "list[tuple[Difference, float, float]]", position_m2: float) -> None:
        held = [
            (rest_m - d.held_cycles * d.cycle_m(), 1 / m2) for d, rest_m, m2 in members if d.held_cycles is not None
        ]
        best, best_m, best_m2 = min(members, key=_variance_of)
        anchors = held or [(best_m, 1 / best_m2)]  # Where none is held yet, the best signal defines the clock.
        weight = sum([each for _, each in anchors])
        clock_m = sum([offset_m * each for offset_m, each in anchors]) / weight
        if not self.may_fix(best.key):
            self._judge_glonass([(d, (rest_m - clock_m) / d.cycle_m()) for d, rest_m, _ in members])
            return
        for difference, rest_m, variance_m2 in members:
            if difference.held_cycles is None:
                cycles = (rest_m - clock_m) / difference.cycle_m()
                is_known = variance_m2 + 1 / weight + position_m2 < (_JOINING_SIGMA_CYCLES * difference.cycle_m()) ** 2
                nearest = round(cycles) if is_known and abs(cycles - round(cycles)) < _JOINING_CYCLES else None
                if nearest == difference.proposed_cycles:
                    difference.held_cycles = nearest
                difference.proposed_cycles = nearest

    def _judge_glonass(self, floats: "list[tuple[Difference, float]]") -> None:
        """Unlike receivers delay each channel differently, and their double differences are then no integers."""
        frequencies = [difference.half_khz for difference, _ in floats]
        if len(floats) >= _FEWEST_CHANNELS and max(frequencies) - min(frequencies) >= _LEAST_SPREAD_HALF_KHZ:
            square = sum([(cycles - round(cycles)) ** 2 for _, cycles in floats]) / (len(floats) - 1)
            self._glonass_proofs = self._glonass_proofs + 1 if square < _CANCELLED_CYCLES**2 else 0

    def _fixed_groups(self, rows: list[Row]) -> list[list[Row]]:
        by_key, fixed, is_far = self._differences.by_key, [], False
        groups: dict[int, list[Row]] = {}
        for row in rows:
            difference = by_key[row.key]
            if difference.held_cycles is not None:
                misfit_m = row.misfit - difference.held_cycles * difference.cycle_m()
                weight = 1 / (1 / row.weight + difference.ionosphere_m2)
                fixed.append(Row(row.key, row.east, row.north, row.up, misfit_m, weight, weight))
                groups.setdefault(difference.group, []).append(fixed[-1])
                is_far = is_far or difference.ionosphere_m2 > _IONOSPHERE_FROM_M2
        if is_far:
            self._take_ionosphere_out(fixed)
        return list(groups.values())

    def _take_ionosphere_out(self, rows: list[Row]) -> None:
        """Two fixed bands of a satellite measure it. That is weighed against how large it is likely to be."""
        by_key = self._differences.by_key
        pairings: dict[tuple[int, int], list[tuple[list[Row], float]]] = {}
        for bands in by_satellite(rows):
            if len(bands) > 1:
                first, last = bands[0], bands[-1]
                delay_m = (first.misfit - last.misfit) / (delay_ratio(last.key) - delay_ratio(first.key))
                pairings.setdefault((by_key[first.key].group, by_key[last.key].group), []).append((bands, delay_m))
        for satellites in pairings.values():
            clocks_m = sum([delay_m for _, delay_m in satellites]) / len(satellites)
            for bands, delay_m in satellites:
                one, other = by_key[bands[0].key], by_key[bands[-1].key]
                measured_m2 = (one.noise_m2 + other.noise_m2) / (delay_ratio(other.key) - delay_ratio(one.key)) ** 2
                gain = one.ionosphere_m2 / (one.ionosphere_m2 + measured_m2)
                for row in bands:
                    row.misfit += gain * (delay_m - clocks_m) * delay_ratio(row.key)


def delay_ratio(key: int) -> float:
    return ionosphere_ratio(system_of(key), band_of(key))


def by_satellite(rows: list[Row]) -> list[list[Row]]:
    satellites: dict[int, list[Row]] = {}
    for row in rows:
        satellites.setdefault(satellite_of(row.key), []).append(row)
    return [satellites[satellite] for satellite in sorted(satellites)]


def _variance_of(member: "tuple[Difference, float, float]") -> float:
    _, _, variance_m2 = member
    return variance_m2
