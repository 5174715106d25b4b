"""A fix as a u-blox M8 would tell it (u-blox 8 receiver description, UBX-13003221, 32.17)."""

from math import atan2, degrees, sqrt
from struct import pack

from ...compat import TYPE_CHECKING, const
from ...fix import DGNSS, ESTIMATED, SPP
from ...gpstime import DAY_MS, civil_date, elapsed_ms
from .frame import frame

if TYPE_CHECKING:
    from collections.abc import Callable

    from ...fix import Fix

NAV_CLASS = const(0x01)
_DOP = const(0x04)
_PVT = const(0x07)
_TIMEGPS = const(0x20)

# By quality: NAV-PVT's fix type and flags. Type 1 is dead reckoning, which no autopilot takes for a fix.
_KINDS = {SPP: (3, 0x01), DGNSS: (3, 0x03), ESTIMATED: (1, 0x00)}
_VALID_DATE_AND_TIME = const(7)
_VALID_TIME = const(2)
_TIME_ACCURACY_NS = const(1000000)  # Our times are whole milliseconds.
UNKNOWN_MM = const(999999999)
_UNKNOWN_DOP = const(9999)
_UNKNOWN_COURSE_DEG = 180.0


class UbxWriter:
    def __init__(self) -> None:
        # NAV-PVT makes an autopilot publish the epoch, so what belongs to it goes first.
        self._messages: list[tuple[int, Callable[[Fix], bytes]]] = [(_TIMEGPS, _time), (_DOP, _dops), (_PVT, _solution)]
        # By class and id: a message goes out once in so many epochs. 0 is never.
        self.rates = {bytes((NAV_CLASS, message_id)): 1 for message_id, _ in self._messages}
        self._epochs = 0

    def encode(self, fix: "Fix") -> bytes:
        output = b""
        for message_id, payload_of in self._messages:
            rate = self.rates[bytes((NAV_CLASS, message_id))]
            if rate and not self._epochs % rate:
                output += frame(NAV_CLASS, message_id, payload_of(fix))
        self._epochs += 1
        return output


def _solution(fix: "Fix") -> bytes:
    fix_type, flags = _KINDS.get(fix.quality, (0, 0))
    seconds, ms = divmod(fix.utc_ms or 0, 1000)
    valid = _VALID_DATE_AND_TIME if fix.utc_day else 0 if fix.utc_ms is None else _VALID_TIME
    year, month, day = civil_date(fix.utc_day or 0)
    time = pack(
        b"<IHBBBBBBIi", fix.week_ms or 0, year, month, day, seconds // 3600, seconds // 60 % 60, seconds % 60,
        valid, _TIME_ACCURACY_NS, 1000000 * ms,
    )  # fmt: skip
    across_mm, up_mm = accuracies_mm(fix)
    position = pack(
        b"<BBBBiiiiII", fix_type, flags, 0, len(fix.used),
        (fix.longitude_ndeg + 50) // 100, (fix.latitude_ndeg + 50) // 100,
        round(1000 * fix.height_m), round(1000 * (fix.height_m - fix.geoid_m)), across_mm, up_mm,
    )  # fmt: skip
    position_dop, _, _ = fix.dops
    return time + position + _motion(fix) + pack(b"<H", _hundredths(position_dop)) + bytes(14)


def accuracies_mm(fix: "Fix") -> tuple[int, int]:
    """Horizontal and vertical."""
    if not fix.quality:
        return UNKNOWN_MM, UNKNOWN_MM
    east, north, up = fix.sigma_m
    return _thousandths(sqrt(east * east + north * north)), _thousandths(up)


def _motion(fix: "Fix") -> bytes:
    east, north, up = fix.velocity_m_s or (0.0, 0.0, 0.0)
    speed_m_s, sigma_mm_s, course_sigma_deg = sqrt(east * east + north * north), UNKNOWN_MM, _UNKNOWN_COURSE_DEG
    if fix.velocity_m_s and fix.quality:
        sigma_m_s = sqrt(sum([sigma * sigma for sigma in fix.velocity_sigma_m_s]))
        sigma_mm_s, course_sigma_deg = _thousandths(sigma_m_s), degrees(atan2(sigma_m_s, speed_m_s))
    return pack(
        b"<iiiiiII", round(1000 * north), round(1000 * east), round(-1000 * up), round(1000 * speed_m_s),
        round(1e5 * degrees(atan2(east, north))) % 36000000, sigma_mm_s, round(1e5 * course_sigma_deg),
    )  # fmt: skip


def _dops(fix: "Fix") -> bytes:
    position, horizontal, vertical = [_hundredths(dop) for dop in fix.dops]
    unknown = _UNKNOWN_DOP
    return pack(b"<I7H", fix.week_ms or 0, unknown, position, unknown, vertical, horizontal, unknown, unknown)


def _time(fix: "Fix") -> bytes:
    week_ms, leap_s, valid = fix.week_ms or 0, 0, 0
    if fix.utc_ms is not None:
        leap_s, valid = elapsed_ms(week_ms, fix.utc_ms, DAY_MS) // 1000, 7 if fix.week else 5
    return pack(b"<IihbBI", week_ms, 0, fix.week or 0, leap_s, valid, _TIME_ACCURACY_NS)


def _thousandths(value: float) -> int:
    """Rounded up, so that no accuracy is stated as zero."""
    return min(int(1000 * value) + 1, UNKNOWN_MM)


def _hundredths(dop: float) -> int:
    return min(round(100 * dop), _UNKNOWN_DOP) or _UNKNOWN_DOP
