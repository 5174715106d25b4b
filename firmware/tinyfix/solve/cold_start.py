"""A first position, good to some tens of metres, from the Earth's centre and in plain floats."""

from math import sqrt

from ..compat import TYPE_CHECKING, const
from ..gnss import NO_WHOLE_MS, TICK_M
from ..sky.anchor import Anchor
from ..sky.fixed import METRE
from ..sky.orbit import state_at_transmission
from .algebra import solve
from .integrity import robust_solve

if TYPE_CHECKING:
    from ..sky.ephemeris import EphemerisStore
    from .algebra import Row
    from .receiver import Track

    Sphere = tuple[float, float, float, float, Track]  # a satellite's ECEF position, and the range to it

_ENOUGH = const(12)
_CLEAN_SPREAD_M2 = 1e6
_LEAST_SPARE = const(2)  # with so many satellites to spare, each constellation gets a clock of its own


def first_anchor(tracks: "list[Track]", store: "EphemerisStore") -> Anchor | None:
    known = [(track, store.select(track.key >> 2)) for track in tracks if track.code_ms != NO_WHOLE_MS]
    usable = [(track, ephemeris) for track, ephemeris in known if ephemeris]
    if len(usable) < 4:
        return None
    usable.sort(key=lambda pair: (-pair[0].cn0_dbhz, pair[0].key))
    spheres = []
    for track, ephemeris in usable[:_ENOUGH]:
        orbit = state_at_transmission(ephemeris, store.calendar, track.time_ms - track.code_ms)
        range_m = track.code_ms * 299792.458 + track.code * TICK_M + orbit[6] / METRE
        spheres.append((orbit[0] / METRE, orbit[1] / METRE, orbit[2] / METRE, range_m, track))

    point, spread = _intersect(spheres)
    # A constellation that is wrong in part has too many ranges for reweighting to outvote.
    for system in sorted({sphere[4].key >> 8 for sphere in spheres}):
        rest = [sphere for sphere in spheres if sphere[4].key >> 8 != system]
        if spread > _CLEAN_SPREAD_M2 and len(rest) > 4:
            other, other_spread = _intersect(rest)
            if other_spread < _CLEAN_SPREAD_M2:
                point, spread = other, other_spread
    # Rounding makes every runtime start from the same point, nearly always.
    return Anchor([round(axis / 128) * 128 * METRE for axis in point]) if point else None


def _intersect(spheres: "list[Sphere]") -> "tuple[tuple[float, float, float] | None, float]":
    """The point on Earth where the ranges meet, if there is one, and the variance of their residuals."""
    systems = {sphere[4].key >> 8 for sphere in spheres}
    has_own_clocks = len(spheres) - len(systems) - 3 >= _LEAST_SPARE
    x = y = z = 0.0
    for iteration in range(10):
        by_clock: dict[int, list[Row]] = {}
        for sx, sy, sz, range_m, track in spheres:
            dx, dy, dz = x - sx, y - sy, z - sz
            distance_m = sqrt(dx * dx + dy * dy + dz * dz)
            rows = by_clock.setdefault(track.key >> 8 if has_own_clocks else 0, [])
            rows.append([dx / distance_m, dy / distance_m, dz / distance_m, range_m - distance_m, 1.0, 1.0, track])
        # Plain steps get near; robust ones then throw out a satellite that is wildly wrong.
        verdict = robust_solve(by_clock.values(), 2500.0) if iteration > 3 else None
        solution = verdict.solution if verdict else solve(by_clock.values())
        if solution is None:
            break
        dx, dy, dz = solution.shift
        x, y, z = x + dx, y + dy, z + dz
        radius_m = sqrt(x * x + y * y + z * z)
        if not radius_m < 2e7:
            break
        if verdict and (abs(dx) + abs(dy) + abs(dz) < 1000 or iteration == 9) and 6.3e6 < radius_m < 6.5e6:
            return (x, y, z), verdict.spread
    return None, 1e30
