"""NMEA 0183 4.11 sentences for a fix, in an order that suits ArduPilot, PX4 and gpsd."""

from math import atan2, sqrt

from ..compat import TYPE_CHECKING, const
from ..fix import DGNSS, ESTIMATED
from ..gnss import GLONASS, satellite_name
from ..gpstime import FAST_STEP_MS, civil_date
from ..kernels import xor_bytes

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..fix import Fix
    from ..settings import Settings

_LONGEST_BODY = const(76)  # of 82, with "$" and "*hh\r\n"
_TALKERS = ("GP", "GL", "GA", "GB", "GQ")
_DEGREES = 57.29578
# GGA does not always fit at full precision. Decimals of minutes, of heights, and of the age:
_PRECISIONS = ((6, 2, 1), (5, 2, 1), (5, 2, 0), (5, 1, 0), (4, 1, 0))


def sentence(body: str) -> bytes:
    return ("$%s*%02X\r\n" % (body, xor_bytes(body.encode()))).encode()


def text_sentence(text: str) -> bytes:
    """Any text, as up to four TXT sentences. What NMEA reserves is replaced."""
    text = "".join(";" if c == "," else c if " " <= c < "~" and c not in "$*!\\^" else "?" for c in text[:240])
    count = (len(text) + 59) // 60
    return b"".join(
        sentence("GNTXT,%02d,%02d,01,%s" % (count, n + 1, text[60 * n : 60 * n + 60])) for n in range(count)
    )


