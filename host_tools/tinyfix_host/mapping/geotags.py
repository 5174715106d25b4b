"""The files that photogrammetry programs read."""

import csv
import io
from collections.abc import Iterable, Sequence

from ..analysis.datum import Datum
from ..analysis.nmea_log import Epoch
from ..errors import say
from .photos import listed

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def events_table(stations: Sequence[Epoch], datum: Datum) -> bytes:
    """An event with no fix keeps its row."""
    titles = ["event", "utc", "utc_s_of_day", "latitude_deg", "longitude_deg", "height_m", "quality"]
    titles += ["sigma_h_m", "sigma_v_m", "altitude_m", *["easting", "northing"] * bool(datum.crs_name), "geoid"]
    rows: list[Sequence[object]] = [titles]
    for number, each in enumerate(stations, 1):
        place, rest = ["", "", ""], [""] * (len(titles) - 7)
        if each.quality:
            place = [f"{each.latitude_deg:.9f}", f"{each.longitude_deg:.9f}", f"{each.height_m:.4f}"]
            lengths = (
                each.sigma_h_m,
                each.sigma_v_m,
                each.altitude_m,
                *datum.projected(each.latitude_deg, each.longitude_deg),
            )
            rest = [*(f"{length:.4f}" for length in lengths), datum.geoid_label]
        rows.append([number, each.iso_time, f"{each.day_s:.6f}", *place, each.quality, *rest])
    return _table(rows)


def geo_txt(placed: dict[str, Epoch], datum: Datum) -> bytes:
    """OpenDroneMap's. It splits a line at each space, and takes accuracies only after an attitude."""
    unfit = [name for name in placed if len(name.split()) != 1 or name[0] == "#" or not name.isprintable()]
    if unfit:
        say(f"geo.txt cannot name {len(unfit)} pictures, for a space or a # in their names: {listed(unfit)}")
    lines = [" ".join([name, *_coordinates(placed[name], datum)]) for name in placed if name not in unfit]
    return "\n".join([datum.crs_name or "EPSG:4326", *lines, ""]).encode(errors="surrogateescape")


def geotags_table(placed: dict[str, Epoch], datum: Datum) -> bytes:
    """For Pix4D and Metashape."""
    across = ["easting", "northing"] if datum.crs_name else ["latitude_deg", "longitude_deg"]
    rows = [["image", *across, "altitude_m" if datum.has_grid else "height_m", "sigma_h_m", "sigma_v_m"]]
    for name, each in placed.items():
        x, y, z = _coordinates(each, datum)
        rows.append(
            [
                as_text(name),
                *((x, y) if datum.crs_name else (y, x)),
                z,
                f"{each.sigma_h_m:.4f}",
                f"{each.sigma_v_m:.4f}",
            ]
        )
    return _table(rows)


def as_text(name: str) -> str:
    """A spreadsheet would run it as a formula."""
    return "'" * name.lstrip(" ").startswith(_FORMULA_STARTS) + name


def _coordinates(epoch: Epoch, datum: Datum) -> list[str]:
    """The coarse geoid is never used here."""
    projected = [f"{each:.4f}" for each in datum.projected(epoch.latitude_deg, epoch.longitude_deg)]
    up_m = epoch.altitude_m if datum.has_grid else epoch.height_m
    return [*(projected or [f"{epoch.longitude_deg:.9f}", f"{epoch.latitude_deg:.9f}"]), f"{up_m:.4f}"]


def _table(rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode(errors="surrogateescape")
