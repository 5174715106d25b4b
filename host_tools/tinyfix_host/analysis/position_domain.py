"""Moves a rover's fixes by the error of a base's. Their errors are alike only while their satellites are."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable

from tinyfix.fix import DGNSS, SPP

from ..geodesy import Vector, to_geodetic
from .nmea_log import Epoch
from .sentences import Burst, fields_of, with_fields

MOVED = "moved"
_LARGEST_ERROR_M = 30.0  # Beyond this, the stated base position is wrong, not the base's fix.
_LATITUDE_FIELDS = {"GGA": 2, "GNS": 2, "RMC": 3, "GLL": 1}
_MODE_FIELDS = {"GNS": 6, "RMC": 12, "GLL": 7}
_QUALITY, _ALTITUDE, _AGE = 6, 9, 13
_MINUTE_DECIMALS = 6


class Shifter:
    def __init__(self, base: Iterable[Burst], true_m: Vector, longest_age_s: float) -> None:
        self.outcomes: Counter[str] = Counter()  # of the rover's fixes
        self.base = [(burst.position, burst.date, burst.used) for burst in base if burst.position]
        self.base.sort(key=lambda each: each[0].day_s)
        self._times_s = [position.day_s for position, _, _ in self.base]
        self._true_m, self._longest_age_s = true_m, longest_age_s

    def lines_for(self, rover: Burst) -> list[str]:
        if not rover.position:
            return rover.lines
        base = self._partner(rover, rover.position)
        self.outcomes[base if isinstance(base, str) else MOVED] += 1
        if isinstance(base, str):
            return rover.lines
        axes = zip(rover.position.ecef_m, self._true_m, base.ecef_m, strict=True)
        latitude_deg, longitude_deg, height_m = to_geodetic([own + true - found for own, true, found in axes])
        place = [*_angle_fields(latitude_deg, 2, "NS"), *_angle_fields(longitude_deg, 3, "EW")]
        altitude_m = rover.position.altitude_m + height_m - rover.position.height_m
        return [_moved(line, place, altitude_m, abs(base.day_s - rover.position.day_s)) for line in rover.lines]

    def _partner(self, rover: Burst, own: Epoch) -> Epoch | str:
        """The base's fix that corrects this one, or why there is none."""
        first, last = (bisect_left(self._times_s, own.day_s + sign * self._longest_age_s) for sign in (-1.001, 1.001))
        near = [each for each in self.base[first:last] if each[1] == rover.date or not (each[1] and rover.date)]
        if not near:
            return "no base fix at that time"
        base, _, used = min(near, key=lambda each: abs(each[0].day_s - own.day_s))
        if own.quality != SPP or base.quality != SPP:
            return "already corrected"
        if not (used and rover.used):
            return "no GSA"
        if used != rover.used or base.satellites != own.satellites:  # GSA may list only the first twelve.
            return "other satellites than the base"
        if math.dist(base.ecef_m, self._true_m) > _LARGEST_ERROR_M:
            return f"the base is over {_LARGEST_ERROR_M:g} m from --base-position"
        return base


def _angle_fields(angle_deg: float, width: int, hemispheres: str) -> tuple[str, str]:
    degrees, minutes = divmod(round(abs(angle_deg) * 60, _MINUTE_DECIMALS), 60)
    return f"{degrees:0{width}.0f}{minutes:0{_MINUTE_DECIMALS + 3}.{_MINUTE_DECIMALS}f}", hemispheres[angle_deg < 0]


def _moved(line: str, place: list[str], altitude_m: float, age_s: float) -> str:
    fields = fields_of(line) or [""]
    kind = fields[0][2:]
    at = _LATITUDE_FIELDS.get(kind)
    if at is None or len(fields) < (_AGE + 1 if kind == "GGA" else _ALTITUDE + 1 if kind == "GNS" else at + 4):
        return line
    fields[at : at + 4] = place
    if kind in ("GGA", "GNS"):
        fields[_ALTITUDE] = f"{altitude_m:.3f}"
    if kind == "GGA":
        fields[_QUALITY], fields[_AGE] = str(DGNSS), f"{age_s:.1f}"
    elif _MODE_FIELDS[kind] < len(fields):
        fields[_MODE_FIELDS[kind]] = fields[_MODE_FIELDS[kind]].replace("A", "D")
    return with_fields(line, fields)
