"""SBAS's grid of vertical ionospheric delays (A.4.4.9 and A.4.4.10). Only the points near the vehicle are kept."""

from math import cos, degrees, floor, radians, sqrt

from ...common.compat import TYPE_CHECKING, const, inline
from ...common.gpstime import WEEK_MS, elapsed_ms
from ...common.kernels import bits, ones
from ..pierce_point import pierce_point
from .satellites import DATA_AT

if TYPE_CHECKING:
    from ...common.numeric import Vector

_LAST_BAND = const(10)
_NORTHERN_BAND = const(9)
_MASK_BITS = const(201)
_POINTS_PER_BLOCK = const(15)
_DO_NOT_USE = const(511)
_NOT_MONITORED = const(15)
_MASK_LASTS_MS = const(1200000)
_DELAY_LASTS_MS = const(600000)
_MOST_WAITING = const(24)  # These blocks came before their mask, or before the first position.
_STEP_M = 0.125
_RADIUS_SHARE = 6378.1363 / (6378.1363 + 350)
_REACH_DEG = const(14)  # to the pierce point of a satellite that is 5 degrees up
_WIDEST_CELL_DEG = const(10)
_COARSE_FROM_DEG = const(55)
_STAMP_MS = const(16000)  # A point's age counts in this, so that the point fits one small int.
# By GIVEI: the variance that bounds a point's error (table A-17).
_GIVE_M2 = (
    0.0084,
    0.0333,
    0.0749,
    0.1331,
    0.2079,
    0.2994,
    0.4075,
    0.5322,
    0.6735,
    0.8315,
    1.1974,
    1.8709,
    3.326,
    20.787,
    187.08,
)


@inline
def _point(stamp: int, delay_and_givei: int) -> int:
    return stamp << 13 | delay_and_givei


@inline
def _stamp_of(point: int) -> int:
    return point >> 13


@inline
def _delay_of(point: int) -> int:
    return point >> 4 & 511


@inline
def _givei_of(point: int) -> int:
    return point & 15


