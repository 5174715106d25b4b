"""Runs the engine, and keeps of each epoch what a backward pass needs."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tinyfix.fix import RTK_FIXED, Fix, is_valid
from tinyfix.fuse.filter import prior_of
from tinyfix.harness.records import END
from tinyfix.harness.replay import Replay
from tinyfix.rtk.differences import Difference
from tinyfix.rtk.rover import doubts_the_base
from tinyfix.sky.anchor import Anchor
from tinyfix.sky.fixed import METRE
from tinyfix.solve.row import Row

from ..geodesy import Vector
from ..inputs.feed import Delivery

if TYPE_CHECKING:
    from tinyfix.correct.source import Reference

NUMBERS_PER_SIGNAL = 9


@dataclass(slots=True)
class Place:
    ecef_m: Vector
    variances_m2: Vector  # east, north and up


@dataclass(slots=True)
class Carriers:
    """One epoch's single differences, about a position."""

    anchor: Anchor
    about_m: Vector  # from the anchor
    base: object  # It is another one when the base states another position.
    arcs: list[Difference]
    numbers: "array[float]"  # for each: its row's five, and its own four
    held_cycles: list[int | None]
    age_ms: int
    distance_km: float
    troposphere_m2: float


@dataclass(slots=True)
class Moment:
    fix: Fix
    time_ms: int
    filtered: Place  # the filter's own, which the output follows slowly
    place: Place  # the best that is known
    predicted: Place | None  # by the motion alone, from the moment before
    carriers: Carriers | None
    is_fixed: bool


class ForwardPass(Replay):
    def __init__(self, changes: dict[str, Any]) -> None:
        super().__init__(changes)
        self.moments: list[Moment] = []
        self._fixes: list[tuple[Fix, Any]] = []
        self._predicted: Place | None = None
        self._carriers: Carriers | None = None
        navigator: Any = self.engine.navigator
        self._follow_motion, navigator.estimate.follow_motion = navigator.estimate.follow_motion, self._note_motion
        self._make_fix, navigator.report.make_fix = navigator.report.make_fix, self._note_fix
        if navigator.rtk:
            resolver = navigator.rtk.rover.resolver
            self._measure, resolver.measure = resolver.measure, self._note_carriers

    def play(self, deliveries: Iterable[Delivery]) -> bytes:
        """Gives the summary's line."""
        for channel, data, _ in deliveries:
            self.take(channel, data)
        return self.take(END, b"")

    def sentences(self) -> Iterator[bytes]:
        """Of the fixes as they are now."""
        for fix, base in self._fixes:
            yield super()._write(fix, base)

    def _write(self, fix: Fix, base: Any) -> bytes:
        self._fixes.append((fix, base))
        return b""

    def _place(self) -> Place | None:
        anchor, filter = self.engine.view.anchor, self.engine.navigator.estimate.filter
        if not anchor:
            return None
        east_m2, north_m2, up_m2 = prior_of(filter).prior_m2
        return Place(ecef_m(anchor, filter.position_m()), (east_m2, north_m2, up_m2))

    def _note_motion(self, is_thorough: bool) -> None:
        self._follow_motion(is_thorough)
        self._predicted, self._carriers = self._place(), None

    def _note_carriers(self, position_m: Vector, distance_km: float, station: "Reference") -> list[Row]:
        rows: list[Row] = self._measure(position_m, distance_km, station)
        rtk, anchor = self.engine.navigator.rtk, self.engine.view.anchor
        assert rtk and anchor
        differences, numbers, arcs = rtk.rover.resolver.differences, array("f"), []
        for row in rows or differences.rows(position_m, station):
            arcs.append(arc := differences.by_key[row.key])
            numbers.extend((row.east, row.north, row.up, row.misfit, row.weight))
            numbers.extend((arc.noise_m2, arc.ionosphere_m2, arc.phase_m2, arc.place))
        facts = differences.age_ms(), distance_km, differences.troposphere_m2
        self._carriers = Carriers(anchor, position_m, station.anchor, arcs, numbers, [], *facts)
        return rows

    def _note_fix(self, *arguments: Any) -> Fix:
        fix: Fix = self._make_fix(*arguments)
        place, carriers, rtk = self._place(), self._carriers, self.engine.navigator.rtk
        # While the base seems to have moved, or a spoofer to be about, integers that fit prove nothing.
        if fix.spoofing or (rtk and doubts_the_base(rtk.rover)):
            carriers = None
        if carriers and fix.quality == RTK_FIXED:
            carriers.held_cycles = [arc.held_cycles for arc in carriers.arcs]
        if place:
            predicted = self._predicted if is_valid(fix.quality) and not fix.spoofing else None
            is_fixed = fix.quality == RTK_FIXED
            self.moments.append(Moment(fix, self.engine.rover.time_ms, place, place, predicted, carriers, is_fixed))
        self._predicted = self._carriers = None
        return fix


def ecef_m(anchor: Anchor, position_m: Iterable[float]) -> Vector:
    x, y, z = (axis / METRE for axis in anchor.ecef_of(*position_m))
    return x, y, z
