"""Gathers the engine's sentences into epochs."""

import json
import math
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from tinyfix.fix import DGNSS, ESTIMATED, RTK_FLOAT, is_valid

from ..geodesy import Vector, to_ecef

_TALKER_LETTERS = {"GP": "G", "GL": "R", "GA": "E", "GB": "C", "GQ": "J", "GI": "I"}
# A kind of fix is its quality in GGA, but PPP's two have numbers of their own.
PPP_CONVERGING, PPP = 12, 15
KIND_NAMES = {4: "RTK fixed", 5: "RTK float", PPP: "PPP", PPP_CONVERGING: "PPP converging"}  # best first
KIND_NAMES |= {2: "DGNSS", 1: "SPP", 6: "estimated", 0: "no fix"}
KIND_COLOURS = {0: "#c0392b", 1: "#e69f00", 2: "#0072b2", 4: "#009e73", 5: "#56b4e9", 6: "#8e6bb0"}
KIND_COLOURS |= {PPP: "#b8336a", PPP_CONVERGING: "#cc79a7"}


def kind_of(quality: int, is_ppp: bool) -> int:
    return {DGNSS: PPP_CONVERGING, RTK_FLOAT: PPP}.get(quality, quality) if is_ppp else quality


@dataclass
class Epoch:
    day_s: float = 0.0  # UTC
    has_time: bool = False
    date: str = ""  # ddmmyy
    quality: int = 0
    is_ppp: bool = False
    latitude_deg: float = math.nan
    longitude_deg: float = math.nan
    altitude_m: float = math.nan
    height_m: float = math.nan
    satellites: int = 0
    correction_age_s: float = math.nan
    sigma_ne_m: tuple[float, float] = (math.nan, math.nan)
    sigma_v_m: float = math.nan
    protection_h_m: float = math.nan
    protection_v_m: float = math.nan
    dops: Vector = (math.nan, math.nan, math.nan)
    speed_m_s: float = math.nan
    course_deg: float = math.nan
    base_m: tuple[float, ...] = ()  # ECEF, of the station that it rests on
    heading_deg: float = math.nan
    roll_deg: float = math.nan
    pitch_deg: float = math.nan
    alarms: dict[str, str] = field(default_factory=dict)  # The cause of jamming, of spoofing, and of an unused IMU.
    in_view: list[tuple[str, float, float, float]] = field(default_factory=list)  # azimuth, elevation, C/N0
    residuals: list[tuple[str, float, bool]] = field(default_factory=list)

    @property
    def kind(self) -> int:
        return kind_of(self.quality, self.is_ppp)

    @property
    def is_valid(self) -> bool:
        return is_valid(self.quality)

    @property
    def is_inertial(self) -> bool:
        """Estimated by an aligned IMU, and not just coasting."""
        return self.quality == ESTIMATED and not math.isnan(self.roll_deg)

    @property
    def sigma_h_m(self) -> float:
        return math.hypot(*self.sigma_ne_m)

    @property
    def ecef_m(self) -> Vector:
        return to_ecef(self.latitude_deg, self.longitude_deg, self.height_m)

    @property
    def moment(self) -> datetime | None:
        """UTC, if the date is known."""
        return moment_of(self.date, self.day_s)

    @property
    def iso_time(self) -> str:
        return (
            (self.moment + timedelta(microseconds=500)).isoformat(timespec="milliseconds") + "Z" if self.moment else ""
        )


def moment_of(ddmmyy: str, day_s: float) -> datetime | None:
    return datetime.strptime(ddmmyy, "%d%m%y") + timedelta(seconds=day_s) if ddmmyy else None


def clock_time(day_s: float) -> str:
    minutes, tenths = divmod(round(10 * day_s) % 864000, 600)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{tenths / 10:04.1f}"


def seconds_between(earlier_day_s: float, later_day_s: float) -> float:
    """Over midnight too."""
    return (later_day_s - earlier_day_s + 43200) % 86400 - 43200


def _number(text: str) -> float:
    return float(text) if text else math.nan


