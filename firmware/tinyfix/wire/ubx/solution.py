"""A fix as a u-blox M8 would tell it (u-blox 8 receiver description, UBX-13003221, 32.17)."""

from math import atan2, degrees, sqrt
from struct import pack

from ...common.compat import TYPE_CHECKING, const
from ...common.gpstime import DAY_MS, civil_date, elapsed_ms
from ...fix import DGNSS, ESTIMATED, RTK_FIXED, RTK_FLOAT, SPP, is_valid
from ...settings import Settings
from .frame import frame

if TYPE_CHECKING:
    from collections.abc import Callable

    from ...fix import Fix

NAV_CLASS = const(0x01)
_MON_CLASS = const(0x0A)
_STATUS = const(0x03)
_DOP = const(0x04)
_PVT = const(0x07)
_HPPOSLLH = const(0x14)
_TIMEGPS = const(0x20)
_RELPOSNED = const(0x3C)
_HW = const(0x09)
_RF = const(0x38)
_ATTITUDE = b"\x01\x05"

# By quality: NAV-PVT's fix type and flags. Type 1 is dead reckoning, which no autopilot takes for a fix.
_KINDS = {SPP: (3, 0x01), DGNSS: (3, 0x03), RTK_FLOAT: (3, 0x43), RTK_FIXED: (3, 0x83), ESTIMATED: (1, 0x00)}
_VALID_DATE_AND_TIME = const(7)
_VALID_TIME = const(2)
_TIME_ACCURACY_NS = const(1000000)  # Our times are whole milliseconds.
# RELPOSNED's flags: a valid, differential, fixed solution against a moving base, with a heading.
_FIXED_HEADING = const(0x137)
# The states of jamming and spoofing, and the level of interference.
_NONE_SEEN = const(1)
_WARNING = const(2)
_CRITICAL = const(3)
_FULL_JAMMING = const(255)
_ANTENNA_UNKNOWN = const(1)
_POWER_UNKNOWN = const(2)
_EPOCHS_AFTER_AN_ALARM = const(10)
_UNKNOWN_MM = const(999999999)
_UNKNOWN_DOP = const(9999)
_UNKNOWN_COURSE_DEG = 180.0


class UbxWriter:
    def __init__(self, settings: Settings | None = None) -> None:
        settings = settings or Settings()
        # NAV-PVT makes an autopilot publish the epoch, so what belongs to it goes first.
        self._messages: list[tuple[bytes, Callable[[Fix], bytes]]] = []
        # By class and id: a message goes out once in so many epochs. 0 is never, unless an autopilot asks for it.
        self.rates: dict[bytes, int] = {}
        if settings.moving_base or settings.second_antenna:
            self._add(NAV_CLASS, _RELPOSNED, _baseline, 1)
        self._add(_MON_CLASS, _HW, _hardware, 0)
        self._add(_MON_CLASS, _RF, _radio, 0)
        self._add(NAV_CLASS, _STATUS, _status, 0)
        self._add(NAV_CLASS, _TIMEGPS, _time, 1)
        self._add(NAV_CLASS, _DOP, _dops, 1)
        self._add(NAV_CLASS, _PVT, _solution, 1)
        if settings.rtk and not settings.moving_base:  # PX4 takes a fixed position only from this one, after NAV-PVT.
            self._add(NAV_CLASS, _HPPOSLLH, _precise_position, 1)
        self._epochs = self._alarm_epochs = 0

    def encode(self, fix: "Fix") -> bytes:
        """An alarm and its end are told unasked, since PX4 never asks an M8 for MON-RF."""
        self._alarm_epochs = _EPOCHS_AFTER_AN_ALARM if fix.jamming or fix.spoofing else max(self._alarm_epochs - 1, 0)
        output = b""
        if fix.roll_deg is not None and self.rates.get(_ATTITUDE, 1):
            from .nav_att import vehicle_attitude

            output = frame(NAV_CLASS, _ATTITUDE[1], vehicle_attitude(fix))
        for message, payload_of in self._messages:
            rate, is_urgent = self.rates[message], self._alarm_epochs and payload_of in (_hardware, _radio, _status)
            if is_urgent or (rate and not self._epochs % rate):
                output += frame(message[0], message[1], payload_of(fix))
        self._epochs += 1
        return output

    def _add(self, message_class: int, message_id: int, payload_of: "Callable[[Fix], bytes]", rate: int) -> None:
        message = bytes((message_class, message_id))
        self._messages.append((message, payload_of))
        self.rates[message] = rate


def _status(fix: "Fix") -> bytes:
    fix_type, flags = _KINDS.get(fix.quality, (0, 0))
    spoofing = _WARNING if fix.spoofing else _NONE_SEEN
    further_flags = flags & 0xC0 | spoofing << 3
    return pack(b"<IBBBBII", fix.week_ms or 0, fix_type, flags & 3, flags >> 1 & 1, further_flags, 0, 0)


def _jamming(fix: "Fix") -> tuple[int, int]:
    """Its state and its level. By u-blox's definition, it is critical when there is no fix."""
    return (_WARNING if is_valid(fix.quality) else _CRITICAL, _FULL_JAMMING) if fix.jamming else (_NONE_SEEN, 0)


