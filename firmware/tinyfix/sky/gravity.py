"""The force on a satellite, seen from the turning Earth (GLONASS ICD 5.1, A.3.1.2)."""

from math import sqrt

_MU_M3_S2 = 3.986004418e14


def acceleration(x: float, y: float, z: float, vx: float, vy: float) -> tuple[float, float, float]:
    """Central gravity, J2, and the centrifugal and Coriolis terms, in m/s²."""
    square = x * x + y * y + z * z
    central = -_MU_M3_S2 / (square * sqrt(square))
    oblate = central * 6.6062855e10 / square  # 1.5 J2 a²
    both = central + oblate * (1 - 5 * z * z / square)
    equatorial = both + 5.3174941e-9  # the spin, squared
    return (equatorial * x + 1.4584230e-4 * vy, equatorial * y - 1.4584230e-4 * vx, (both + 2 * oblate) * z)