def _angle_deg(text: str, hemisphere: str) -> float:
    degrees, minutes = divmod(_number(text), 100)
    return (degrees + minutes / 60) * (-1 if hemisphere in ("S", "W") else 1)


def day_seconds(hhmmss: str) -> float:
    return int(hhmmss[:2]) * 3600 + int(hhmmss[2:4]) * 60 + float(hhmmss[4:])


def read_gga(fields: list[str], epoch: Epoch) -> None:
    epoch.has_time = bool(fields[1])
    epoch.day_s = day_seconds(fields[1] or "000000")
    epoch.quality, epoch.satellites = int(fields[6]), int(fields[7] or 0)
    epoch.latitude_deg, epoch.longitude_deg = _angle_deg(*fields[2:4]), _angle_deg(*fields[4:6])
    epoch.altitude_m, epoch.correction_age_s = _number(fields[9]), _number(fields[13])
    epoch.height_m = epoch.altitude_m + float(fields[11] or 0)


def _refine(
    epoch: Epoch, utc_ms: int, north_ndeg: int, east_ndeg: int, height_m: float, sigmas_m: list[float], base: list[int]
) -> None:
    """By the line that the replay's harness adds. The day stays that of the sentences, which may have been rounded."""
    epoch.day_s += seconds_between(epoch.day_s, utc_ms / 1000)
    epoch.latitude_deg, epoch.longitude_deg = north_ndeg / 1e9, east_ndeg / 1e9
    epoch.altitude_m, epoch.height_m = epoch.altitude_m + height_m - epoch.height_m, height_m
    epoch.sigma_ne_m, epoch.sigma_v_m = (sigmas_m[1], sigmas_m[0]), sigmas_m[2]
    epoch.base_m = tuple(axis / 1e4 for axis in base)


class EpochReader:
    def __init__(self) -> None:
        self._epoch = Epoch()
        self._exact: list[Any] = []

    def read(self, sentences: bytes) -> list[Epoch]:
        """The epochs that these whole lines complete. RMC ends each."""
        epochs = []
        for line in sentences.decode().splitlines():
            fields, epoch = line[1:-3].split(","), self._epoch
            kind = fields[0][2:]
            if line[0] == "@":
                self._exact = json.loads(line[1:])
            elif kind == "GGA":
                read_gga(fields, epoch)
            elif kind == "GST":
                epoch.sigma_ne_m, epoch.sigma_v_m = (float(fields[6]), float(fields[7])), float(fields[8])
            elif kind == "HDT":
                epoch.heading_deg = float(fields[1])
            elif fields[0] == "PASHR":
                epoch.roll_deg, epoch.pitch_deg = float(fields[4]), float(fields[5])
            elif kind == "GBS":
                epoch.protection_h_m, epoch.protection_v_m = float(fields[2]), float(fields[4])
            elif kind == "GSA" and fields[2] != "1":
                epoch.dops = float(fields[15]), float(fields[16]), float(fields[17])
            elif kind == "GSV":
                for at in range(4, len(fields) - 1, 4):
                    name = f"{_TALKER_LETTERS[fields[0][:2]]}{int(fields[at]) % 64:02d}"
                    epoch.in_view.append(
                        (name, _number(fields[at + 2]), _number(fields[at + 1]), _number(fields[at + 3]))
                    )
            elif kind == "TXT" and fields[4].startswith(("jamming: ", "spoofing: ", "imu: ")):
                alarm, _, epoch.alarms[alarm] = fields[4].partition(": ")
            elif fields[0] == "PTFXP":
                epoch.is_ppp = True
            elif fields[0] == "PTFXR":
                epoch.residuals.append((fields[1], float(fields[2]), fields[3] == "1"))
            elif kind == "RMC":
                epoch.speed_m_s, epoch.course_deg = _number(fields[7]) * 1852 / 3600, _number(fields[8])
                epoch.date = fields[9]
                if self._exact:
                    _refine(epoch, *self._exact)
                epochs.append(epoch)
                self._epoch, self._exact = Epoch(), []
        return epochs