def _hardware(fix: "Fix") -> bytes:
    state, level = _jamming(fix)
    return pack(b"<20sBBB22sB14s", b"", _ANTENNA_UNKNOWN, _POWER_UNKNOWN, state << 2, b"", level, b"")


def _radio(fix: "Fix") -> bytes:
    state, level = _jamming(fix)
    return pack(b"<BBHBBBB12sB7s", 0, 1, 0, 0, state, _ANTENNA_UNKNOWN, _POWER_UNKNOWN, b"", level, b"")


def _solution(fix: "Fix") -> bytes:
    fix_type, flags = _KINDS.get(fix.quality, (0, 0))
    seconds, ms = divmod(fix.utc_ms or 0, 1000)
    valid = _VALID_DATE_AND_TIME if fix.utc_day else 0 if fix.utc_ms is None else _VALID_TIME
    year, month, day = civil_date(fix.utc_day or 0)
    time = pack(
        b"<IHBBBBBBIi", fix.week_ms or 0, year, month, day, seconds // 3600, seconds // 60 % 60, seconds % 60,
        valid, _TIME_ACCURACY_NS, 1000000 * ms,
    )  # fmt: skip
    across_mm, up_mm = _accuracies_mm(fix)
    position = pack(
        b"<BBBBiiiiII", fix_type, flags, 0, len(fix.used),
        (fix.longitude_ndeg + 50) // 100, (fix.latitude_ndeg + 50) // 100,
        round(1000 * fix.height_m), round(1000 * (fix.height_m - fix.geoid_m)), across_mm, up_mm,
    )  # fmt: skip
    position_dop, _, _ = fix.dops
    return time + position + _motion(fix) + pack(b"<H", _hundredths(position_dop)) + bytes(14)


def _accuracies_mm(fix: "Fix") -> tuple[int, int]:
    """Horizontal and vertical."""
    if not fix.quality:
        return _UNKNOWN_MM, _UNKNOWN_MM
    east, north, up = fix.sigma_m
    return _thousandths(sqrt(east * east + north * north)), _thousandths(up)


def _motion(fix: "Fix") -> bytes:
    east, north, up = fix.velocity_m_s or (0.0, 0.0, 0.0)
    speed_m_s, sigma_mm_s, course_sigma_deg = sqrt(east * east + north * north), _UNKNOWN_MM, _UNKNOWN_COURSE_DEG
    if fix.velocity_m_s and fix.quality:
        sigma_m_s = sqrt(sum([sigma * sigma for sigma in fix.velocity_sigma_m_s]))
        sigma_mm_s, course_sigma_deg = _thousandths(sigma_m_s), degrees(atan2(sigma_m_s, speed_m_s))
    return pack(
        b"<iiiiiII", round(1000 * north), round(1000 * east), round(-1000 * up), round(1000 * speed_m_s),
        round(1e5 * degrees(atan2(east, north))) % 36000000, sigma_mm_s, round(1e5 * course_sigma_deg),
    )  # fmt: skip


def _precise_position(fix: "Fix") -> bytes:
    """Each value has a coarse part, as in NAV-PVT, and a rest."""
    lon, lat = (fix.longitude_ndeg + 50) // 100, (fix.latitude_ndeg + 50) // 100
    height, altitude = round(1e4 * fix.height_m), round(1e4 * (fix.height_m - fix.geoid_m))
    across_mm, up_mm = _accuracies_mm(fix)
    return pack(
        b"<BHBIiiiibbbbII", 0, 0, not is_valid(fix.quality), fix.week_ms or 0, lon, lat, height // 10, altitude // 10,
        fix.longitude_ndeg - 100 * lon, fix.latitude_ndeg - 100 * lat, height % 10, altitude % 10,
        10 * min(across_mm, _UNKNOWN_MM // 10), 10 * min(up_mm, _UNKNOWN_MM // 10),
    )  # fmt: skip


def _baseline(fix: "Fix") -> bytes:
    """Version 1 of the message, as an F9 sends it. Lengths are centimetres, and a rest in tenths of a millimetre."""
    head = pack(b"<BBHI", 1, 0, fix.station, fix.week_ms or 0)
    if not (fix.baseline_m and fix.quality):
        return head + bytes(56)
    from ..attitude import attitude

    (east, north, up), (east_m, north_m, up_m) = fix.baseline_m, fix.baseline_sigma_m
    heading_deg, sigma_deg, _, _, length_m = attitude(fix)
    lengths = [round(1e4 * each) for each in (north, east, -up, length_m)]
    sigmas = [round(1e4 * each) for each in (north_m, east_m, up_m, max(north_m, east_m))]
    return (
        head
        + pack(b"<6i", *[each // 100 for each in lengths] + [round(1e5 * heading_deg), 0])
        + pack(b"<4b", *[each % 100 for each in lengths])
        + pack(b"<7I", *sigmas + [round(1e5 * sigma_deg), 0, _FIXED_HEADING])
    )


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
    return min(int(1000 * value) + 1, _UNKNOWN_MM)


def _hundredths(dop: float) -> int:
    return min(round(100 * dop), _UNKNOWN_DOP) or _UNKNOWN_DOP
