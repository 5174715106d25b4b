"""NMEA 0183 4.11 sentences for a fix, in an order that suits ArduPilot, PX4 and gpsd.

They are formatted as bytes, since MicroPython looks each new str up among all the names that it knows.
"""

from math import atan2, degrees, sqrt

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import GALILEO, GLONASS, SYSTEM_COUNT, prn_of, system_of_satellite
from ..common.gpstime import DAY_MS, civil_date
from ..common.kernels import xor_bytes
from ..fix import ESTIMATED, is_differential

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..fix import Fix
    from ..settings import Settings

_LONGEST_BODY = const(76)  # A sentence has at most 82 characters, with "$" and "*hh\r\n".
_USUAL_EPOCH_BYTES = const(608)  # The buffer keeps this room, which a fragmented heap might not have later.
_EXTRA_BYTES = const(176)
_TALKERS = b"PLABQI"  # Each follows a G.
_GLONASS_NUMBERS_FROM = const(64)
_GSA_SLOTS = const(12)
_GSV_SLOTS = const(4)
_MOST_IN_VIEW = const(36)  # of one system, in nine sentences
_KNOTS_PER_M_S = 1.943844
# GGA does not always fit at full precision. These are the decimals of the minutes, the altitude, the geoid and
# the age, and whether the station is named. RTK keeps its millimetres for as long as it can.
_PRECISIONS = bytes((6, 2, 2, 1, 1,  5, 2, 2, 1, 1,  5, 2, 2, 0, 1,  5, 1, 1, 0, 1,  4, 1, 1, 0, 1))  # fmt: skip
_PRECISION_BYTES = const(5)
_RTK_PRECISIONS = bytes((6, 3, 2, 1, 1,  6, 3, 2, 0, 1,  6, 3, 2, 0, 0,  6, 2, 2, 0, 0))  # fmt: skip
_RTK_PRECISIONS += _PRECISIONS[2 * _PRECISION_BYTES :]
_MODES = b"NAD?RFE"  # RMC's, by quality


def sentence(body: bytes) -> bytes:
    return b"$%s*%02X\r\n" % (body, xor_bytes(body))


