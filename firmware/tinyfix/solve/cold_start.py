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

_ENOUGH = const(12)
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

    systems = {track.key >> 8 for track, _ in usable[:_ENOUGH]}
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
            return None
        dx, dy, dz = solution.shift
        x, y, z = x + dx, y + dy, z + dz
        if not sqrt(x * x + y * y + z * z) < 2e7:
            return None
        if verdict and abs(dx) + abs(dy) + abs(dz) < 1000:
            break
    if not 6.3e6 < sqrt(x * x + y * y + z * z) < 6.5e6:
        return None
    # Rounding makes every runtime start from the same point, nearly always.
    return Anchor([round(axis / 128) * 128 * METRE for axis in (x, y, z)])
