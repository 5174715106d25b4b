"""A point that is known exactly, so that everything near it is a small float: east, north and up."""

from math import atan2, pi, sin, sqrt, tan

from ..common.compat import TYPE_CHECKING
from ..common.numeric import transform
from .fixed import METRE, ONE, root, sin_cos

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..common.numeric import Vector

_AXIS_M = 6378137.0
_E2 = 6.69437999e-3
_E2_FIXED = 7360548640
_NANODEGREES_PER_RAD = 5.729577951e10


def on_ellipsoid(sin_lat: int, cos_lat: int, sin_lon: int, cos_lon: int) -> tuple[tuple[int, int, int], int]:
    """A point's ECEF and its distance from the Earth's axis, all in `fixed` units."""
    normal = (6378137 << 60) // root((ONE << 40) - (_E2_FIXED * sin_lat * sin_lat >> 40))
    ring = normal * cos_lat >> 40
    return (ring * cos_lon >> 40, ring * sin_lon >> 40, normal * (ONE - _E2_FIXED) * sin_lat >> 80), ring


class Anchor:
    def __init__(self, ecef: "Sequence[int]") -> None:
        """`ecef` is in `fixed` units."""
        self.ecef = ecef
        x, y, z = [value / METRE for value in ecef]
        ring_m = sqrt(x * x + y * y)
        latitude = atan2(z, ring_m * (1 - _E2))
        for _ in range(4):
            normal_m = _AXIS_M / sqrt(1 - _E2 * sin(latitude) ** 2)
            latitude = atan2(z + _E2 * normal_m * sin(latitude), ring_m)
        self.latitude_sc, self.longitude_sc = latitude / pi, atan2(y, x) / pi

        # Those floats name a foot point within metres of the true one. Find it exactly, and keep
        # what is left over as an offset.
        lat, lon = int(self.latitude_sc * ONE), int(self.longitude_sc * ONE)
        self._foot_ndeg = lat * 180000000000 >> 40, lon * 180000000000 >> 40
        (sin_lat, cos_lat), (sin_lon, cos_lon) = sin_cos(lat), sin_cos(lon)
        foot, ring = on_ellipsoid(sin_lat, cos_lat, sin_lon, cos_lon)
        self._radii_m = ring / METRE, normal_m**3 * (1 - _E2) / _AXIS_M**2
        # East, north and up in ECEF.
        s, c, sl, cl = sin_lat / ONE, cos_lat / ONE, sin_lon / ONE, cos_lon / ONE
        self.sin_latitude, self.cos_latitude = s, c
        self.axes = ((-sl, cl, 0.0), (-s * cl, -s * sl, c), (c * cl, c * sl, s))
        self._rest_m = self.to_local(*[(ecef[axis] - foot[axis]) / METRE for axis in range(3)])
        _, _, self.height_m = self._rest_m

    def to_local(self, x: float, y: float, z: float) -> "Vector":
        return transform(self.axes, x, y, z)

    def offset_of(self, other: "Anchor") -> "Vector":
        """East, north and up, from here to there."""
        return self.to_local(*[(there - here) / METRE for there, here in zip(other.ecef, self.ecef)])

    def ecef_of(self, east_m: float, north_m: float, up_m: float) -> list[int]:
        step_m = transform(tuple(zip(*self.axes)), east_m, north_m, up_m)
        return [self.ecef[axis] + int(step_m[axis] * METRE) for axis in range(3)]

    def moved(self, east_m: float, north_m: float, up_m: float) -> "Anchor":
        return Anchor(self.ecef_of(east_m, north_m, up_m))

    def geodetic(self, east_m: float, north_m: float, up_m: float) -> tuple[int, int, float, float]:
        """Latitude and longitude in nanodegrees, height, and how far north has turned there.

        Good to a millimetre within some kilometres of the anchor, at a pole too.
        """
        rest_east, rest_north, rest_up = self._rest_m
        east_m, north_m, up_m = east_m + rest_east, north_m + rest_north, up_m + rest_up
        ring_m, meridian_m = self._radii_m
        cos_lat, sin_lat = self.cos_latitude, self.sin_latitude
        # Swing the point about the Earth's axis into the foot's meridian.
        outward_m = ring_m + up_m * cos_lat - north_m * sin_lat
        swing = atan2(east_m, outward_m)
        gain_m = east_m * tan(swing / 2) if outward_m > 0 else sqrt(outward_m * outward_m + east_m * east_m) - outward_m
        north_m, up_m = north_m - gain_m * sin_lat, up_m + gain_m * cos_lat
        arc = north_m / (meridian_m + up_m)
        lat_ndeg, lon_ndeg = self._foot_ndeg
        lon_ndeg += int(swing * _NANODEGREES_PER_RAD)
        return (
            lat_ndeg + int(arc * _NANODEGREES_PER_RAD),
            (lon_ndeg + 180000000000) % 360000000000 - 180000000000,
            up_m + arc * north_m / 2,
            swing * sin_lat,
        )
