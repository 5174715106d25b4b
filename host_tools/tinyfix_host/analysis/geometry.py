"""Satellites in view and dilution of precision, predicted from ephemerides."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tinyfix.common.gnss import SYSTEM_LETTERS
from tinyfix.common.gpstime import WEEK_MS, Calendar
from tinyfix.sky.ephemeris import EphemerisStore
from tinyfix.sky.fixed import METRE
from tinyfix.sky.orbit import state_at_transmission

from ..geodesy import Vector, local_axes, local_offset, to_geodetic
from ..inputs.warm_start import WarmStart


class Geometry(NamedTuple):
    satellites: int
    gdop: float = math.nan
    pdop: float = math.nan
    hdop: float = math.nan
    vdop: float = math.nan
    tdop: float = math.nan
    rdop: float = math.nan


def positions(warm_start: WarmStart, times_ms: Sequence[int]) -> Iterator[dict[int, list[float]]]:
    """For each GPS time since 1980, the ECEF position of every healthy satellite that has an ephemeris."""
    store = EphemerisStore(Calendar())
    for time_ms in times_ms:
        store.calendar.set_time(time_ms % WEEK_MS)
        store.calendar.set_week(time_ms // WEEK_MS)
        store.drop_expired()
        for ephemeris in warm_start.due(time_ms):
            store.add(ephemeris)
        current = filter(None, map(store.select, store.by_satellite))
        yield {
            e.satellite: [axis / METRE for axis in state_at_transmission(e, store.calendar, time_ms % WEEK_MS)[:3]]
            for e in current
        }


def directions(sky: dict[int, list[float]], from_m: Vector, systems: str, mask_deg: float) -> dict[int, Vector]:
    axes, seen = local_axes(*to_geodetic(from_m)[:2]), {}
    for satellite, position_m in sky.items():
        east, north, up = local_offset(position_m, from_m, axes)
        distance_m = math.hypot(east, north, up)
        if SYSTEM_LETTERS[satellite >> 6] in systems and up / distance_m > math.sin(math.radians(mask_deg)):
            seen[satellite] = east / distance_m, north / distance_m, up / distance_m
    return seen


def _variances(seen: dict[int, Vector]) -> list[float] | None:
    """East, north, up, and the best known of the clocks: there is one for each constellation."""
    systems = sorted({satellite >> 6 for satellite in seen})
    design = np.array([[*line, *(satellite >> 6 == system for system in systems)] for satellite, line in seen.items()])
    if len(seen) < 4 or np.linalg.matrix_rank(design) < design.shape[1]:
        return None
    diagonal = np.diag(np.linalg.inv(design.T @ design)).tolist()
    return [*diagonal[:3], min(diagonal[3:])]


def geometry(seen: dict[int, Vector], seen_at_base: dict[int, Vector]) -> Geometry:
    """RDOP is the PDOP of ranges differenced with a base: shared satellites only, and twice the variance."""
    variances = _variances(seen)
    if not variances:
        return Geometry(len(seen))
    east, north, up, clock = variances
    shared = _variances({satellite: line for satellite, line in seen.items() if satellite in seen_at_base})
    relative = 2 * sum(shared[:3]) if shared else math.nan
    return Geometry(len(seen), *map(math.sqrt, (sum(variances), east + north + up, east + north, up, clock, relative)))
