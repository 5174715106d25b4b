"""Ordinary kriging between reference stations (Cressie, "Statistics for spatial data", 1993, 3.2).

What a correction must tell is taken to vary as a plane of uncertain tilt, plus a random walk over the
ground. Between stations, that gives nearly linear interpolation. Across a line of stations, or beyond
them, the weights fall back toward the nearest, and never grow large.
"""

from math import sqrt

from ...common.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ...common.numeric import Vector

_TILT_M2_KM2 = 2e-6  # This is 1.4 mm per km, of what the models leave. Larger extrapolates further.
_ROUGHNESS_M2_KM = 2e-4  # Larger favours the nearest station.


def precisions(places_km: "list[Vector]", noises_m2: list[float]) -> list[list[float]]:
    """The inverse of the covariance of the stations' errors, as seen from the origin, where the rover is."""
    size = len(places_km)
    rows = [[_covariance_m2(one, other) for other in places_km] + [0.0] * size for one in places_km]
    for index, row in enumerate(rows):
        row[index] += noises_m2[index]
        row[size + index] = 1.0
    for index in range(size):  # The matrix is positive definite, so Gauss-Jordan needs no pivoting.
        pivot = rows[index] = [value / rows[index][index] for value in rows[index]]
        for other, row in enumerate(rows):
            if other != index:
                rows[other] = [value - row[index] * step for value, step in zip(row, pivot)]
    return [row[size:] for row in rows]


def weights(places_km: "list[Vector]", noises_m2: list[float]) -> list[float]:
    """They add up to 1."""
    sums = [sum(row) for row in precisions(places_km, noises_m2)]
    return [each / sum(sums) for each in sums]


def leave_one_out(places_km: "list[Vector]", noises_m2: list[float]) -> list[tuple[list[float], float]]:
    """For each station: the weights that give its value minus what the others predict, and the variance of that."""
    rows = precisions(places_km, noises_m2)
    sums = [sum(row) for row in rows]
    tests = []
    for index, row in enumerate(rows):
        centred = [value - sums[index] * other / sum(sums) for value, other in zip(row, sums)]
        tests.append(([value / centred[index] for value in centred], 1 / centred[index]))
    return tests


def _covariance_m2(one: "Vector", other: "Vector") -> float:
    along_km2 = sum([a * b for a, b in zip(one, other)])
    shared_km = (length_km(one) + length_km(other) - length_km([a - b for a, b in zip(one, other)])) / 2
    return _TILT_M2_KM2 * along_km2 + _ROUGHNESS_M2_KM * shared_km


def length_km(place_km: "Sequence[float]") -> float:
    return sqrt(sum([axis * axis for axis in place_km]))
