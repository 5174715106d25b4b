"""MAVLink: GPS_INPUT and a heartbeat out, GPS_RTCM_DATA in."""

from math import sqrt
from struct import pack

from ..compat import TYPE_CHECKING, const
from ..fix import DGNSS, SPP

if TYPE_CHECKING:
    from ..fix import Fix

_SYSTEM = const(1)
_GPS_COMPONENT = const(220)
# Message ids, each with the CRC seed that its definition gives.
_HEARTBEAT = 0, 50
_GPS_INPUT = 232, 151
_RTCM_ID, _RTCM_SEED = 233, 35
_IGNORE_SPEEDS = const(8 | 16 | 32)
_GPS_EPOCH_UNIX_DAY = const(3657)


def _crc(data: bytes, seed: int) -> bytes:
    crc = 0xFFFF
    for byte in data + bytes((seed,)):
        byte ^= crc & 255
        byte = (byte ^ byte << 4) & 255
        crc = crc >> 8 ^ byte << 8 ^ byte << 3 ^ byte >> 4
    return pack("<H", crc)


class Mavlink:
    def __init__(self) -> None:
        self._sequence = self._until_heartbeat = 0
        self._second = -1
        self._received = b""

    def encode(self, fix: "Fix") -> bytes:
        output = b""
        second = -1 if fix.week_ms is None else fix.week_ms // 1000
        self._until_heartbeat -= 1
        if second != self._second or (second < 0 and self._until_heartbeat <= 0):
            self._second, self._until_heartbeat = second, 5
            # A GPS, of no autopilot, active.
            output = self._frame(_HEARTBEAT, pack("<IBBBBB", 0, 41, 8, 0, 4, 3))
        unix_us = 0
        if fix.utc_day is not None and fix.utc_ms is not None:
            unix_us = ((fix.utc_day + _GPS_EPOCH_UNIX_DAY) * 86400000 + fix.utc_ms) * 1000
        east, north, up = fix.velocity_m_s or (0.0, 0.0, 0.0)
        payload = pack(
            "<QIii9fHHBBB",
            unix_us,
            fix.week_ms or 0,
            (fix.latitude_ndeg + 50) // 100,
            (fix.longitude_ndeg + 50) // 100,
            fix.height_m - fix.geoid_m,
            fix.dops[1] or 99.9,
            fix.dops[2] or 99.9,
            north,
            east,
            -up,
            sqrt(sum(sigma * sigma for sigma in fix.velocity_sigma_m_s)),
            sqrt(fix.sigma_m[0] ** 2 + fix.sigma_m[1] ** 2),
            fix.sigma_m[2],
            0 if fix.velocity_m_s else _IGNORE_SPEEDS,
            fix.week or 0,
            0,
            {SPP: 3, DGNSS: 4}.get(fix.quality, 1),
            len(fix.used),
        )
        return output + self._frame(_GPS_INPUT, payload)

    def _frame(self, message: tuple[int, int], payload: bytes) -> bytes:
        self._sequence = self._sequence + 1 & 255
        body = bytes((len(payload), 0, 0, self._sequence, _SYSTEM, _GPS_COMPONENT, message[0], 0, 0)) + payload
        return b"\xfd" + body + _crc(body, message[1])

    def corrections(self, data: bytes) -> bytes:
        """The bytes inside GPS_RTCM_DATA, of either MAVLink version.

        Fragments are passed on in order; if one is lost, RTCM's own CRC finds that.
        """
        data, at, output = self._received + data, 0, b""
        while len(data) - at >= 12:
            header = {0xFD: 10, 0xFE: 6}.get(data[at], 0)
            length = data[at + 1]
            if header and length <= 182 and data[at + (7 if header == 10 else 5)] == _RTCM_ID:
                end = at + header + length
                if end + 2 > len(data):
                    break
                if _crc(data[at + 1 : end], _RTCM_SEED) == data[end : end + 2]:
                    payload = data[at + header : end] + bytes(182 - length)  # version 2 drops trailing zeros
                    output += payload[2 : 2 + payload[1]]
                    at = end + 1
            at += 1
        self._received = data[at:]
        return output
