"""The report's plots. Each draws on the axes it is given."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.patches import Circle

from ..geodesy import local_axes, local_offset
from .nmea_log import QUALITY_NAMES
from .tally import Tally

_QUALITY_COLOURS = {0: "#c0392b", 1: "#e69f00", 2: "#0072b2", 4: "#009e73", 5: "#56b4e9", 6: "#8e6bb0"}
_SYSTEM_COLOURS = {"G": "#0072b2", "R": "#d55e00", "E": "#009e73", "C": "#cc79a7", "J": "#e69f00"}


class Plots:
    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._epochs = [sample.epoch for sample in tally.samples.items]
        self._unit, divisor = (
            ("hours", 3600) if tally.elapsed_s > 10800 else ("minutes", 60) if tally.elapsed_s > 600 else ("seconds", 1)
        )
        self._time = np.array([sample.elapsed_s / divisor for sample in tally.samples.items])
        self._errors = (
            np.array([sample.error_m or (math.nan,) * 3 for sample in tally.samples.items]) - tally.centre_m()
        )
        self._reference = "truth" if tally.truth else "mean position"

    def all(self) -> list[tuple[str, str, Callable[[Any], None]]]:
        """Title, shape and drawing."""
        return [
            ("Track", "square", self._track),
            (f"Horizontal scatter about the {self._reference}", "square", self._scatter),
            ("Sky", "polar", self._sky),
            (f"East, north and up from the {self._reference}", "wide", self._components),
            ("Stated accuracy and actual error, horizontal", "wide", self._accuracy),
            ("Fix type and correction age", "wide", self._quality),
            ("Dilution of precision and satellites used", "wide", self._dops),
            ("Signal strength (C/N0)", "wide", self._strength),
            ("Residuals and exclusions", "wide", self._residuals),
        ]

    def _series(self, name: str) -> Any:
        return np.array([getattr(epoch, name) for epoch in self._epochs], dtype=float)

    def _over_time(self, axes: Any, label: str) -> None:
        axes.set(xlabel=f"{self._unit} from the start", ylabel=label)
        axes.margins(x=0)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False, borderpad=0)

    def _track(self, axes: Any) -> None:
        placed = [epoch for epoch in self._epochs if epoch.quality]
        if not placed:
            return
        origin_m, frame = placed[0].ecef_m, local_axes(placed[0].latitude_deg, placed[0].longitude_deg)
        if truth := self._tally.truth:
            true_m = [local_offset(at, origin_m, frame)[:2] for epoch in placed if (at := truth.at(epoch.day_s))]
            axes.plot(
                *np.reshape(true_m, (-1, 2)).T,
                "+" if len(set(true_m)) == 1 else "-",
                color="0.2",
                lw=0.7,
                ms=12,
                label="truth",
                zorder=3,
            )
        for quality in sorted({epoch.quality for epoch in placed}):
            points = [local_offset(epoch.ecef_m, origin_m, frame)[:2] for epoch in placed if epoch.quality == quality]
            axes.plot(*np.transpose(points), ".", ms=4, color=_QUALITY_COLOURS[quality], label=QUALITY_NAMES[quality])
        axes.set(xlabel="east of the start (m)", ylabel="north (m)")
        axes.set_aspect("equal", "datalim")
        axes.legend()

    def _scatter(self, axes: Any) -> None:
        colours = [_QUALITY_COLOURS[epoch.quality] for epoch in self._epochs]
        axes.scatter(self._errors[:, 0], self._errors[:, 1], s=6, c=colours, linewidths=0)
        distances = np.hypot(self._errors[:, 0], self._errors[:, 1])
        if np.isfinite(distances).any():
            radius_m, reach_m = (float(np.nanpercentile(distances, 95)), 1.1 * float(np.nanmax(distances)) + 0.01)
            axes.add_patch(
                Circle((0, 0), radius_m, fill=False, ls="--", color="0.3", label=f"95 % within {radius_m:.2f} m")
            )
            axes.set(xlim=(-reach_m, reach_m), ylim=(-reach_m, reach_m))
            axes.legend()
        axes.set(xlabel="east (m)", ylabel="north (m)", aspect="equal")

    def _sightings(self) -> dict[str, Any]:
        seen = defaultdict(list)
        for sky in self._tally.skies.items:
            for name, *values in sky:
                seen[name].append(values)
        return {name: np.array(seen[name]) for name in sorted(seen)}

    def _sky(self, axes: Any) -> None:
        axes.set(theta_zero_location="N", theta_direction=-1, rlim=(90, 0), yticks=(60, 30))
        axes.set_xticks(np.radians([0, 90, 180, 270]), "NESW")
        for name, values in self._sightings().items():
            values = values[np.isfinite(values[:, 0])]
            if len(values):
                colour = _SYSTEM_COLOURS[name[0]]
                axes.plot(np.radians(values[:, 0]), values[:, 1], ".", ms=3, color=colour)
                axes.annotate(
                    name,
                    (math.radians(values[-1, 0]), values[-1, 1]),
                    (3, 3),
                    textcoords="offset points",
                    size=7,
                    color=colour,
                )

    def _components(self, axes: Any) -> None:
        axes.plot(self._time, self._errors, lw=1, label=["east", "north", "up"])
        self._over_time(axes, "m")

    def _accuracy(self, axes: Any) -> None:
        axes.plot(self._time, self._series("protection_h_m"), color="0.6", lw=1, label="protection level")
        axes.plot(self._time, 2 * self._series("sigma_h_m"), color="#e69f00", lw=1, label="twice the stated sigma")
        actual_m = np.maximum(np.hypot(self._errors[:, 0], self._errors[:, 1]), 0.01)
        axes.plot(self._time, actual_m, color="#0072b2", lw=1, label=f"distance from the {self._reference}")
        axes.set_yscale("log")
        self._over_time(axes, "m")

    def _quality(self, axes: Any) -> None:
        qualities = self._series("quality")
        for quality in sorted({epoch.quality for epoch in self._epochs}):
            style = {"color": _QUALITY_COLOURS[quality], "alpha": 0.25, "lw": 0, "label": QUALITY_NAMES[quality]}
            chosen = qualities == quality
            chosen[1:] |= chosen[:-1].copy()  # up to the next sample, so that a single epoch shows
            axes.fill_between(self._time, 0, 1, where=chosen, transform=axes.get_xaxis_transform(), **style)
        axes.plot(self._time, self._series("correction_age_s"), color="0.15", lw=0.6, label="correction age")
        self._over_time(axes, "s")

    def _dops(self, axes: Any) -> None:
        axes.plot(self._time, self._series("dops"), lw=1, label=["PDOP", "HDOP", "VDOP"])
        axes.plot(self._time, self._series("satellites") / 10, color="0.4", lw=1, ls=":", label="satellites / 10")
        axes.set_ylim(0, min(axes.get_ylim()[1], 12))
        self._over_time(axes, "")

    def _bars(self, axes: Any, values: dict[str, float], label: str) -> None:
        axes.bar(list(values), list(values.values()), color=[_SYSTEM_COLOURS[name[0]] for name in values])
        axes.tick_params(axis="x", rotation=90, labelsize=7)
        axes.grid(False, axis="x")
        axes.set_ylabel(label)

    def _strength(self, axes: Any) -> None:
        known = {name: values[np.isfinite(values[:, 2]), 2] for name, values in self._sightings().items()}
        self._bars(axes, {name: values.mean() for name, values in known.items() if len(values)}, "mean dB-Hz")

    def _residuals(self, axes: Any) -> None:
        totals = dict(sorted(self._tally.by_satellite.items()))
        self._bars(
            axes,
            {name: math.sqrt(squares / max(used, 1)) for name, (used, squares, _) in totals.items()},
            "RMS while used (m)",
        )
        shares = axes.twinx()
        shares.plot([100 * excluded / (used + excluded) for used, _, excluded in totals.values()], "x", color="k")
        shares.set(ylabel="× excluded (%)", ylim=(0, max(shares.get_ylim()[1], 5)))
        shares.grid(False)
