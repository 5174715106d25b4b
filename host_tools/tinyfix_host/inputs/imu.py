"""An inertial sensor's samples, from a CSV file."""

import math
from array import array
from collections.abc import Iterator

import numpy as np

from tinyfix.common.gpstime import DAY_MS, WEEK_MS, elapsed_ms, leap_seconds
from tinyfix.fuse.inertial.rotation import from_euler, rows_of
from tinyfix.fuse.inertial.sensor import LONGEST_GAP_MS
from tinyfix.harness.imu import imu_record

from ..errors import UserError
from .source import Source
from .table import Columns, Table

_GRAVITY_M_S2 = 9.80665
_FORCE_UNITS = {"": 1, "m_s2": 1, "m_s_2": 1, "m_s_s": 1, "ms2": 1, "mps2": 1, "mss": 1, "g": _GRAVITY_M_S2}
_FORCE_UNITS["mg"] = _GRAVITY_M_S2 / 1000
_RATE_UNITS: dict[str, float] = {"": 1, "rad_s": 1, "rads": 1, "radps": 1, "rad_sec": 1}
_RATE_UNITS |= dict.fromkeys(("deg_s", "degs", "dps", "deg_sec"), math.radians(1))
_TIME_UNITS = {"": 1000.0, "s": 1000.0, "sec": 1000.0, "seconds": 1000.0, "ms": 1.0, "us": 0.001}
_UNIT = "(?:_(?P<unit>.+))?"
_PATTERNS = {
    "week": "(?:gps_)?week",
    "tow": "(?:gps_)?(?:i_?tow|tow|sow|time_of_week|seconds_of_week)" + _UNIT,
    "utc": "utc_s_of_day" + _UNIT,
    **{f"a{axis}": f"(?:a|f|acc|accel|acceleration|accelerometer)_?{axis}{_UNIT}" for axis in "xyz"},
    **{f"g{axis}": f"(?:g|w|gyr|gyro|gyroscope|omega|rate)_?{axis}{_UNIT}" for axis in "xyz"},
}
_AXES = "ax", "ay", "az", "gx", "gy", "gz"
_MOST_ROWS = 5000000
_SHORTEST_STEP_MS = 2.5  # Quicker samples are averaged, since the engine counts whole milliseconds.
_EARLIEST_MS = 60000  # Samples from longer before the first epoch have no use.
_FASTEST_TURN_RAD_S = 12  # No vehicle keeps this up for a second.
_UPRIGHT_COSINE = 0.7