class NmeaWriter:
    def __init__(self, settings: "Settings | None" = None) -> None:
        self.gga = b""  # the latest with a position, for a caster
        self._phd = bool(settings and settings.phd)
        self._precision = 0
        self._gsa: list[bytes] = []
        self._gsa_of: object = None
        self._gst = self._gbs = self._date = ""
        self._errors_of: object = None
        self._gsv: Iterator[bytes] | None = None
        self._gsv_made: list[bytes] = []
        self._last_ms = 0
        self._date_of: int | None = None

    def sentences(self, fix: "Fix") -> bytes:
        return b"".join(self.lines(fix))

    def lines(self, fix: "Fix") -> list[bytes]:
        """For a board: a fragmented heap may have no room for them in one piece."""
        time = self._time(fix)
        parts = self._sky(fix) if fix.in_view or self._gsv else []
        self._last_ms = fix.week_ms or 0
        if not fix.quality:
            # Empty fields would leave an autopilot with the old values, so the zeros matter.
            self._precision = 0
            parts.append(sentence("GNGSA,A,1,,,,,,,,,,,,,99.9,99.9,99.9,1"))
            parts.append(sentence("GNGGA,%s,,,,,0,00,99.9,,M,,M,," % time))
            parts.append(sentence("GNRMC,%s,V,,,,,,,%s,,,N,V" % (time, self._date)))
            return parts
        for satellite, residual_m, excluded in fix.residuals_m or ():
            parts.append(sentence("PTFXR,%s,%.2f,%d" % (satellite_name(satellite), residual_m, excluded)))
        if self._phd:
            parts += _phd(fix)
        if self._errors_of is not fix.protection_m:  # the engine keeps the tuple while they hold
            self._errors_of, self._gst, self._gbs = fix.protection_m, _gst(fix), _gbs(fix)
        parts.append(sentence("GNGST," + time + self._gst))
        parts.append(sentence("GNGBS," + time + self._gbs))
        if self._gsa_of != (fix.used, fix.dops):
            self._gsa_of, self._gsa = (fix.used, fix.dops), _gsa(fix)
        place = self._make_gga(fix, time)
        return parts + self._gsa + [self.gga, self._rmc(fix, time, place)]

    def _sky(self, fix: "Fix") -> list[bytes]:
        """GSV goes out as one block. At a high rate, that is made a sentence per epoch."""
        if fix.in_view:
            self._gsv, self._gsv_made = _gsv(fix.in_view), []
        for made in self._gsv or ():
            self._gsv_made.append(made)
            if 0 < (fix.week_ms or 0) - self._last_ms <= FAST_STEP_MS:
                return []
        block, self._gsv, self._gsv_made = self._gsv_made, None, []
        return block

    def _time(self, fix: "Fix") -> str:
        if fix.utc_ms is None:
            self._date, self._date_of = "", None
            return ""
        days, hundredths = divmod((fix.utc_ms + 5) // 10, 8640000)
        if fix.utc_day is not None and fix.utc_day + days != self._date_of:
            self._date_of = fix.utc_day + days
            year, month, day = civil_date(self._date_of)
            self._date = "%02d%02d%02d" % (day, month, year % 100)
        seconds = hundredths // 100
        return "%06d.%02d" % (seconds // 3600 * 10000 + seconds // 60 % 60 * 100 + seconds % 60, hundredths % 100)

    def _make_gga(self, fix: "Fix", time: str) -> str:
        """Gives the coordinates, which RMC shares."""
        hdop = "%.1f" % fix.dops[1] if fix.dops[1] < 9.9 else "%d" % min(fix.dops[1] + 0.5, 99)
        while True:
            minute_places, height_places, age_places = _PRECISIONS[self._precision]
            place = "%s,%s" % (
                _angle(fix.latitude_ndeg, 2, minute_places, "NS"),
                _angle(fix.longitude_ndeg, 3, minute_places, "EW"),
            )
            # Rounded first, so that altitude plus separation is the height.
            geoid_m = round(fix.geoid_m, height_places)
            heights = "%.*f,M,%.*f,M" % (height_places, fix.height_m - geoid_m, height_places, geoid_m)
            base = "%.*f,%d" % (age_places, fix.correction_age_s, fix.station) if fix.quality == DGNSS else ","
            body = "GNGGA,%s,%s,%d,%02d,%s,%s,%s" % (
                time, place, fix.quality, len(fix.used), hdop, heights, base
            )  # fmt: skip
            if len(body) <= _LONGEST_BODY or self._precision == len(_PRECISIONS) - 1:
                self.gga = sentence(body)
                return place
            self._precision += 1

    def _rmc(self, fix: "Fix", time: str, place: str) -> bytes:
        motion = ","
        if fix.velocity_m_s:
            east, north, _ = fix.velocity_m_s
            knots = 1.943844 * sqrt(east * east + north * north)
            tenths = round(atan2(east, north) * _DEGREES * 10) % 3600
            motion = "%.*f,%d.%d" % (3 if knots < 100 else 1, knots, tenths // 10, tenths % 10)
        status, mode = ("V", "E") if fix.quality == ESTIMATED else ("A", "D" if fix.quality == DGNSS else "A")
        return sentence("GNRMC,%s,%s,%s,%s,%s,,,%s,V" % (time, status, place, motion, self._date, mode))


def _angle(nanodegrees: int, degree_digits: int, places: int, hemispheres: str) -> str:
    """Round once and then split, or 59.9999996 minutes would print as 60."""
    scale = 10**places
    degrees, rest = divmod((abs(nanodegrees) * (6 * scale) + 50000000) // 100000000, 60 * scale)
    minutes, fraction = divmod(rest, scale)
    return "%0*d%02d.%0*d,%s" % (degree_digits, degrees, minutes, places, fraction, hemispheres[nanodegrees < 0])


def _gst(fix: "Fix") -> str:
    east, north, up = (min(max(sigma, 0.01), 9999.0) for sigma in fix.sigma_m)
    mean, half, mixed = (
        (north * north + east * east) / 2,
        (north * north - east * east) / 2,
        fix.correlation * east * north,
    )
    spread = sqrt(half * half + mixed * mixed)
    major, minor = sqrt(mean + spread), sqrt(max(mean - spread, 0.0))
    bearing_deg = round(atan2(mixed, half) * _DEGREES / 2) % 180
    return ",%.2f,%.2f,%.2f,%d,%.2f,%.2f,%.2f" % (fix.residual_rms_m, major, minor, bearing_deg, north, east, up)


def _gbs(fix: "Fix") -> str:
    """The protection levels stand in the fields for expected error, rounded up."""
    across_m, up_m = fix.protection_m[0] + 0.05, fix.protection_m[1] + 0.05
    fault = ",,,,,"
    if fix.worst_excluded:
        satellite, bias_m = fix.worst_excluded
        fault = "%02d,,%.1f,,%d," % (_number(satellite), bias_m, (satellite >> 6) + 1)
    return ",%.1f,%.1f,%.1f,%s" % (across_m, across_m, up_m, fault)


def _phd(fix: "Fix") -> list[bytes]:
    """Allystar's velocity (cm/s, north-east-down) and accuracies (mm, mm/s), as ArduPilot reads them."""
    if not fix.velocity_m_s:
        return []
    east, north, up = fix.velocity_m_s
    sigma, speed_sigma = fix.sigma_m, fix.velocity_sigma_m_s
    velocity = fix.week_ms or 0, round(100 * north), round(100 * east), round(-100 * up)
    errors = (
        int(1000 * min(sigma, 999.0)) + 1
        for sigma in (sigma[1], sigma[0], sigma[2], speed_sigma[1], speed_sigma[0], speed_sigma[2])
    )
    return [
        sentence("PHD,01,12,,,%d,%d,%d,%d" % velocity),
        sentence("PHD,01,26,,,%d,%d,%d,%d,%d,%d,%d" % (velocity[:1] + tuple(errors))),
    ]


def _number(satellite: int) -> int:
    return (satellite & 63) + (64 if satellite >> 6 == GLONASS else 0)


def _gsa(fix: "Fix") -> list[bytes]:
    dops = ",".join("%.1f" % min(dop, 99.9) for dop in fix.dops)
    parts = []
    for system in range(5):
        numbers = ["%02d" % _number(satellite) for satellite in fix.used if satellite >> 6 == system]
        for first in range(0, len(numbers), 12):
            slots = ",".join((numbers[first:] + [""] * 12)[:12])
            parts.append(sentence("GNGSA,A,3,%s,%s,%d" % (slots, dops, system + 1)))
    return parts


def _gsv(in_view: list[tuple[int, int | None, int | None, int]]) -> "Iterator[bytes]":
    for system, talker in enumerate(_TALKERS):
        own = [entry for entry in in_view if entry[0] >> 6 == system][:36]
        for first in range(0, len(own), 4):
            body = "%sGSV,%d,%d,%02d" % (talker, (len(own) + 3) // 4, first // 4 + 1, len(own))
            for satellite, azimuth_deg, elevation_deg, cn0_dbhz in own[first : first + 4]:
                place = "," if azimuth_deg is None else "%02d,%03d" % (elevation_deg or 0, azimuth_deg)
                body += ",%02d,%s,%s" % (_number(satellite), place, min(cn0_dbhz, 99) or "")
            yield sentence(body + (",7" if talker == "GA" else ",1"))
