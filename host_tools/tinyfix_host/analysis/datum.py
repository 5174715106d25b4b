"""Heights above a real geoid, and coordinates in a map's projection."""

import math
from pathlib import Path
from typing import Any

from ..errors import UserError
from .nmea_log import Epoch

BUILT_IN_GEOID = "tinyfix's own coarse geoid, which can be several metres off"


class Datum:
    def __init__(self, geoid_file: str | None = None, crs: str | None = None) -> None:
        printable = "".join(each if each.isprintable() else "?" for each in Path(geoid_file or "").name)
        self.geoid_name = printable or BUILT_IN_GEOID
        self.geoid_label = "grid" if geoid_file else "coarse"  # for a table's cell
        self.has_grid, self.crs_name = bool(geoid_file), ""
        self._geoid: Any = _open_geoid(geoid_file) if geoid_file else None
        self._projection: Any = None
        if crs:
            self._projection, self.crs_name = _open_projection(crs)

    def lift(self, epoch: Epoch) -> None:
        """Puts its altitude above the grid's geoid."""
        if epoch.quality:
            epoch.altitude_m = self._geoid.transform(epoch.longitude_deg, epoch.latitude_deg, epoch.height_m)[2]
            if not math.isfinite(epoch.altitude_m):
                raise UserError(f"{self.geoid_name} does not cover {epoch.latitude_deg:.3f}, {epoch.longitude_deg:.3f}")

    def projected(self, latitude_deg: float, longitude_deg: float) -> tuple[float, ...]:
        """The easting and the northing, if there is a projection."""
        if not self._projection:
            return ()
        east, north = self._projection.transform(longitude_deg, latitude_deg)
        if not math.isfinite(east + north):
            raise UserError(f"{self.crs_name} does not cover {latitude_deg:.3f}, {longitude_deg:.3f}")
        return east, north


def _open_geoid(name: str) -> Any:
    import pyproj  # It would slow the start of every run.

    path = Path(name).resolve()
    if not path.is_file():
        raise UserError(f"cannot read {name}: there is no such file")
    if "," in str(path):
        raise UserError(f"{name}: PROJ cannot open a grid whose path has a comma")
    quoted = str(path).replace('"', '""')
    try:
        transformer = pyproj.Transformer.from_pipeline(f'+proj=vgridshift +grids="{quoted}" +multiplier=-1')
        transformer.transform(0.0, 0.0, 0.0)
    except pyproj.exceptions.ProjError:
        raise UserError(f"{name} is no geoid grid that PROJ reads: give a GeoTIFF or a GTX") from None
    return transformer


def _open_projection(text: str) -> tuple[Any, str]:
    """It only projects: the positions are taken to be in its datum already, as a national station's are."""
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError:
        raise UserError(f"--crs {text[:60]!r} is not known: give one such as EPSG:32632") from None
    if not crs.is_projected or crs.is_compound or not crs.geodetic_crs:
        raise UserError(f"--crs {text[:60]!r} is no plain projection; heights come from --geoid")
    if crs.geodetic_crs.prime_meridian and crs.geodetic_crs.prime_meridian.longitude:
        raise UserError(f"--crs {text[:60]!r} does not count from Greenwich")
    if not crs.ellipsoid or abs(crs.ellipsoid.semi_major_metre - 6378137) > 1:
        raise UserError(f"--crs {text[:60]!r} has an old datum, and tinyfix shifts none: give one on GRS 80 or WGS 84")
    return pyproj.Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True), " ".join(crs.to_string().split())
