"""RTCM 3: tells messages apart, and gathers those of one station and one time into an epoch."""

from ..compat import TYPE_CHECKING
from ..gnss import BEIDOU, GALILEO, GLONASS, GPS, QZSS
from ..gpstime import BEIDOU_LAG_MS, DAY_MS, MOSCOW_LEAD_MS, WEEK_MS
from ..kernels import bits
from .time_tags import TimeTags

if TYPE_CHECKING:
    from ..gpstime import Calendar
    from .stream import Stream

# By the tens of an MSM's number, from 107. SBAS and NavIC only help to end an epoch.
_MSM_SYSTEMS = (GPS, GLONASS, GALILEO, 7, QZSS, BEIDOU, 6)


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


def read(stream: "Stream", buffer: bytearray, start: int, stop: int) -> bool:
    """Act on one payload. False if it is too short for what it says it holds."""
    if stop - start < 8:
        return True  # casters send empty frames to keep a connection open
    at, end = 8 * start, 8 * stop
    number, station = bits(buffer, at, 12), bits(buffer, at + 12, 12)
    system = observed_system(number)
    if system is not None:
        return _read_observations(stream, buffer, at, end, system)
    if number in (1005, 1006):
        if end - at < 152:
            return False
        stream.place_station(
            station, [bits(buffer, p, -18) << 20 | bits(buffer, p + 18, 20) for p in (at + 34, at + 74, at + 114)]
        )
    elif number == 1013:
        if end - at >= 70 and 0 < bits(buffer, at + 62, 8) < 64:
            stream.tell_leap(bits(buffer, at + 62, 8))
    elif number in (1019, 1020, 1042, 1044, 1045, 1046):
        from .rtcm_ephemeris import read as read_rtcm_ephemeris

        return read_rtcm_ephemeris(stream, buffer[start:stop], number)
    return True


def _read_observations(stream: "Stream", buffer: bytearray, at: int, end: int, system: int) -> bool:
    number = bits(buffer, at, 12)
    near_ms = stream.calendar.now_ms if stream.time_ms is None else stream.time_ms
    time_ms = epoch_time_ms(buffer, at, stream.calendar, near_ms)
    if time_ms is None or not stream.accepts_rtcm(bits(buffer, at + 12, 12), time_ms):
        return True
    tags = stream.tags = stream.tags or TimeTags()
    if tags.starts_round(system, time_ms):
        _close_round(stream, tags, False)
    is_last = ends_epoch(buffer, at)
    if is_last and time_ms == stream.time_ms and not stream.epoch_is_open and number not in stream.epoch_messages:
        stream.last_message = number  # this source says "no more" too early; wait for this one
    whole = True
    if tags.admits(system, time_ms) and stream.begin_epoch(time_ms):
        stream.epoch_messages.add(number)
        whole = _read_signals(stream, buffer, at, end, number, system)
    if is_last and stream.last_message in (0, number):
        _close_round(stream, tags, True)
    return whole


def _close_round(stream: "Stream", tags: TimeTags, is_announced: bool) -> None:
    if stream.epoch_is_open and not is_announced:  # the message that was to end it has not come
        stream.last_message = 0
    if not tags.close_round():
        stream.retract_epoch()
    stream.end_epoch()


def _read_signals(stream: "Stream", buffer: bytearray, at: int, end: int, number: int, system: int) -> bool:
    if not stream.systems >> system & 1:
        return True
    if number > 1012 and number % 10 < 4:
        stream.compact_messages += 1
        return True
    stream.full_messages += 1
    if number <= 1012:
        from .legacy import read as read_legacy

        return read_legacy(stream, buffer, at, end, number)
    from .msm import read as read_msm

    return read_msm(stream, buffer, at, end, system, number % 10)
