"""A place that a user has typed. It goes by the digits, since float32 would lose half a metre."""

from .anchor import on_ellipsoid
from .fixed import METRE, ONE, sin_cos

_E4 = 10000
_LEAST_ECEF_M = 1000000  # One axis of any place on Earth is longer, and no height is.
_HALF_TURN_E10 = 1800000000000


def parse_place(text: str) -> list[int]:
    """From ECEF X,Y,Z or from LAT,LON,HEIGHT, to ECEF in units of 0.1 mm. Raises ValueError for what is no number."""
    numbers_e4 = _decimals(text, 4)
    if max([abs(number) for number in numbers_e4]) > _LEAST_ECEF_M * _E4:
        return numbers_e4
    latitude, longitude, _ = [angle * ONE // _HALF_TURN_E10 for angle in _decimals(text, 10)]
    (sin_lat, cos_lat), (sin_lon, cos_lon) = sin_cos(latitude), sin_cos(longitude)
    up = cos_lat * cos_lon >> 40, cos_lat * sin_lon >> 40, sin_lat
    _, _, height_e4 = numbers_e4
    foot, _ = on_ellipsoid(sin_lat, cos_lat, sin_lon, cos_lon)
    return [(axis * _E4 + METRE // 2) // METRE + (height_e4 * rise + ONE // 2 >> 40) for axis, rise in zip(foot, up)]


def _decimals(text: str, places: int) -> list[int]:
    """The numbers between the commas, in units of their last place."""
    numbers = []
    for part in text.split(","):
        whole, _, fraction = part.strip().partition(".")
        numbers.append(int(whole + (fraction + "0" * places)[:places]))
    return numbers
