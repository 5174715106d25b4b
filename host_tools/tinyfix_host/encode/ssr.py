"""Corrections in state space, as RTCM 3 messages, and our own frame for an antenna's calibration."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from tinyfix.common.gnss import GALILEO, GPS, system_of_satellite
from tinyfix.common.gpstime import WEEK_MS
from tinyfix.sky.ssr.antennas import ANTENNA_CLASS, ANTENNA_ID
from tinyfix.wire.rtcm3 import ssr
from tinyfix.wire.ubx.frame import frame as ubx_frame

from ..geodesy import Vector
from .bitstring import Bits
from .rtcm import frame

LARGEST_M = 200.0  # The fields hold little more.
_FIRST_NUMBERS = {GPS: ssr.FIRST_GPS_NUMBER, GALILEO: ssr.FIRST_GALILEO_NUMBER}
_MOST_SATELLITES = 32  # in one message
_ACCURACY_LIMITS_M = [(3 ** (index >> 3) * (1 + (index & 7) / 4) - 1) / 1000 for index in range(63)]
_LARGEST_SHORT = 32767


class Correction(NamedTuple):
    satellite: int
    issue: int
    orbit_m: Vector  # radial, along-track and cross-track
    clock_m: float
    sigma_m: float


def orbits_and_clocks(time_ms: int, corrections: Sequence[Correction]) -> bytes:
    """With their accuracies. They have no rates, and so are for the second of `time_ms`."""
    frames = b""
    for system in _FIRST_NUMBERS:
        own = [each for each in corrections if system_of_satellite(each.satellite) == system]
        for start in range(0, len(own), _MOST_SATELLITES):
            batch = own[start : start + _MOST_SATELLITES]
            terms = _header(system, ssr.ORBITS_AND_CLOCKS, time_ms, len(batch))
            accuracies = _header(system, ssr.ACCURACIES, time_ms, len(batch))
            for each in batch:
                terms.add(each.satellite, 6).add(each.issue, 10 if system == GALILEO else 8)
                values_m = *each.orbit_m, 0, 0, 0, each.clock_m, 0, 0
                for (width, unit), value_m in zip(ssr.ORBIT_FIELDS + ssr.CLOCK_FIELDS, values_m, strict=True):
                    terms.add(round(value_m / unit), -width)
                index = next((at for at, limit_m in enumerate(_ACCURACY_LIMITS_M) if limit_m >= each.sigma_m), 63)
                accuracies.add(each.satellite, 6).add(index, 6)
            frames += frame(terms.to_bytes()) + frame(accuracies.to_bytes())
    return frames


def code_biases(time_ms: int, satellite: int, biases_m: dict[int, float]) -> bytes:
    """By RTCM's id of the signal."""
    message = _header(system_of_satellite(satellite), ssr.CODE_BIASES, time_ms, 1).add(satellite, 6)
    message.add(len(biases_m), 5)
    for signal_id, bias_m in biases_m.items():
        message.add(signal_id, 5).add(round(100 * bias_m), 14)
    return frame(message.to_bytes())


def antenna(owner: int, step_deg: float, offset_m: Vector, pattern_m: Sequence[float]) -> bytes:
    lengths = [max(-_LARGEST_SHORT, min(round(1e4 * each), _LARGEST_SHORT)) for each in (*offset_m, *pattern_m)]
    payload = struct.pack(f"<{2 + len(lengths)}h", owner, round(10 * step_deg), *lengths)
    return ubx_frame(ANTENNA_CLASS, ANTENNA_ID, payload)


def _header(system: int, kind: int, time_ms: int, satellites: int) -> Bits:
    """The interval, the flags, the set and the service are all 0."""
    head = Bits().add(_FIRST_NUMBERS[system] + kind, 12).add(time_ms % WEEK_MS // 1000, 20)
    return head.add(0, 29 + (kind == ssr.ORBITS_AND_CLOCKS)).add(satellites, 6)
