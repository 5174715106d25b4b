"""What the header of an RTCM 3 observation message says (RTCM 10403.3, 3.5.1, 3.5.4 and 3.5.12)."""

from ...common.compat import TYPE_CHECKING
from ...common.gnss import BEIDOU, GALILEO, GLONASS, GPS, NAVIC, QZSS
from ...common.gpstime import BEIDOU_LAG_MS, DAY_MS, MOSCOW_LEAD_MS, WEEK_MS
from ...common.kernels import bits

if TYPE_CHECKING:
    from ...common.gpstime import Calendar

# By the tens of an MSM's number, from 107. SBAS only helps to end an epoch.
_MSM_SYSTEMS = (GPS, GLONASS, GALILEO, 7, QZSS, BEIDOU, NAVIC)


def observed_system(number: int) -> int | None:
    """The system whose observations a message holds, if it holds any."""
    if 1071 <= number <= 1137 and 1 <= number % 10 <= 7:
        return _MSM_SYSTEMS[number // 10 - 107]
    if 1001 <= number <= 1004:
        return GPS
    return GLONASS if 1009 <= number <= 1012 else None


def epoch_time_ms(buffer: bytearray, at: int, calendar: "Calendar", near_ms: int | None) -> int | None:
    """GPS time of week of the observations whose payload starts at bit `at`."""
    number = bits(buffer, at, 12)
    system = observed_system(number)
    if system != GLONASS:
        time_ms = bits(buffer, at + 24, 30)
        return (time_ms + BEIDOU_LAG_MS * (system == BEIDOU)) % WEEK_MS if time_ms < WEEK_MS else None
    is_msm = number > 1012
    day_ms = bits(buffer, at + 24 + 3 * is_msm, 27)
    if near_ms is None:
        weekday = bits(buffer, at + 24, 3) if is_msm else 7
        if weekday == 7:  # not told: wait for another system to give the day
            return None
        near_ms = (weekday * DAY_MS + day_ms - MOSCOW_LEAD_MS) % WEEK_MS
    return calendar.from_moscow(day_ms, near_ms)


def ends_epoch(buffer: bytearray, at: int) -> bool:
    """Whether observations say that no more of their time follow."""
    return not bits(buffer, at + (51 if 1009 <= bits(buffer, at, 12) <= 1012 else 54), 1)
