"""The board's log, version 1: UBX frames of a class of our own. docs/mapping.md has the layout.

Each has its own checksum, so a log can be read up to a cut, and on past a hole.
"""

from struct import pack

from ..common.compat import TYPE_CHECKING, const
from .ubx.frame import frame

if TYPE_CHECKING:
    from ..fix import Fix

LOG_VERSION = const(1)
LOG_CLASS = const(0x7F)
# The kinds of record, which are the frames' ids.
LOG_START = const(0x10)  # the version in one byte, and the firmware's in text
LOG_SETTING = const(0x11)  # name=value
LOG_TEXT = const(0x12)  # a message, an alarm, or the reason for a fix's quality
LOG_FIX = const(0x13)
LOG_ROVER = const(0x14)
LOG_CORRECTIONS = const(0x15)
LOG_SECOND_ANTENNA = const(0x16)
LOG_IMU = const(0x17)  # the GPS time of week in ms, and six floats
LOG_STATE = const(0x18)  # a frame of the warm start, as it went to the engine
MOST_RECORD_BYTES = const(400)
# UTC's day and millisecond, or -1; the quality; whether it is PPP; the satellites; latitude and longitude in
# nanodegrees; the height and the geoid's; three sigmas; the velocity east and north, or NaN; the corrections' age.
FIX_LAYOUT = b"<iiBBBqq8f"
_UNKNOWN = float("nan"), float("nan"), 0.0


def log_record(kind: int, now_ms: int, data: bytes) -> bytes:
    """`now_ms` is the board's clock."""
    return frame(LOG_CLASS, kind, pack(b"<I", now_ms & 0x3FFFFFFF) + data)


def fix_record(fix: "Fix") -> bytes:
    (east_m, north_m, up_m), (east_m_s, north_m_s, _) = fix.sigma_m, fix.velocity_m_s or _UNKNOWN
    time = -1 if fix.utc_day is None else fix.utc_day, -1 if fix.utc_ms is None else fix.utc_ms
    place = fix.quality, fix.is_ppp, len(fix.used), fix.latitude_ndeg, fix.longitude_ndeg, fix.height_m, fix.geoid_m
    return pack(FIX_LAYOUT, *(time + place + (east_m, north_m, up_m, east_m_s, north_m_s, fix.correction_age_s)))