class ImuLog:
    def __init__(self, name: str, rotation_deg: str) -> None:
        self.fed = 0
        source = Source(name)
        self.name, self.troubles = source.name, list[str]()
        table = Table(
            source, _PATTERNS, _is_enough, "gps_tow_s, ax_m_s2, ay_m_s2, az_m_s2, gx_rad_s, gy_rad_s and gz_rad_s"
        )
        rows = self._read(table)
        self._is_utc, self._is_dated = "tow" not in table.columns, "week" in table.columns and "tow" in table.columns
        self._times_ms, self._values = _averaged(rows[:, 0], rows[:, 1:])
        self._next = 0
        self._miss_ms: int | None = None
        if cause := self._why_unusable():
            self.troubles.append(f"{self.name} is not used: {cause}")
            self._next = len(self._times_ms)
        elif cause := self._why_askew(rotation_deg):
            self.troubles.append(f"in {self.name}, {cause}")

    def until(self, now_ms: int, is_dated: bool, ahead_ms: int = 0) -> Iterator[tuple[int, bytes]]:
        """The samples up to the rover's time, each with its own. That counts from 1980 if it `is_dated`."""
        while self._next < len(self._times_ms):
            time_ms = int(self._times_ms[self._next])
            if self._is_utc:
                lead_ms = elapsed_ms(
                    time_ms + 1000 * leap_seconds(now_ms // DAY_MS if is_dated else 1 << 20), now_ms, DAY_MS
                )
            else:
                lead_ms = time_ms - now_ms if self._is_dated and is_dated else elapsed_ms(time_ms, now_ms)
            if self._miss_ms is None:
                self._miss_ms = lead_ms
            if lead_ms > ahead_ms:
                return
            if self.fed or lead_ms > -_EARLIEST_MS:
                self.fed += 1
                yield now_ms + lead_ms, imu_record((now_ms + lead_ms) % WEEK_MS, self._values[self._next].tolist())
            self._next += 1

    def why_unfed(self) -> list[str]:
        if self.fed or self._miss_ms is None:
            return []
        side = "after" if self._miss_ms > 0 else "before"
        return [
            f"the times of {self.name} miss the rover's: it starts {abs(self._miss_ms) / 1000:.0f} s {side} the first "
            "epoch. They must be GPS time of week, or UTC under the title utc_s_of_day"
        ]

    def _read(self, table: Table) -> np.ndarray:
        time, values, skipped = "tow" if "tow" in table.columns else "utc", array("d"), 0
        names = (time, *_AXES) + ("week",) * (time == "tow" and "week" in table.columns)
        for cells in table.rows():
            row = [table.number(cells, name) for name in names]
            if len(row) > 7 and row[7] % 1 > 0:
                raise table.complaint(f"the week {row[7]} is not whole: save it with no mark for thousands")
            if math.isfinite(sum(row)):
                values.extend(row)
            else:
                skipped += 1
            if len(values) > len(names) * _MOST_ROWS:
                raise UserError(f"{self.name} has over {_MOST_ROWS:,} samples: cut it")
        if len(values) < 2 * len(names):
            raise UserError(f"{self.name} holds no samples, or only one")
        if skipped:
            self.troubles.append(f"{self.name}: skipped {skipped} rows that lack a value")
        rows = np.frombuffer(values).reshape(-1, len(names))
        for index, name in enumerate(names[:7]):
            units, unit = (
                _TIME_UNITS if not index else _FORCE_UNITS if name[0] == "a" else _RATE_UNITS,
                table.columns[name].unit,
            )
            if unit not in units:
                raise UserError(f"{self.name}: the unit {unit!r} of {name} is none of {', '.join(filter(None, units))}")
            rows[:, index] *= units[unit]
        if len(names) > 7:
            rows[:, 0] += rows[:, 7] * WEEK_MS
        else:
            rows[:, 0] = np.unwrap(rows[:, 0], period=WEEK_MS if time == "tow" else DAY_MS)
        if not np.abs(rows[:, 0]).max() < 1e15:
            raise UserError(f"{self.name} has times that are no GPS times")
        return rows[np.argsort(rows[:, 0], kind="stable"), :7]

    def _why_unusable(self) -> str:
        step_ms, force_m_s2 = np.median(np.diff(self._times_ms)), np.median(np.linalg.norm(self._values[:, :3], axis=1))
        if not 0 < step_ms <= LONGEST_GAP_MS / 2:
            return f"its samples are {step_ms:.0f} ms apart. It needs 20 a second or more, with times in seconds"
        if not 0.7 < force_m_s2 / _GRAVITY_M_S2 < 4:
            unit = "g" if 0.7 < force_m_s2 < 4 else "mg" if 700 < force_m_s2 < 4000 else ""
            remedy = (
                f"if the unit is {unit}, name the columns ax_{unit} and so on"
                if unit
                else "check the units, and keep gravity in"
            )
            return f"its accelerations are about {force_m_s2:.3g}, where gravity is 9.8: {remedy}"
        count = min(round(1000 / step_ms), len(self._values) - 1)
        turns = np.cumsum(self._values[:, 3:], axis=0)
        fastest_rad_s = np.linalg.norm(turns[count:] - turns[:-count], axis=1).max() / count
        if fastest_rad_s > _FASTEST_TURN_RAD_S:
            return f"it turns at {fastest_rad_s:.0f} rad/s: if the unit is deg/s, name the columns gx_deg_s and so on"
        return ""

    def _why_askew(self, rotation_deg: str) -> str:
        mounting = np.array(rows_of(from_euler(*(math.radians(float(part)) for part in rotation_deg.split(",")))))
        down = -self._values[:, :3].mean(axis=0)
        if (mounting @ down)[2] > _UPRIGHT_COSINE * np.linalg.norm(down):
            return ""
        axis = int(np.abs(down).argmax())
        name = "-" * bool(down[axis] < 0) + "xyz"[axis]
        example = {"z": "0,0,0", "-z": "180,0,0", "y": "90,0,0", "-y": "-90,0,0", "x": "0,-90,0", "-x": "0,90,0"}[name]
        return f"the axis {name} points down: the axes are swapped or turned. Set imu_rotation, such as {example}"


def _is_enough(columns: Columns) -> bool:
    return set(_AXES) <= set(columns) and ("tow" in columns or "utc" in columns)


def _averaged(times_ms: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    step_ms = (times_ms[-1] - times_ms[0]) / (len(times_ms) - 1)
    count = min(math.ceil(_SHORTEST_STEP_MS / step_ms - 0.01), len(times_ms) // 2) if step_ms > 0 else 1
    whole = len(times_ms) // max(count, 1) * max(count, 1)
    shape = -1, max(count, 1)
    return np.rint(times_ms[:whole].reshape(shape).mean(axis=1)), values[:whole].reshape(*shape, 6).mean(axis=1).clip(
        -1e9, 1e9
    )
