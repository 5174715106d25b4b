"""The report's plots. Each draws on the axes it is given."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.patches import Circle
from matplotlib.ticker import FuncFormatter, LogFormatter, MultipleLocator

from .nmea_log import KIND_COLOURS, KIND_NAMES, clock_time
from .tally import Tally
from .track_map import draw_track

Plot = tuple[str, str, Callable[[Any], None]]  # title, shape and drawing

_SYSTEM_COLOURS = {"G": "#0072b2", "R": "#d55e00", "E": "#009e73", "C": "#cc79a7", "J": "#e69f00", "I": "#666666"}
_TICK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600)
_MOST_TICKS = 10
_GAP_STEPS = 3


class Plots:
    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        samples = [sample for sample in tally.samples.items if sample.epoch.has_time]
        self._epochs = [sample.epoch for sample in samples]
        self._time_s = np.array([sample.elapsed_s for sample in samples]) + (tally.first.day_s if tally.first else 0)
        errors = [sample.error_m or (math.nan,) * 3 for sample in samples]
        self._errors = np.reshape(errors, (-1, 3)) - tally.centre_m()
        self._reference = "truth" if tally.truth else "mean position"
        steps_s = np.diff(self._time_s)
        self._after_gaps: Any = np.flatnonzero(steps_s > _GAP_STEPS * np.median(steps_s)) + 1 if len(steps_s) else []

    def track(self) -> list[Plot]:
        return [("Track", "map", lambda axes: draw_track(axes, self._epochs, self._tally.truth))]

    def flight(self) -> list[Plot]:
        accuracy = "Stated accuracy and actual error" if self._tally.has_errors() else "Stated accuracy"
        return [
            ("Height above sea level", "wide", self._height),
            ("Speed over the ground", "wide", self._speed),
            (f"{accuracy}, horizontal", "wide", self._accuracy),
            ("Fix type and correction age", "wide", self._kinds),
        ] + [("Attitude", "wide", self._attitude)] * bool(np.isfinite(self._series("roll_deg")).any())

    def errors(self) -> list[Plot]:
        components: Plot = f"Distance from the {self._reference}, by axis", "wide", self._components
        scatter: Plot = f"Horizontal scatter about the {self._reference}", "square", self._scatter
        return [components, scatter] if self._tally.has_errors() else []

    def signals(self) -> list[Plot]:
        return [
            ("Sky", "polar", self._sky),
            ("Dilution of precision and satellites used", "wide", self._dops),
            ("Signal strength (C/N0)", "wide", self._strength),
            ("Residuals and exclusions", "wide", self._residuals),
        ]

    def _series(self, name: str) -> Any:
        return np.array([getattr(epoch, name) for epoch in self._epochs], dtype=float)

    def _line(self, axes: Any, values: Any, **style: Any) -> None:
        """It breaks where the recording has a gap."""
        times_s, values = (np.insert(each, self._after_gaps, math.nan, axis=0) for each in (self._time_s, values))
        axes.plot(times_s, values, **{"lw": 1} | style)

    def _over_time(self, axes: Any, label: str) -> None:
        step_s = next((each for each in _TICK_STEPS_S if _MOST_TICKS * each > self._tally.elapsed_s), None)
        if step_s:
            axes.xaxis.set_major_locator(MultipleLocator(step_s))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda time_s, _: clock_time(time_s)[:8]))
        axes.set(xlabel="UTC", ylabel=label, xlim=(self._time_s[0], max(self._time_s[-1], self._time_s[0] + 1)))
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=7, frameon=False, borderpad=0)

    def _by_kind(self, axes: Any, name: str, label: str) -> None:
        values, kinds = self._series(name), self._series("kind")
        for kind in sorted({epoch.kind for epoch in self._epochs} - {0}):
            style = {"color": KIND_COLOURS[kind], "label": KIND_NAMES[kind]}
            self._line(axes, np.where(kinds == kind, values, math.nan), marker=".", ms=2, **style)
        axes.ticklabel_format(axis="y", useOffset=False)
        self._over_time(axes, label)

    def _height(self, axes: Any) -> None:
        self._by_kind(axes, "altitude_m", "m")

    def _speed(self, axes: Any) -> None:
        self._by_kind(axes, "speed_m_s", "m/s")
        axes.set_ylim(bottom=0)

    def _attitude(self, axes: Any) -> None:
        for name in ("roll", "pitch"):
            self._line(axes, self._series(f"{name}_deg"), label=name)
        self._line(axes, self._series("heading_deg") / 10, color="0.4", ls="", marker=".", ms=1, label="heading / 10")
        self._over_time(axes, "degrees")

    def _scatter(self, axes: Any) -> None:
        colours = [KIND_COLOURS[epoch.kind] for epoch in self._epochs]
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
        count = 3 if self._tally.has_heights else 2
        self._line(axes, self._errors[:, :count], label=["east", "north", "up"][:count])
        self._over_time(axes, "m")

    def _accuracy(self, axes: Any) -> None:
        self._line(axes, self._series("protection_h_m"), color="0.6", label="protection level")
        self._line(axes, 2 * self._series("sigma_h_m"), color="#e69f00", label="twice the stated sigma")
        if self._tally.has_errors():
            actual_m = np.maximum(np.hypot(self._errors[:, 0], self._errors[:, 1]), 0.001)
            self._line(axes, actual_m, color="#0072b2", label=f"distance from the {self._reference}")
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(LogFormatter())
        self._over_time(axes, "m")

    def _kinds(self, axes: Any) -> None:
        kinds = self._series("kind")
        for kind in sorted({epoch.kind for epoch in self._epochs}):
            style = {"color": KIND_COLOURS[kind], "alpha": 0.25, "lw": 0, "label": KIND_NAMES[kind]}
            chosen = kinds == kind
            chosen[1:] |= chosen[:-1].copy()  # up to the next sample, so that a single epoch shows
            axes.fill_between(self._time_s, 0, 1, where=chosen, transform=axes.get_xaxis_transform(), **style)
        self._line(axes, self._series("correction_age_s"), color="0.15", lw=0.6, label="correction age")
        axes.set_ylim(0, max(axes.get_ylim()[1], 1))
        self._over_time(axes, "s")

    def _dops(self, axes: Any) -> None:
        self._line(axes, self._series("dops"), label=["PDOP", "HDOP", "VDOP"])
        self._line(axes, self._series("satellites") / 10, color="0.4", ls=":", label="satellites / 10")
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
