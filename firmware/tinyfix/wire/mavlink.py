"""MAVLink: GPS_INPUT and a heartbeat out, GPS_RTCM_DATA in."""

from math import sqrt
from struct import pack

from ..common.compat import TYPE_CHECKING, const, micropython, ptr8
from ..fix import DGNSS, RTK_FIXED, RTK_FLOAT, SPP
from ..settings import Settings

if TYPE_CHECKING:
    from ..fix import Fix

_GPS_COMPONENT = const(220)
# Message ids, each with the CRC seed that its definition gives.
_HEARTBEAT = 0, 50
_GPS_INPUT = 232, 151
RTCM_ID = b"\xe9"
RTCM_SEED = const(35)
RTCM_BYTES = const(182)
# By version: the first byte, where the message id stands, and the header's length.
_HEADERS = ((0xFD, 7, 10), (0xFE, 5, 6))
_LONGEST_HEADER = const(10)
_FIX_TYPES = {SPP: 3, DGNSS: 4, RTK_FLOAT: 5, RTK_FIXED: 6}
_IGNORE_SPEEDS = const(8 | 16 | 32)
_GPS_EPOCH_UNIX_DAY = const(3657)


@micropython.viper
def crc(data, seed: int) -> int:
    """CRC-16/MCRF4XX of the bytes and then the seed."""
    pointer = ptr8(data)
    count = int(len(data))
    total = 0xFFFF
    at = 0
    while at <= count:
        byte = seed
        if at < count:
            byte = pointer[at]
        byte ^= total & 255
        byte = (byte ^ byte << 4) & 255
        total = total >> 8 ^ byte << 8 ^ byte << 3 ^ byte >> 4
        at += 1
    return total


class Mavlink:
    def __init__(self, settings: Settings | None = None) -> None:
        settings = settings or Settings()
        self._system, self._gps_id = settings.mavlink_system_id, settings.gps_id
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
        (_, horizontal_dop, vertical_dop), (east_m, north_m, up_m) = fix.dops, fix.sigma_m
        payload = pack(
            "<QIii9fHHBBB",
            unix_us,
            fix.week_ms or 0,
            (fix.latitude_ndeg + 50) // 100,
            (fix.longitude_ndeg + 50) // 100,
            fix.height_m - fix.geoid_m,
            horizontal_dop or 99.9,
            vertical_dop or 99.9,
            north,
            east,
            -up,
            sqrt(sum(sigma * sigma for sigma in fix.velocity_sigma_m_s)),
            sqrt(east_m * east_m + north_m * north_m),
            up_m,
            0 if fix.velocity_m_s else _IGNORE_SPEEDS,
            fix.week or 0,
            self._gps_id,
            _FIX_TYPES.get(fix.quality, 1),
            len(fix.used),
        )
        if fix.baseline_m and fix.quality:  # An inertial heading would be no news to an autopilot.
            payload += pack(
                "<H", round(100 * (fix.heading_deg or 0.0)) or 36000
            )  # A yaw of 0 would say that there is none.
        return output + self._frame(_GPS_INPUT, payload)

    def _frame(self, message: tuple[int, int], payload: bytes) -> bytes:
        self._sequence = self._sequence + 1 & 255
        message_id, seed = message
        body = bytes((len(payload), 0, 0, self._sequence, self._system, _GPS_COMPONENT, message_id, 0, 0)) + payload
        return b"\xfd" + body + pack("<H", crc(body, seed))

    def corrections(self, data: bytes) -> bytes:
        """The bytes inside GPS_RTCM_DATA, of either MAVLink version.

        Fragments are passed on in order; if one is lost, RTCM's own CRC finds that. Other traffic is
        skipped by a search for the message's id, which runs in C.
        """
        data, output, done = self._received + data, b"", 0
        id_at = data.find(RTCM_ID)
        while id_at >= 0:
            for first_byte, id_place, header in _HEADERS:
                start = id_at - id_place
                if start >= done and data[start] == first_byte and data[start + 1] <= RTCM_BYTES:
                    end = start + header + data[start + 1]
                    if end + 2 > len(data):
                        self._received = data[start:]
                        return output
                    if crc(data[start + 1 : end], RTCM_SEED) == data[end] | data[end + 1] << 8:
                        # Version 2 drops trailing zeros.
                        payload = data[start + header : end] + bytes(RTCM_BYTES - data[start + 1])
                        output, done = output + payload[2 : 2 + payload[1]], end + 2
            id_at = data.find(RTCM_ID, max(id_at + 1, done))
        self._received = data[max(len(data) - _LONGEST_HEADER, done) :]
        return output
