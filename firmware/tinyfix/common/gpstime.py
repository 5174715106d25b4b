"""Time. The engine counts whole GPS milliseconds of the week; the week only gives the date."""

from .compat import const, inline

DAY_MS = const(86400000)
WEEK_MS = const(604800000)
BEIDOU_LAG_MS = const(14000)
MOSCOW_LEAD_MS = const(10800000)
FAST_STEP_MS = const(250)  # epochs this close share slow work out among them

# Without a date, a 10-bit week number is read as lying between 2017 and 2036.
_DEFAULT_WEEK = const(2450)
# The GPS day on which GPS - UTC became 13, 14, ... 18 s (IERS Bulletin C).
_LEAP_DAYS = (6935, 9492, 10588, 11865, 12960, 13510)


def elapsed_ms(later_ms: int, earlier_ms: int, period_ms: int = WEEK_MS) -> int:
    """The signed difference of two times that wrap at `period_ms`."""
    half_ms = period_ms >> 1
    return (later_ms - earlier_ms + half_ms) % period_ms - half_ms


@inline
def week_elapsed_ms(later_ms: int, earlier_ms: int) -> int:
    """`elapsed_ms` for loops over satellites, where a call costs too much."""
    return (later_ms - earlier_ms + WEEK_MS // 2) % WEEK_MS - WEEK_MS // 2


def leap_seconds(gps_day: int) -> int:
    return 12 + sum([gps_day >= day for day in _LEAP_DAYS])


def gps_day(year: int, month: int, day: int) -> int:
    """Days since 1980-01-06, until 2100. Years start in March, so that the leap day comes last."""
    months = (year - 1980) * 12 + month - 3
    return months // 12 * 1461 // 4 + (153 * (months % 12) + 2) // 5 + day + 54


def civil_date(day: int) -> tuple[int, int, int]:
    """Year, month and day of a GPS day."""
    years = (4 * (day - 55) + 3) // 1461
    day -= 55 + years * 1461 // 4
    month = (5 * day + 2) // 153
    return 1980 + years + (month + 2) // 12, (month + 2) % 12 + 1, day - (153 * month + 2) // 5 + 1


class Calendar:
    """What the streams have said so far about the time, the week and the leap seconds."""

    def __init__(self, date: str = "") -> None:
        self.now_ms: int | None = None
        self.week: int | None = None
        self.week_is_certain = False
        self.broadcast_leap_s: int | None = None
        self.relayed_leap_s = 0  # what a base says, which may be stale
        self._hint_day = gps_day(int(date[:4]), int(date[5:7]), int(date[8:])) if date else None

    def set_time(self, time_ms: int) -> None:
        if self.week is not None and self.now_ms is not None:
            self.week += (self.now_ms + elapsed_ms(time_ms, self.now_ms)) // WEEK_MS
        self.now_ms = time_ms

    def set_week(self, week: int) -> None:
        """The receiver's own, unambiguous week."""
        self.week = week
        self.week_is_certain = True

    def suggest_week(self, week: int, modulus: int) -> None:
        """A broadcast week number. Stale ephemerides lag, so the latest week wins."""
        if not self.week_is_certain:
            near = self.week or (_DEFAULT_WEEK if self._hint_day is None else self._hint_day // 7)
            self.week = max(self.week or 0, near + elapsed_ms(week, near, modulus))

    def day(self) -> int | None:
        """Today's GPS day, if anything has told it."""
        if self.now_ms is None:
            return self._hint_day
        weekday = self.now_ms // DAY_MS
        if self.week is not None:
            return self.week * 7 + weekday
        if self._hint_day is None:
            return None
        return self._hint_day + elapsed_ms(weekday, self._hint_day % 7, 7)

    def leap_ms(self) -> int:
        if self.broadcast_leap_s is not None:
            return 1000 * self.broadcast_leap_s
        day = self.day()
        if day is None:
            return 1000 * (self.relayed_leap_s or leap_seconds(_LEAP_DAYS[-1]))
        # Before its last entry the table is the whole truth; after it, a base may know of more.
        return 1000 * max(leap_seconds(day), self.relayed_leap_s * (day >= _LEAP_DAYS[-1]))

    def from_moscow(self, day_ms: int, near_ms: int) -> int:
        """GPS time of week of a GLONASS time of day, on the day that is nearest to `near_ms`."""
        gps_day_ms = day_ms - MOSCOW_LEAD_MS + self.leap_ms()
        return (near_ms + elapsed_ms(gps_day_ms, near_ms % DAY_MS, DAY_MS)) % WEEK_MS