class Grid:
    def __init__(self) -> None:
        self.place_deg: tuple[float, float] | None = None  # the vehicle's latitude and longitude
        self._rows: dict[int, dict[int, int]] = {}  # by latitude, then by longitude
        self._masks: dict[int, tuple[int, int, bytearray]] = {}  # by band: issue, time, and the points' numbers
        self._waiting: dict[int, tuple[bytes, int]] = {}

    def forget_masks(self) -> None:
        """Another satellite of the provider has the same delays, but may number them differently."""
        self._masks, self._waiting = {}, {}

    def read_mask(self, message: bytes, now_ms: int) -> None:
        """Type 18."""
        band = bits(message, DATA_AT + 4, 4)
        if band <= _LAST_BAND:
            self._masks[band] = bits(message, DATA_AT + 8, 2), now_ms, ones(message, DATA_AT + 10, _MASK_BITS)

    def read_delays(self, message: bytes, now_ms: int) -> None:
        """Type 26."""
        band_and_block = bits(message, DATA_AT, 8)
        self._waiting.pop(band_and_block, None)
        if not self._take_block(message, now_ms, now_ms) and len(self._waiting) < _MOST_WAITING:
            self._waiting[band_and_block] = message, now_ms

    def take_a_waiting_block(self, now_ms: int) -> bool:
        """False if none can be taken yet."""
        for band_and_block, (message, then_ms) in self._waiting.items():
            if abs(elapsed_ms(now_ms, then_ms)) > _DELAY_LASTS_MS or self._take_block(message, then_ms, now_ms):
                del self._waiting[band_and_block]
                return True
        return False

    def drop_expired(self, now_ms: int) -> None:
        for row in self._rows.values():
            for longitude in [each for each in row if _has_expired(row[each], now_ms)]:
                del row[longitude]

    def slant_delay(self, direction: "Vector", now_ms: int) -> tuple[float, float] | None:
        """L1's delay toward an east-north-up direction, and its variance. None where the grid does not tell."""
        assert self.place_deg
        latitude_deg, longitude_deg = self.place_deg
        latitude, longitude = pierce_point(radians(latitude_deg), radians(longitude_deg), direction, _RADIUS_SHARE)
        vertical = self._vertical_delay(degrees(latitude), degrees(longitude), now_ms)
        if not vertical:
            return None
        (east, north, _), (delay_m, variance_m2) = direction, vertical
        slant_squared = 1 / (1 - _RADIUS_SHARE * _RADIUS_SHARE * (east * east + north * north))
        return sqrt(slant_squared) * delay_m, slant_squared * variance_m2

    def _take_block(self, message: bytes, then_ms: int, now_ms: int) -> bool:
        band, first = bits(message, DATA_AT, 4), _POINTS_PER_BLOCK * bits(message, DATA_AT + 4, 4)
        if not self.place_deg or band not in self._masks:
            return False
        issue, mask_ms, numbers = self._masks[band]
        if issue != bits(message, 217, 2) or abs(elapsed_ms(now_ms, mask_ms)) > _MASK_LASTS_MS:
            return False
        latitude_deg, longitude_deg = self.place_deg
        across_deg = _REACH_DEG / cos(radians(min(abs(latitude_deg) + _REACH_DEG, 89))) + _WIDEST_CELL_DEG
        for index, number in enumerate(numbers[first : first + _POINTS_PER_BLOCK]):
            latitude, longitude = point_place(band, number)
            is_near = abs(latitude - latitude_deg) < _REACH_DEG + _WIDEST_CELL_DEG
            if is_near and abs((longitude - longitude_deg + 180) % 360 - 180) < across_deg:
                point = _point(then_ms // _STAMP_MS, bits(message, DATA_AT + 8 + 13 * index, 13))
                self._rows.setdefault(latitude, {})[longitude % 360] = point
        return True

    def _vertical_delay(self, latitude_deg: float, longitude_deg: float, now_ms: int) -> tuple[float, float] | None:
        """From the first cell that has enough corners. Beyond 55 degrees, those of bands 0 to 8 come first."""
        fine = ((5, 5, 0, 0), (5, 10, 0, 0))
        coarse = ((10, 10, 5, 0), (10, 10, 0, 0), (10, 10, 0, 5), (10, 10, 5, 5))
        cells = fine[:1] + coarse if abs(latitude_deg) < _COARSE_FROM_DEG else coarse[:1] + fine + coarse[1:]
        for height, width, south_offset, west_offset in cells:
            south = floor((latitude_deg - south_offset) / height) * height + south_offset
            west = floor((longitude_deg - west_offset) / width) * width + west_offset
            corners = [self._rows.get(south + up, {}).get((west + on) % 360) for up in (0, height) for on in (0, width)]
            if any(point is not None and _delay_of(point) == _DO_NOT_USE for point in corners):
                return None
            points = [
                None if point is None or _givei_of(point) == _NOT_MONITORED or _has_expired(point, now_ms) else point
                for point in corners
            ]
            weights = _corner_weights((longitude_deg - west) / width, (latitude_deg - south) / height, points)
            if weights:
                pairs = [(weight, point) for weight, point in zip(weights, points) if point is not None]
                delay_m = _STEP_M * sum([weight * _delay_of(point) for weight, point in pairs])
                return delay_m, sum([weight * _GIVE_M2[_givei_of(point)] for weight, point in pairs])
        return None


def point_place(band: int, number: int) -> tuple[int, int]:
    """Latitude and longitude of a band's point, counted from 1 (table A-14)."""
    index = number - 1
    if band >= _NORTHERN_BAND:
        sign = 1 if band == _NORTHERN_BAND else -1
        if index < 72:
            return 60 * sign, 5 * index - 180
        if index < 180:
            return (65 + (index - 72) // 36 * 5) * sign, (index - 72) % 36 * 10 - 180
        return 85 * sign, 30 * (index - 180) - (180 if sign > 0 else 170)
    for longitude in range(40 * band - 180, 40 * band - 140, 5):
        # A meridian has a point every 5 degrees to 55. Every other one goes on to 65 and 75, and a few to 85.
        polar = 0 if longitude % 10 else 2
        southern, northern = polar + (longitude % 90 == 40), polar + (longitude % 90 == 0)
        if index < southern:
            return 10 * (index - southern) - 55, longitude
        if index < southern + 23 + northern:
            beyond = max(index - southern - 22, 0)
            return 5 * (index - southern + beyond) - 55, longitude
        index -= southern + 23 + northern
    return 90, 0  # Band 8 has only 200 points.


def _corner_weights(x: float, y: float, points: "list[int | None]") -> list[float] | None:
    """Of the south-west, south-east, north-west and north-east. With three, the place must lie in their triangle."""
    if None not in points:
        return [(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y]
    if points.count(None) > 1:
        return None
    missing = points.index(None)
    toward_x, toward_y = x if missing & 1 else 1 - x, y if missing & 2 else 1 - y
    if toward_x + toward_y > 1:
        return None
    weights = [0.0] * 4
    weights[missing ^ 3], weights[missing ^ 2], weights[missing ^ 1] = 1 - toward_x - toward_y, toward_x, toward_y
    return weights


def _has_expired(point: int, now_ms: int) -> bool:
    return (now_ms - _STAMP_MS * _stamp_of(point)) % WEEK_MS > _DELAY_LASTS_MS
