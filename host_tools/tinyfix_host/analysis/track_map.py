"""The track as a map: with coordinates and a scale, and coloured by the kind of fix."""

import math
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter, MaxNLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from ..geodesy import AXIS_M, E2, to_geodetic
from .nmea_log import KIND_COLOURS, KIND_NAMES, Epoch
from .truth import Truth

_NARROWEST_M = 0.05


def draw_track(axes: Any, epochs: list[Epoch], truth: Truth | None) -> None:
    placed = [epoch for epoch in epochs if epoch.quality]
    if not placed:
        return
    points = _near(placed[0], [(epoch.latitude_deg, epoch.longitude_deg) for epoch in placed])
    kinds = np.array([epoch.kind for epoch in placed])
    # The best come first: where a track crosses itself, the worse fix must show.
    for rank, kind in enumerate(kind for kind in KIND_NAMES if kind in kinds):
        style = {"color": KIND_COLOURS[kind], "label": KIND_NAMES[kind], "ms": max(9 - 2.5 * rank, 3)}
        axes.plot(*points[kinds == kind].T, ".", **style)
    if truth and (known := [to_geodetic(at)[:2] for epoch in placed if (at := truth.at(epoch.day_s))]):
        line = "+" if len(set(known)) == 1 else "-"
        axes.plot(*_near(placed[0], known).T, line, color="0.2", lw=0.7, ms=12, label="truth")
    axes.plot(*points[0], "o", color="0.1", mfc="none", ms=9, label="start")
    axes.plot(*points[-1], "s", color="0.1", mfc="none", ms=9, label="end")
    north_m, east_m = _metres_per_degree(float(points[:, 1].mean()))
    across_m = max(float(np.ptp(points[:, 0])) * east_m, float(np.ptp(points[:, 1])) * north_m, _NARROWEST_M)
    _label_in_degrees(axes, max(math.ceil(math.log10(8 * north_m / across_m)), 1))
    axes.set_aspect(north_m / east_m, "datalim")
    _add_scale(axes, across_m, east_m)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=8, frameon=False, borderpad=0)


def _near(first: Epoch, places_deg: list[Any]) -> Any:
    """Longitude and latitude, with no jump at the date line."""
    latitudes, longitudes = np.transpose(places_deg)
    return np.transpose([first.longitude_deg + (longitudes - first.longitude_deg + 180) % 360 - 180, latitudes])


def _metres_per_degree(latitude_deg: float) -> tuple[float, float]:
    """Northward and eastward."""
    latitude = math.radians(latitude_deg)
    flattened = 1 - E2 * math.sin(latitude) ** 2
    normal_m = math.radians(AXIS_M) / math.sqrt(flattened)
    return normal_m * (1 - E2) / flattened, normal_m * max(math.cos(latitude), 1e-6)


def _label_in_degrees(axes: Any, decimals: int) -> None:
    for axis, sides in ((axes.xaxis, "EW"), (axes.yaxis, "NS")):

        def label(angle_deg: float, _: object, sides: str = sides) -> str:
            angle_deg = (angle_deg + 180) % 360 - 180
            return f"{abs(angle_deg):.{decimals}f}° {sides[int(angle_deg < 0)]}"

        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(label))


def _add_scale(axes: Any, across_m: float, east_m: float) -> None:
    decade_m = 10.0 ** math.floor(math.log10(across_m / 2))
    length_m = max(step * decade_m for step in (1, 2, 5) if step * decade_m <= across_m / 2)
    text = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
    bar = AnchoredSizeBar(axes.transData, length_m / east_m, text, "lower left", pad=0.8, sep=4, frameon=False)
    bar.size_bar.get_children()[0].set_linewidth(3)
    axes.add_artist(bar)