class NmeaWriter:
    def __init__(self, settings: "Settings | None" = None) -> None:
        self.gga = b""  # the latest with a position, for a caster
        self._extras = settings if settings and (settings.phd or settings.vtg or settings.zda or settings.ppp) else None
        self._buffer = bytearray(_USUAL_EPOCH_BYTES + _EXTRA_BYTES * bool(self._extras))
        self._precisions = _RTK_PRECISIONS if settings and (settings.rtk or settings.ppp) else _PRECISIONS
        self._left = self._precisions  # Those before these have made GGA too long.
        # These change seldom, so each is kept with what it was made from.
        self._gsa = self._hdop = self._gst = self._gbs = self._date = b""
        self._gsa_of: object = None
        self._errors_of: object = None
        self._sigma_of: object = None
        self._sigmas_cm: object = None
        self._date_of: int | None = None

    def sentences(self, fix: "Fix") -> bytes:
        return b"".join(sky_sentences(fix)) + self.position_sentences(fix)

    def position_sentences(self, fix: "Fix") -> bytearray:
        """All but the sky's, in the writer's own buffer. They last until the next call."""
        time, buffer = self._time(fix), self._buffer
        buffer[:] = b""
        if (
            self._extras
            or fix.residuals_m
            or fix.heading_deg is not None
            or fix.jamming
            or fix.spoofing
            or fix.imu_fault
        ):
            from .nmea_extras import extra_bodies

            for body in extra_bodies(fix, self._extras, time, self._date_of):
                buffer += sentence(body)
        if not fix.quality:
            # Empty fields would leave an autopilot with the old values, so the zeros matter.
            self._left = self._precisions
            buffer += sentence(b"GNGSA,A,1,,,,,,,,,,,,,99.9,99.9,99.9,1")
            buffer += sentence(b"GNGGA,%s,,,,,0,00,99.9,,M,,M,," % time)
            buffer += sentence(b"GNRMC,%s,V,,,,,,,%s,,,N,V" % (time, self._date))
            return buffer
        # The engine keeps a tuple for as long as it holds. An alarm's unbounded levels say nothing of that.
        if self._errors_of is not fix.protection_m or fix.spoofing:
            self._gbs, self._errors_of, self._sigma_of, self._sigmas_cm = _gbs(fix), fix.protection_m, None, None
        if self._sigma_of is not fix.sigma_m:
            self._sigma_of, sigmas_cm = fix.sigma_m, [round(100 * sigma_m) for sigma_m in fix.sigma_m]
            if self._sigmas_cm != sigmas_cm:
                self._gst, self._sigmas_cm = _gst(fix), sigmas_cm
        buffer += sentence(b"GNGST," + time + self._gst)
        buffer += sentence(b"GNGBS," + time + self._gbs)
        if self._gsa_of != (fix.used, fix.dops):
            (_, dop, _), self._gsa, self._gsa_of = fix.dops, _gsa(fix), (fix.used, fix.dops)
            self._hdop = b"%.1f" % dop if dop < 9.9 else b"%d" % int(min(dop + 0.5, 99))
        buffer += self._gsa
        place = self._make_gga(fix, time)
        rmc = _rmc(fix, time, place, self._date)
        buffer += self.gga
        buffer += sentence(rmc)
        return buffer

    def _time(self, fix: "Fix") -> bytes:
        if fix.utc_ms is None:
            self._date, self._date_of = b"", None
            return b""
        days, hundredths = divmod((fix.utc_ms + 5) // 10, DAY_MS // 10)
        if fix.utc_day is not None and fix.utc_day + days != self._date_of:
            self._date_of = fix.utc_day + days
            year, month, day = civil_date(self._date_of)
            self._date = b"%02d%02d%02d" % (day, month, year % 100)
        seconds = hundredths // 100
        return b"%06d.%02d" % (seconds // 3600 * 10000 + seconds // 60 % 60 * 100 + seconds % 60, hundredths % 100)

    def _make_gga(self, fix: "Fix", time: bytes) -> bytes:
        """Gives the coordinates, which RMC shares."""
        while True:
            minute_places, places, geoid_places, age_places, names_station = self._left[:_PRECISION_BYTES]
            place = _angle(fix.latitude_ndeg, 2, minute_places, b"NS") + _angle(
                fix.longitude_ndeg, 3, minute_places, b"EW"
            )
            # The geoid is rounded first, so that altitude plus separation is the height.
            geoid_m = round(fix.geoid_m, geoid_places)
            body = b"GNGGA,%s%s,%d,%02d,%s,%.*f,M,%.*f,M," % (
                time, place, fix.quality, len(fix.used), self._hdop,
                places, fix.height_m - geoid_m, geoid_places, geoid_m,
            )  # fmt: skip
            if is_differential(fix.quality):
                body += b"%.*f,%s" % (age_places, fix.correction_age_s, b"%d" % fix.station if names_station else b"")
            else:
                body += b","
            if len(body) <= _LONGEST_BODY or len(self._left) == _PRECISION_BYTES:
                self.gga = sentence(body)
                return place
            self._left = self._left[_PRECISION_BYTES:]


def sky_sentences(fix: "Fix") -> "Iterator[bytes]":
    """GSV, where the fix tells the sky."""
    for system in range(SYSTEM_COUNT if fix.in_view else 0):
        own = [(s, a, e, c) for s, a, e, c in fix.in_view or () if system_of_satellite(s) == system][:_MOST_IN_VIEW]
        count = (len(own) + _GSV_SLOTS - 1) // _GSV_SLOTS
        for index in range(count):
            body = b"G%cGSV,%d,%d,%02d" % (_TALKERS[system], count, index + 1, len(own))
            for satellite, azimuth_deg, elevation_deg, cn0_dbhz in own[_GSV_SLOTS * index :][:_GSV_SLOTS]:
                place = b"," if azimuth_deg is None else b"%02d,%03d" % (elevation_deg or 0, azimuth_deg)
                body += b",%02d,%s,%s" % (_number(satellite), place, b"%d" % min(cn0_dbhz, 99) if cn0_dbhz else b"")
            yield sentence(body + (b",7" if system == GALILEO else b",1"))


def _angle(nanodegrees: int, degree_digits: int, places: int, hemispheres: bytes) -> bytes:
    """Round once and then split, or 59.9999996 minutes would print as 60."""
    scale = 10**places
    whole, rest = divmod((abs(nanodegrees) * (6 * scale) + 50000000) // 100000000, 60 * scale)
    minutes, fraction = divmod(rest, scale)
    return b",%0*d%02d.%0*d,%c" % (degree_digits, whole, minutes, places, fraction, hemispheres[nanodegrees < 0])


def _rmc(fix: "Fix", time: bytes, place: bytes, date: bytes) -> bytes:
    motion = b","
    if fix.velocity_m_s:
        east, north, _ = fix.velocity_m_s
        knots = _KNOTS_PER_M_S * sqrt(east * east + north * north)
        tenths = round(degrees(atan2(east, north)) * 10) % 3600
        motion = b"%.*f,%d.%d" % (3 if knots < 100 else 1, knots, tenths // 10, tenths % 10)
    status, mode = b"AV"[fix.quality == ESTIMATED], _MODES[fix.quality]
    return b"GNRMC,%s,%c%s,%s,%s,,,%c,V" % (time, status, place, motion, date, mode)


def _gst(fix: "Fix") -> bytes:
    east, north, up = [min(max(sigma, 0.01), 9999.0) for sigma in fix.sigma_m]
    mean, half = (north * north + east * east) / 2, (north * north - east * east) / 2
    mixed = fix.correlation * east * north
    spread = sqrt(half * half + mixed * mixed)
    major, minor = sqrt(mean + spread), sqrt(max(mean - spread, 0.0))
    bearing_deg = round(degrees(atan2(mixed, half)) / 2) % 180
    return b",%.2f,%.2f,%.2f,%d,%.2f,%.2f,%.2f" % (fix.residual_rms_m, major, minor, bearing_deg, north, east, up)


def _gbs(fix: "Fix") -> bytes:
    """The protection levels stand in the fields for expected error, rounded up."""
    across_m, up_m = fix.protection_m
    fault = b",,,,,"
    if fix.worst_excluded:
        satellite, bias_m = fix.worst_excluded
        fault = b"%02d,,%.1f,,%d," % (_number(satellite), bias_m, system_of_satellite(satellite) + 1)
    return b",%.1f,%.1f,%.1f,%s" % (across_m + 0.05, across_m + 0.05, up_m + 0.05, fault)


def _number(satellite: int) -> int:
    return prn_of(satellite) + _GLONASS_NUMBERS_FROM * (system_of_satellite(satellite) == GLONASS)


def _gsa(fix: "Fix") -> bytes:
    dops, lines = b",%.1f,%.1f,%.1f" % tuple([min(dop, 99.9) for dop in fix.dops]), b""
    for system in range(SYSTEM_COUNT):
        numbers = [_number(satellite) for satellite in fix.used if system_of_satellite(satellite) == system]
        for first in range(0, len(numbers), _GSA_SLOTS):
            some = tuple(numbers[first : first + _GSA_SLOTS])
            slots = b",%02d" * len(some) % some + b"," * (_GSA_SLOTS - len(some))
            lines += sentence(b"GNGSA,A,3%s%s,%d" % (slots, dops, system + 1))
    return lines
