"""One page about a survey: its result, and how it came to it."""

from functools import partial
from typing import Any

import matplotlib
import numpy as np

from .report import STYLE, figures_of, page
from .surveying import Estimate

_SHOWN_SIGMAS = 12  # of the final ones. The first minutes would dwarf the rest.


def render(title: str, findings: list[str], estimate: Estimate) -> bytes:
    plots = [
        (f"{name}: the estimate so far, less the result", "wide", partial(_convergence, estimate, axis))
        for axis, name in enumerate(("East", "North", "Up"))
    ]
    with matplotlib.rc_context(STYLE):
        return page(title, [estimate.method.name], findings, figures_of(list(plots)))


def _convergence(estimate: Estimate, axis: int, axes: Any) -> None:
    points, result = [*estimate.history.items, estimate.point], estimate.point
    minutes = [(each.time_ms - estimate.first_ms) / 60000 for each in points]
    apart_m = np.array([each.offset_m[axis] - result.offset_m[axis] for each in points])
    bound_m = 2 * np.array([each.sigma_m[axis] for each in points])
    axes.fill_between(minutes, -bound_m, bound_m, alpha=0.2, lw=0, label="twice its sigma")
    axes.plot(minutes, apart_m, lw=1, label="estimate")
    limit_m = min(_SHOWN_SIGMAS * result.sigma_m[axis], 1.1 * max(bound_m.max(), abs(apart_m).max()))
    axes.set(xlabel="minutes", ylabel="m", ylim=(-limit_m, limit_m))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderpad=0)
