"""The figures of a run, gathered epoch by epoch in bounded memory."""

import math
from collections import Counter, defaultdict
from typing import TYPE_CHECKING, Any, NamedTuple

from tinyfix.fix import DGNSS, ESTIMATED, RTK_FIXED, RTK_FLOAT, SPP

from ..geodesy import Vector, local_axes, local_offset, to_ecef, to_geodetic
from .events import OLD_CORRECTION_S, Events
from .nmea_log import PPP, PPP_CONVERGING, Epoch, seconds_between
from .stillness import Stillness

if TYPE_CHECKING:
    from .truth import Truth

_MOST_SAMPLES = 4000
_CORRECTED = DGNSS, RTK_FLOAT, RTK_FIXED, PPP_CONVERGING, PPP


class Sample(NamedTuple):
    elapsed_s: float
    epoch: Epoch
    error_m: Vector | None  # east, north, up; without a truth, from the first fix


class Thinned:
    """Keeps evenly spaced items, never more than a plot can show."""

    def __init__(self, most: int) -> None:
        self.items: list[Any] = []
        self.stride, self._count, self._most = 1, 0, most

    def add(self, item: Any) -> None:
        if self._count % self.stride == 0:
            self.items.append(item)
            if len(self.items) > self._most:
                self.items, self.stride = self.items[::2], 2 * self.stride
        self._count += 1


class Tally:
    def __init__(self, truth: "Truth | None") -> None:
        self.truth = truth
        self.has_heights = not truth or truth.has_height
        self.events = Events()
        self.qualities: Counter[int] = Counter()
        self.alarms: Counter[str] = Counter()
        self.samples, self.skies = Thinned(_MOST_SAMPLES), Thinned(300)
        self.by_satellite: dict[str, list[float]] = defaultdict(lambda: [0, 0.0, 0])  # used, squares, excluded
        self.compared = self.covered = self.unprotected = self.old_corrections = self.headings = self.attitudes = 0
        self.elapsed_s = self.worst_h_m = self.longest_outage_s = 0.0
        self.first: Epoch | None = None
        self.first_fix_s: float | None = None
        self._origin_m: Vector | None = None
        self._day_s = self._fix_s = 0.0
        self._stillness = Stillness()
        self._sums, self._squares = [0.0] * 3, [0.0] * 3

    def add(self, epoch: Epoch) -> None:
        if epoch.has_time:
            self.elapsed_s += seconds_between(self._day_s, epoch.day_s) if self.first else 0.0
            self.first, self._day_s = self.first or epoch, epoch.day_s
        self.events.add(epoch)
        self.qualities[epoch.kind] += 1
        self.alarms.update(epoch.alarms.keys())
        self.headings += not math.isnan(epoch.heading_deg)
        self.attitudes += not math.isnan(epoch.roll_deg)
        self.old_corrections += epoch.correction_age_s > OLD_CORRECTION_S
        if self.first_fix_s is not None and not epoch.is_valid:
            self.longest_outage_s = max(self.longest_outage_s, self.elapsed_s - self._fix_s)
        for name, residual_m, excluded in epoch.residuals:
            totals = self.by_satellite[name]
            totals[2 if excluded else 0] += 1
            totals[1] += 0.0 if excluded else residual_m**2
        if epoch.in_view:
            self.skies.add(epoch.in_view)
        epoch.residuals, epoch.in_view = [], []
        self.samples.add(Sample(self.elapsed_s, epoch, self._compare(epoch) if epoch.is_valid else None))

    def _compare(self, epoch: Epoch) -> Vector | None:
        self._fix_s, position_m = self.elapsed_s, epoch.ecef_m
        if self._origin_m is None:
            self._origin_m, self.first_fix_s = position_m, self.elapsed_s
        reference_m = self.truth.at(epoch.day_s) if self.truth else self._origin_m
        if reference_m is None:
            return None
        if not self.has_heights:
            reference_m = to_ecef(*to_geodetic(reference_m)[:2], epoch.height_m)
        error_m = local_offset(position_m, reference_m, local_axes(epoch.latitude_deg, epoch.longitude_deg))
        self._stillness.add(error_m, epoch.sigma_h_m, epoch.sigma_v_m, epoch.speed_m_s)
        for axis, value in enumerate(error_m):
            self._sums[axis] += value
            self._squares[axis] += value * value
        across_m = math.hypot(error_m[0], error_m[1])
        self.compared += 1
        self.covered += across_m <= 2 * epoch.sigma_h_m
        self.unprotected += across_m > epoch.protection_h_m or abs(error_m[2]) > epoch.protection_v_m
        self.worst_h_m = max(self.worst_h_m, across_m)
        return error_m

    def centre_m(self) -> list[float]:
        """What to take off each sample's error: without a truth, the mean position stands in."""
        return [0.0 if self.truth or not self.compared else total / self.compared for total in self._sums]

    def _share(self, *qualities: int) -> float:
        return sum(self.qualities[quality] for quality in qualities) / max(self.qualities.total(), 1)

    def _rms_m(self) -> tuple[float, float]:
        sums = zip(self._squares, self.centre_m(), strict=True)
        east, north, up = (max(squares / self.compared - centre * centre, 0) for squares, centre in sums)
        return math.sqrt(east + north), math.sqrt(up)

    def has_errors(self) -> bool:
        """With no truth, the mean position stands for it, but only if the antenna stood still."""
        return bool(self.compared) if self.truth else self._stillness.stood_still()

    def count_valid(self) -> int:
        return sum(self.qualities[quality] for quality in (SPP, *_CORRECTED))

    def figures(self) -> dict[str, Any]:
        epochs = self.qualities.total()
        across, up = [round(each, 4) for each in self._rms_m()] if self.compared else (None, None)
        against_truth = bool(self.truth and self.compared)
        return {
            "epochs": epochs,
            "duration_s": round(self.elapsed_s, 2),
            "fix_share": self._share(SPP, *_CORRECTED),
            "dgnss_share": self._share(*_CORRECTED),
            "fixed_share": self._share(RTK_FIXED),
            "float_share": self._share(RTK_FLOAT),
            "ppp_share": self._share(PPP_CONVERGING, PPP),
            "ppp_converged_share": self._share(PPP),
            "heading_share": self.headings / max(epochs, 1),
            "attitude_share": self.attitudes / max(epochs, 1),
            "estimated_share": self._share(ESTIMATED),
            "jamming_share": self.alarms["jamming"] / max(epochs, 1),
            "spoofing_share": self.alarms["spoofing"] / max(epochs, 1),
            "reference": "truth" if self.truth else "mean",
            "compared_epochs": self.compared,
            "skipped_truth_rows": self.truth.skipped_rows if self.truth else 0,
            "stood_still": None if self.truth else self.has_errors(),
            "h_rms_m": across,
            "v_rms_m": up if self.has_heights else None,
            "h_max_m": round(self.worst_h_m, 4) if against_truth else None,
            "within_2_sigma_share": self.covered / self.compared if against_truth else None,
            "beyond_protection_epochs": self.unprotected if against_truth else None,
        }
