"""The troposphere's mapping functions, to millimetres at ten degrees (Niell, J. Geophys. Res. 101, 1996)."""

from math import cos, pi

from ..common.compat import TYPE_CHECKING, const
from ..common.space import minus, plus

if TYPE_CHECKING:
    from ..common.numeric import Vector

    Table = tuple[Vector, ...]

# The three coefficients, at the latitudes 15, 30, 45, 60 and 75 degrees.
_DRY = (
    (1.2769934e-3, 2.9153695e-3, 62.610505e-3),
    (1.2683230e-3, 2.9152299e-3, 62.837393e-3),
    (1.2465397e-3, 2.9288445e-3, 63.721774e-3),
    (1.2196049e-3, 2.9022565e-3, 63.824265e-3),
    (1.2045996e-3, 2.9024912e-3, 64.258455e-3),
)
_DRY_SEASON = (
    (0.0, 0.0, 0.0),
    (1.2709626e-5, 2.1414979e-5, 9.0128400e-5),
    (2.6523662e-5, 3.0160779e-5, 4.3497037e-5),
    (3.4000452e-5, 7.2562722e-5, 84.795348e-5),
    (4.1202191e-5, 11.723375e-5, 170.37206e-5),
)
_WET = (
    (5.8021897e-4, 1.4275268e-3, 4.3472961e-2),
    (5.6794847e-4, 1.5138625e-3, 4.6729510e-2),
    (5.8118019e-4, 1.4572752e-3, 4.3908931e-2),
    (5.9727542e-4, 1.5007428e-3, 4.4626982e-2),
    (6.1641693e-4, 1.7599082e-3, 5.4736038e-2),
)
_PER_KM = 2.53e-5, 5.49e-3, 1.14e-3
_MIDWINTER_DAY = const(22)  # of GPS, in the north: January 28


class Niell:
    def __init__(self, latitude_deg: float, gps_day: int) -> None:
        winter = cos(2 * pi * ((gps_day - _MIDWINTER_DAY) / 365.25 % 1)) * (-1 if latitude_deg < 0 else 1)
        self._dry = plus(_at(_DRY, latitude_deg), _at(_DRY_SEASON, latitude_deg), -winter)
        self._wet = _at(_WET, latitude_deg)

    def mappings(self, sine: float, height_m: float) -> tuple[float, float]:
        """The hydrostatic one and the wet one, for the sine of an elevation."""
        dry = _fraction(self._dry, sine) + (1 / sine - _fraction(_PER_KM, sine)) * height_m / 1000
        return dry, _fraction(self._wet, sine)


def _at(table: "Table", latitude_deg: float) -> "Vector":
    place = min(max(abs(latitude_deg) / 15 - 1, 0.0), 3.9999)
    below = table[int(place)]
    return plus(below, minus(table[int(place) + 1], below), place % 1)


def _fraction(coefficients: "Vector", sine: float) -> float:
    a, b, c = coefficients
    return (1 + a / (1 + b / (1 + c))) / (sine + a / (sine + b / (sine + c)))
