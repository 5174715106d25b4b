"""The vocabulary that every layer shares: satellites, bands and the unit of range.

A satellite is one int, `system << 6 | prn`. A signal is a band, plus PRECISE for a P code.

Ranges travel as whole milliseconds of light and *ticks* of 2**-29 ms (0.56 mm), and phases as
ticks alone. Both are small ints on a 32-bit board, and since ticks wrap at 1 ms, the 1 ms steps
of a receiver's clock vanish from every difference.
"""

from .compat import const

SYSTEM_LETTERS = "GRECJ"
GPS = const(0)
GLONASS = const(1)
GALILEO = const(2)
BEIDOU = const(3)
QZSS = const(4)

PRECISE = const(4)
NO_WHOLE_MS = const(-0x10000)  # old messages give a range only within its millisecond
NO_PHASE = const(-1)
NO_RATE = const(-0x20000000)
LONG_LOCK_MS = const(0x20000000)  # a lock time beyond what its message can count

LIGHT_M_S = 299792458.0
TICK_M = 5.584069676697254e-4
TICK_S = 1.862645149e-12
TICKS_PER_MS = const(1 << 29)

# By system, then by band: L1 L2 L5 | G1 G2 | E1 E5b E5a E6 | B1I B2I B2a B3I.
_GPS_KHZ = (1575420, 1227600, 1176450)
_CARRIER_KHZ = (
    _GPS_KHZ,
    (1602000, 1246000),
    (1575420, 1207140, 1176450, 1278750),
    (1561098, 1207140, 1176450, 1268520),
    _GPS_KHZ,
)
BAND_COUNTS = (3, 2, 4, 4, 3)


def carrier_half_khz(system: int, band: int, glonass_channel: int = 0) -> int:
    """A carrier's frequency in units of 500 Hz, in which every GLONASS channel is whole."""
    nominal = 2 * _CARRIER_KHZ[system][band]
    if system == GLONASS:
        return nominal + glonass_channel * (875 if band else 1125)
    return nominal


def ionosphere_ratio(system: int, band: int) -> float:
    """How many times the first band's ionospheric delay this band has."""
    ratio = _CARRIER_KHZ[system][0] / _CARRIER_KHZ[system][band]
    return ratio * ratio


def wrap_ticks(ticks: int) -> int:
    """The same difference of ranges, within half a millisecond of zero."""
    return ((ticks + 0x10000000) & 0x1FFFFFFF) - 0x10000000


def is_on_earth(ecef_e4: list[int]) -> bool:
    """Whether a position, in units of 0.1 mm, lies between 3 km below the ellipsoid and 12 km above."""
    x, y, z = (axis / 6.378137e10 for axis in ecef_e4)
    return 0.99906 < x * x + y * y + 1.0067395 * z * z < 1.00377


def satellite_name(satellite: int) -> str:
    return "%s%02d" % (SYSTEM_LETTERS[satellite >> 6], satellite & 63)
