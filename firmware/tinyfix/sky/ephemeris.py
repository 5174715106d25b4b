"""Broadcast ephemerides, and the store that holds two for each satellite."""

from ..compat import TYPE_CHECKING
from ..gnss import BEIDOU, GLONASS, QZSS
from ..gpstime import BEIDOU_LAG_MS, DAY_MS, WEEK_MS, Calendar, elapsed_ms
from . import fields as f

if TYPE_CHECKING:
    from array import array

# By system: the unit of toe and toc; minutes of use before and after toe; the GPS week of week 0,
# and where the week number wraps; the worst accuracy index that is still a usable satellite.
TIME_UNIT_MS = (16000, 900000, 60000, 8000, 16000)
MINUTES_BEFORE = (125, 31, 30, 65, 65)
MINUTES_AFTER = (125, 31, 180, 125, 125)
FIRST_WEEK = (0, 0, 1024, 1356, 0)
WEEK_MODULUS = (1024, 0, 4096, 8192, 1024)
_WORST_ACCURACY = (8, 15, 200, 8, 8)


class Ephemeris:
    def __init__(self, satellite: int, fields: "array[int]", fnav: bool = False) -> None:
        self.satellite = satellite
        self.fields = fields[: f.CHANNEL + 1 if satellite >> 6 == GLONASS else f.PRN]
        self.fnav = fnav  # the clock is Galileo's for E1 and E5a

    def toe_ms(self, calendar: Calendar) -> int:
        """The reference time as GPS time of week."""
        system = self.satellite >> 6
        toe_ms = self.fields[f.TOE] * TIME_UNIT_MS[system]
        if system == GLONASS:
            return calendar.from_moscow(toe_ms, calendar.now_ms or 0)
        return (toe_ms + BEIDOU_LAG_MS) % WEEK_MS if system == BEIDOU else toe_ms

    def is_plausible(self) -> bool:
        """False for the all-zero and nonsensical records that do get broadcast."""
        fields, system = self.fields, self.satellite >> 6
        if system == GLONASS:
            radius_km = sum((fields[f.POSITION + axis] / 2048) ** 2 for axis in range(3)) ** 0.5
            return bool(25000 < radius_km < 26000) and fields[f.TOE] < 96
        in_week = max(fields[f.TOE], fields[f.TOC]) < WEEK_MS // TIME_UNIT_MS[system]
        return in_week and fields[f.ECC] >= 0 and 5000 < (fields[f.SQRT_A] >> 19 & 8191) < 6600

    def is_healthy(self) -> bool:
        system = self.satellite >> 6
        # QZSS flags each signal, and one that it does not send is always flagged.
        health = self.fields[f.HEALTH] & (0x30 if system == QZSS else -1)
        return not health and self.fields[f.ACCURACY] <= _WORST_ACCURACY[system]

    def is_current(self, calendar: Calendar) -> bool:
        system, now_ms = self.satellite >> 6, calendar.now_ms or 0
        toe_ms = self.toe_ms(calendar)
        age_ms = elapsed_ms(now_ms, toe_ms)
        if not -60000 * MINUTES_BEFORE[system] <= age_ms <= 60000 * MINUTES_AFTER[system]:
            return False
        if system == GLONASS or calendar.week is None or not calendar.week_is_certain:
            return True
        toe_week = calendar.week + (now_ms - age_ms) // WEEK_MS
        ahead = elapsed_ms(self.fields[f.WEEK] + FIRST_WEEK[system], toe_week, WEEK_MODULUS[system])
        # The number is that of the week of transmission, which near a week's end is not toe's.
        return ahead == 0 or ahead == (toe_ms > WEEK_MS - DAY_MS // 6) - (toe_ms < DAY_MS // 6)


class EphemerisStore:
    """The latest two ephemerides of each satellite: corrections may still name the older one."""

    def __init__(self, calendar: Calendar) -> None:
        self.calendar = calendar
        self.klobuchar: bytes | None = None  # alpha and beta, as broadcast
        self.held: dict[int, tuple[Ephemeris, ...]] = {}
        self._issues_are_named = False
        self.changed: set[int] = set()  # satellites whose orbit in use must be looked at again

    def add(self, new: Ephemeris) -> None:
        if not new.is_plausible():
            return
        kept = []
        for old in self.held.get(new.satellite, ()):
            if old.fields[f.TOE] != new.fields[f.TOE]:
                kept.append(old)
            elif old.fields == new.fields or (new.fnav and not old.fnav and new.is_healthy()):
                return
        kept.append(new)
        if self.calendar.now_ms is not None:
            kept.sort(key=self._merit)
        self.held[new.satellite] = tuple(kept[-2:])
        self.changed.add(new.satellite)

    def _merit(self, ephemeris: Ephemeris) -> int:
        lead_ms = elapsed_ms(ephemeris.toe_ms(self.calendar), self.calendar.now_ms or 0)
        return lead_ms if ephemeris.is_current(self.calendar) else -DAY_MS - abs(lead_ms)

    def select(self, satellite: int, issue: int | None = None) -> Ephemeris | None:
        """The ephemeris of this issue of data if it is held, else the latest. None if unhealthy."""
        self._issues_are_named = self._issues_are_named or issue is not None
        current = [held for held in self.held.get(satellite, ()) if held.is_current(self.calendar)]
        if not current:
            return None
        latest = max(current, key=self._merit)
        if not latest.is_healthy():
            return None
        self.tell_week(latest)
        for held in current:
            if held.fields[f.ISSUE] == issue and held.is_healthy():
                return held
        return latest

    def tell_week(self, ephemeris: Ephemeris) -> None:
        system, calendar = ephemeris.satellite >> 6, self.calendar
        # With toe in the next week, the number could be either week's.
        if system != GLONASS and (calendar.now_ms or 0) - ephemeris.toe_ms(calendar) < DAY_MS:
            calendar.suggest_week(ephemeris.fields[f.WEEK] + FIRST_WEEK[system], WEEK_MODULUS[system])

    def drop_expired(self) -> None:
        """Free the heap, before a time of day or week comes round again and looks current."""
        for satellite, held in list(self.held.items()):
            latest = max(held, key=self._merit)
            lead_ms = elapsed_ms(latest.toe_ms(self.calendar), self.calendar.now_ms or 0)
            if lead_ms < 0 and not latest.is_current(self.calendar):
                del self.held[satellite]
                self.changed.discard(satellite)
            elif held[-1] is latest and latest.is_current(self.calendar) and not self._issues_are_named:
                self.held[satellite] = (latest,)  # only RTCM 2 ever asks for the older one
