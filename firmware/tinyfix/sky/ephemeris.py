"""Broadcast ephemerides, and the store that holds two for each satellite."""

from ..common.compat import TYPE_CHECKING, const, record
from ..common.gnss import (
    BEIDOU,
    GALILEO,
    GLONASS,
    QZSS,
    SYSTEM_LETTERS,
    band_bit,
    satellite_of,
    system_of_satellite,
    wanted_bands,
)
from ..common.gpstime import BEIDOU_LAG_MS, DAY_MS, WEEK_MS, Calendar, elapsed_ms
from . import fields as f

if TYPE_CHECKING:
    from array import array

# By system: the unit of toe and toc; minutes of use before and after toe; the GPS week of week 0,
# and where the week number wraps; the worst accuracy index that is still a usable satellite.
TIME_UNIT_MS = (16000, 900000, 60000, 8000, 16000, 16000)
MINUTES_BEFORE = (125, 31, 30, 65, 65, 65)
MINUTES_AFTER = (125, 31, 180, 125, 125, 125)
FIRST_WEEK = (0, 0, 1024, 1356, 0, 0)
WEEK_MODULUS = (1024, 0, 4096, 8192, 1024, 1024)
_WORST_ACCURACY = (8, 15, 200, 8, 8, 8)

# Warnings about a satellite. Each of the lowest bits stands for one band.
_FIRST_BAND = const(1)
_SECOND_BAND = const(2)
_THIRD_BAND = const(4)
_ALERT = const(32)
_FIRST_HAND = const(64)  # our own receiver heard that the first band is unhealthy


def says_unhealthy(satellite: int, health: int) -> bool:
    """QZSS flags each signal, and one that it does not send is always flagged."""
    return bool(health & 0x30 if system_of_satellite(satellite) == QZSS else health)


