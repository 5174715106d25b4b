"""Carries fixed integers back in time, with the engine's own tests, and holds them against the forward pass's."""

import math
from copy import copy
from types import SimpleNamespace
from typing import Any

from tinyfix.common.gpstime import WEEK_MS
from tinyfix.common.space import plus
from tinyfix.rtk.differences import Difference
from tinyfix.rtk.resolver import Resolver
from tinyfix.solve.row import Row

from ..geodesy import Vector, local_axes, local_offset, to_geodetic
from .moments import NUMBERS_PER_SIGNAL, Carriers, Moment, Place, ecef_m

_AGREEING_EPOCHS = 10  # Integers go beyond the forward pass's only once they have agreed with it for so long.
# Two fixed positions from the same phases that lie further apart have different integers.
_DISAGREEING_ACROSS_M = 0.06
_DISAGREEING_UP_M = 0.12
_CONTRADICTION_SIGMAS = 6  # of a position that is not fixed


class BackwardPass:
    def __init__(self) -> None:
        self.gained = self.disputed = 0  # epochs
        self._rover, self._base = SimpleNamespace(time_ms=0), SimpleNamespace(time_ms=0)
        self._agreements = 0
        self._start_anew(None)

    def run(self, moments: list[Moment]) -> None:
        """Changes the moments' places, and whether they are fixed."""
        carried: list[tuple[Moment, Place]] = []  # since the directions last agreed, each with its former place
        for moment in reversed(moments):
            carriers = moment.carriers
            if not carriers:
                continue
            rows = self._load(moment.time_ms, carriers)
            found = self._solve(carriers, rows)
            if not found and moment.is_fixed:
                self._adopt(carriers)
                carried = []
            elif found and moment.is_fixed and self._resolver.is_sure():
                east_m, north_m, up_m = apart_m(found.ecef_m, moment.place.ecef_m)
                if math.hypot(east_m, north_m) < _DISAGREEING_ACROSS_M and abs(up_m) < _DISAGREEING_UP_M:
                    self._agreements, carried = self._agreements + 1, []
                else:
                    self._dispute(moment, (east_m, north_m, up_m), carried)
            elif found and not moment.is_fixed and self._agreements >= _AGREEING_EPOCHS:
                if contradicts(found, moment.place, _CONTRADICTION_SIGMAS):
                    self._start_anew(carriers.base)
                elif sum(found.variances_m2) < sum(moment.place.variances_m2) or self._resolver.is_sure():
                    carried.append((moment, moment.place))
                    moment.place, moment.is_fixed = found, self._resolver.is_sure()
                    self.gained += moment.is_fixed

    def _start_anew(self, base: object) -> None:
        view: Any = SimpleNamespace(rover=self._rover)
        self._resolver, self._base_place = Resolver(view, self._base, 0, 0), base  # type: ignore[arg-type]
        self._copies: dict[int, Difference] = {}  # by the identity of the forward pass's
        self._agreements = 0

    def _load(self, time_ms: int, carriers: Carriers) -> list[Row]:
        """The resolver is told a time that runs the other way."""
        self._rover.time_ms, self._base.time_ms = -time_ms % WEEK_MS, (-time_ms - carriers.age_ms) % WEEK_MS
        if carriers.base is not self._base_place:
            self._start_anew(carriers.base)
        differences, rows = self._resolver.differences, []
        differences.distance_km, differences.troposphere_m2 = carriers.distance_km, carriers.troposphere_m2
        for index, arc in enumerate(carriers.arcs):
            own = self._copies.get(id(arc))
            if not own:
                own = self._copies[id(arc)] = copy(arc)
                own.held_cycles = own.proposed_cycles = None
            numbers = carriers.numbers[NUMBERS_PER_SIGNAL * index : NUMBERS_PER_SIGNAL * (index + 1)]
            east, north, up, misfit_m, weight, own.noise_m2, own.ionosphere_m2, own.phase_m2, place = numbers
            own.place, differences.by_key[arc.key] = int(place), own
            rows.append(Row(arc.key, east, north, up, misfit_m, weight, weight))
        return rows

    def _solve(self, carriers: Carriers, rows: list[Row]) -> Place | None:
        solution = self._resolver.fixed_solution(rows)
        if not solution:
            return None
        east_m, north_m, up_m = plus(carriers.about_m, solution.shift)
        return Place(ecef_m(carriers.anchor, (east_m, north_m, up_m)), self._resolver.variances_m2)

    def _adopt(self, carriers: Carriers) -> None:
        """Each set of integers has an offset of its own, so none of the old may stay."""
        for own in self._copies.values():
            own.held_cycles = None
        pairs = zip(carriers.arcs, carriers.held_cycles, strict=True)
        self._resolver.held.adopt([(self._copies[id(arc)], cycles) for arc, cycles in pairs if cycles is not None])
        self._agreements = 0

    def _dispute(self, moment: Moment, between_m: Vector, carried: list[tuple[Moment, Place]]) -> None:
        """One of the two is wrong. Nor are the epochs believed that these integers have fixed on their way here."""
        east_m2, north_m2, up_m2 = plus(moment.place.variances_m2, [each * each for each in between_m])
        moment.place, moment.is_fixed = Place(moment.place.ecef_m, (east_m2, north_m2, up_m2)), False
        self.disputed, self._agreements = self.disputed + 1, 0
        while carried:
            later, place = carried.pop()
            self.gained -= later.is_fixed
            later.place, later.is_fixed = place, False


def apart_m(first_m: Vector, second_m: Vector) -> Vector:
    """East, north and up."""
    return local_offset(first_m, second_m, local_axes(*to_geodetic(second_m)[:2]))


def contradicts(first: Place, second: Place, sigmas: float) -> bool:
    axes = zip(apart_m(first.ecef_m, second.ecef_m), first.variances_m2, second.variances_m2, strict=True)
    return any(each_m * each_m > sigmas * sigmas * (own_m2 + other_m2) for each_m, own_m2, other_m2 in axes)