@record
class Ephemeris:
    def __init__(self, satellite: int, fields: "array[int]", fnav: bool = False) -> None:
        self.satellite = satellite
        self.fields = fields[: f.CHANNEL + 1 if system_of_satellite(satellite) == GLONASS else f.PRN]
        self.fnav = fnav  # The clock is Galileo's for E1 and E5a.
        self.is_withdrawn = False  # The satellite has since been called unhealthy, and may have manoeuvred.

    def toe_ms(self, calendar: Calendar) -> int:
        """The reference time as GPS time of week."""
        system = system_of_satellite(self.satellite)
        toe_ms = self.fields[f.TOE] * TIME_UNIT_MS[system]
        if system == GLONASS:
            return calendar.from_moscow(toe_ms, calendar.now_ms or 0)
        return (toe_ms + BEIDOU_LAG_MS) % WEEK_MS if system == BEIDOU else toe_ms

    def is_plausible(self) -> bool:
        """False for the all-zero and nonsensical records that do get broadcast."""
        fields, system = self.fields, system_of_satellite(self.satellite)
        if system == GLONASS:
            radius_km = sum([(fields[f.POSITION + axis] / 2048) ** 2 for axis in range(3)]) ** 0.5
            return bool(25000 < radius_km < 26000) and fields[f.TOE] < 96
        in_week = max(fields[f.TOE], fields[f.TOC]) < WEEK_MS // TIME_UNIT_MS[system]
        return in_week and fields[f.ECC] >= 0 and 5000 < (fields[f.SQRT_A] >> 19 & 8191) < 6600

    def is_healthy(self) -> bool:
        is_accurate = self.fields[f.ACCURACY] <= _WORST_ACCURACY[system_of_satellite(self.satellite)]
        return is_accurate and not says_unhealthy(self.satellite, self.fields[f.HEALTH])

    def band_health(self) -> tuple[int, int]:
        """The bands that this message speaks for, and those of them that it calls unhealthy."""
        system, is_sick = system_of_satellite(self.satellite), not self.is_healthy()
        if self.fnav:
            return _THIRD_BAND, _THIRD_BAND * is_sick
        if system == GALILEO:
            return _FIRST_BAND | _SECOND_BAND, is_sick | _SECOND_BAND * bool(self.fields[f.HEALTH2])
        if system == QZSS:  # IS-QZSS-PNT, 4.1.2.3: L2C and L5 have the bits worth 8 and 4
            health = self.fields[f.HEALTH]
            return _FIRST_BAND | _SECOND_BAND | _THIRD_BAND, is_sick | health >> 2 & _SECOND_BAND | health & _THIRD_BAND
        return _FIRST_BAND, is_sick

    def is_current(self, calendar: Calendar) -> bool:
        system, now_ms = system_of_satellite(self.satellite), calendar.now_ms or 0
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
    """Each satellite's health, and its latest two healthy ephemerides: corrections may name the older one."""

    def __init__(self, calendar: Calendar, wanted: bytearray | None = None) -> None:
        self.calendar = calendar
        self.wanted = wanted or wanted_bands(SYSTEM_LETTERS, 1)  # by satellite; 0 where no ephemeris is kept
        self.klobuchar: bytes | None = None  # alpha and beta, as broadcast
        self.galileo_ionosphere: tuple[int, int, int] | None = None  # its three coefficients, as broadcast
        self.by_satellite: dict[int, tuple[Ephemeris, ...]] = {}
        self._warnings: dict[int, int] = {}
        self._issues_are_named = False
        self.changed: set[int] = set()  # satellites whose orbit in use must be looked at again

    def add(self, new: Ephemeris, is_relayed: bool = False) -> None:
        """The newest word on health wins. What a base or a file repeats is not new, and may lag ours."""
        satellite, held = new.satellite, self.by_satellite.get(new.satellite, ())
        if not self.wanted[satellite]:
            return
        if not new.is_healthy():
            self._tell_health(new, is_relayed)
            for old in held:
                old.is_withdrawn = old.is_withdrawn or old.fnav or not new.fnav
                if old.is_withdrawn:
                    self.changed.add(satellite)
            # With its twin gone, the same ephemeris is news again when it is called healthy.
            self._hold(satellite, [o for o in held if not o.is_withdrawn or o.fields[f.TOE] != new.fields[f.TOE]])
            return
        is_repeat = new.fields in [old.fields for old in held if old.is_withdrawn]
        if not new.is_plausible() or (is_relayed and is_repeat):
            return
        self._tell_health(new, is_relayed)
        kept = []
        for old in held:
            if old.fields[f.TOE] != new.fields[f.TOE]:
                kept.append(old)
            elif not old.is_withdrawn and (old.fields == new.fields or (new.fnav and not old.fnav)):
                return
        kept.append(new)
        if self.calendar.now_ms is not None:
            kept.sort(key=self._merit)
        self._hold(satellite, kept[-2:])
        self.changed.add(satellite)

    def withdraw(self, satellite: int) -> None:
        """A page calls the satellite unhealthy. That holds at once, without the rest of its ephemeris."""
        self._warn(satellite, 0, _FIRST_BAND | _FIRST_HAND)

    def tell_alert(self, satellite: int, alert: int) -> None:
        """IS-GPS-200, 20.3.3.2: the range may be worse than the satellite's accuracy says."""
        self._warn(satellite, _ALERT, _ALERT * alert)

    def has_healthy_band(self, key: int) -> bool:
        """False if the satellite says not to use this signal's band."""
        return not self._warnings.get(satellite_of(key), 0) & band_bit(key)

    def _tell_health(self, new: Ephemeris, is_relayed: bool) -> None:
        spoken, sick = new.band_health()
        if not is_relayed:
            spoken, sick = spoken | _FIRST_HAND * (spoken & _FIRST_BAND), sick | _FIRST_HAND * (sick & _FIRST_BAND)
        self._warn(new.satellite, spoken, sick)

    def _warn(self, satellite: int, cleared: int, raised: int) -> None:
        before = self._warnings.pop(satellite, 0)
        warnings = before & ~cleared | raised
        if warnings:
            self._warnings[satellite] = warnings
        if warnings != before:
            self.changed.add(satellite)
        if raised & (_FIRST_BAND | _ALERT):
            for old in self.by_satellite.get(satellite, ()):
                old.is_withdrawn = True

    def _hold(self, satellite: int, ephemerides: list[Ephemeris]) -> None:
        self.by_satellite[satellite] = tuple(ephemerides)
        if not ephemerides:
            del self.by_satellite[satellite]

    def _merit(self, ephemeris: Ephemeris) -> int:
        lead_ms = elapsed_ms(ephemeris.toe_ms(self.calendar), self.calendar.now_ms or 0)
        is_usable = ephemeris.is_current(self.calendar) and not ephemeris.is_withdrawn
        return lead_ms if is_usable else -DAY_MS - abs(lead_ms)

    def select(self, satellite: int, issue: int | None = None) -> Ephemeris | None:
        """The ephemeris of this issue of data if it is held, else the latest. None if unhealthy."""
        self._issues_are_named = self._issues_are_named or issue is not None
        current = [
            e for e in self.by_satellite.get(satellite, ()) if e.is_current(self.calendar) and not e.is_withdrawn
        ]
        if not current or self._warnings.get(satellite, 0) & (_FIRST_BAND | _ALERT | _FIRST_HAND):
            return None
        latest = max(current, key=self._merit)
        self.tell_week(latest)
        for held in current:
            if held.fields[f.ISSUE] == issue:
                return held
        return latest

    def tell_week(self, ephemeris: Ephemeris) -> None:
        system, calendar = system_of_satellite(ephemeris.satellite), self.calendar
        # With toe in the next week, the number could be either week's.
        if system != GLONASS and (calendar.now_ms or 0) - ephemeris.toe_ms(calendar) < DAY_MS:
            calendar.suggest_week(ephemeris.fields[f.WEEK] + FIRST_WEEK[system], WEEK_MODULUS[system])

    def drop_expired(self) -> None:
        """Free the heap, before a time of day or week comes round again and looks current."""
        for satellite, held in list(self.by_satellite.items()):
            latest = max(held, key=self._merit)
            lead_ms = elapsed_ms(latest.toe_ms(self.calendar), self.calendar.now_ms or 0)
            if lead_ms < 0 and not latest.is_current(self.calendar):
                del self.by_satellite[satellite]
                self.changed.discard(satellite)
            elif held[-1] is latest and latest.is_current(self.calendar) and not self._issues_are_named:
                self.by_satellite[satellite] = (latest,)  # only RTCM 2 and SBAS ask for the older one


def inherit(store: EphemerisStore, old: EphemerisStore) -> None:
    """For an engine that starts anew in flight: what takes long to hear again."""
    store.by_satellite, store._warnings = old.by_satellite, old._warnings
    store.klobuchar, store.galileo_ionosphere = old.klobuchar, old.galileo_ionosphere
    store.calendar.broadcast_leap_s = old.calendar.broadcast_leap_s


def drop_unwanted(store: EphemerisStore) -> None:
    for satellite in list(store.by_satellite):
        if not store.wanted[satellite]:
            del store.by_satellite[satellite]
