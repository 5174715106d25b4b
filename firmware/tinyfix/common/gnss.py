"""The vocabulary that every layer shares: satellites, bands and the unit of range.

A *satellite* is one int that holds its system and its PRN. A *key* names one band of one satellite.
A *signal* is a band, plus PRECISE for a P code.

Ranges travel as whole milliseconds of light and *ticks* of 2**-29 ms (0.56 mm), and phases as
ticks alone. Both are small ints on a 32-bit board, and since ticks wrap at 1 ms, the 1 ms steps
of a receiver's clock vanish from every difference.
"""

from .compat import TYPE_CHECKING, const, inline

if TYPE_CHECKING:
    from typing import Any

SYSTEM_LETTERS = "GRECJI"
GPS = const(0)
GLONASS = const(1)
GALILEO = const(2)
BEIDOU = const(3)
QZSS = const(4)
NAVIC = const(5)

SYSTEM_COUNT = const(6)
HIGHEST_PRN = const(63)
MOST_BANDS = const(5)
BAND_SLOTS = const(8)  # `band_kind` leaves room for so many in each system.
# Of BeiDou. The numbers outside these are geostationary.
FIRST_INCLINED_PRN = const(6)
LAST_INCLINED_PRN = const(58)

# The bits of a key that name its system, its satellite and its band.
SYSTEM_BITS = const(7 << 9)
SATELLITE_BITS = const(511 << 3)
BAND_BITS = const(7)

PRECISE = const(8)
SIGNAL_MASK = const(15)  # Decoders put half-cycle flags and these in the bits above.
HALF_CYCLE_OPEN = const(16)  # The phase may be half a cycle off.
PHASE_SIGMA_AT = const(7)  # Four bits have the receiver's own sigma of the phase, in 0.004 cycles, or 0.
VARIANT_AT = const(11)  # The message's own number for the signal tells those of one band apart.
NO_WHOLE_MS = const(-0x10000)  # old messages give a range only within its millisecond
NO_PHASE = const(-1)
NO_RATE = const(-0x20000000)
LONG_LOCK_MS = const(0x20000000)  # a lock time beyond what its message can count

LIGHT_M_S = 299792458.0
TICK_M = 5.584069676697254e-4
TICK_S = 1.862645149e-12
TICK_BITS = const(29)
TICKS_PER_MS = const(1 << TICK_BITS)
TICKS_PER_M = const(1791)
TICK_MASK = const(TICKS_PER_MS - 1)
HALF_MS_TICKS = const(TICKS_PER_MS >> 1)

# In units of 500 Hz, by system and then by band: L1 L2 L5 | G1 G2 | E1 E5b E5a E6 | B1I B2I B2a B3I B1C.
_GPS_HALF_KHZ = (3150840, 2455200, 2352900)
CARRIER_HALF_KHZ = (
    _GPS_HALF_KHZ,
    (3204000, 2492000),
    (3150840, 2414280, 2352900, 2557500),
    (3122196, 2414280, 2352900, 2537040, 3150840),
    _GPS_HALF_KHZ,
    (2352900,),  # NavIC has only L5.
)


@inline
def satellite_id(system: int, prn: int) -> int:
    return system << 6 | prn


@inline
def system_of_satellite(satellite: int) -> int:
    return satellite >> 6


@inline
def prn_of(satellite: int) -> int:
    return satellite & 63


@inline
def key_of(satellite: int, band: int) -> int:
    return satellite << 3 | band


@inline
def system_of(key: int) -> int:
    return key >> 9


@inline
def satellite_of(key: int) -> int:
    return key >> 3


@inline
def band_of(key_or_signal: int) -> int:
    """The first band is 0."""
    return key_or_signal & 7


@inline
def first_band_key(key: int) -> int:
    return key >> 3 << 3


@inline
def band_kind(key: int) -> int:
    """One number for each band of each system."""
    return key >> 9 << 3 | key & 7


def wanted_bands(systems: str, count: int) -> bytearray:
    """By satellite, a bit for each band to decode: at first, the first `count`. PRN 0 speaks for its whole system."""
    table = bytearray()
    for letter in SYSTEM_LETTERS:
        table.extend(bytes((((1 << count) - 1) * (letter in systems),)) * (HIGHEST_PRN + 1))
    return table


@inline
def band_bit(key_or_signal: int) -> int:
    return 1 << (key_or_signal & 7)


def drop_other_bands(by_key: "dict[int, Any]", bands: bytearray) -> None:
    """`bands` is a table as `wanted_bands` gives it."""
    for key in list(by_key):
        if not bands[satellite_of(key)] & band_bit(key):
            del by_key[key]


def is_geostationary(satellite: int) -> bool:
    """BeiDou's have an orbit formula and a message of their own (B1I ICD 3.0, 4.3)."""
    return system_of_satellite(satellite) == BEIDOU and not FIRST_INCLINED_PRN <= prn_of(satellite) <= LAST_INCLINED_PRN


def carrier_half_khz(system: int, band: int, glonass_channel: int = 0) -> int:
    """A carrier's frequency in units of 500 Hz, in which every GLONASS channel is whole."""
    nominal = CARRIER_HALF_KHZ[system][band]
    if system == GLONASS:
        return nominal + glonass_channel * (875 if band else 1125)
    return nominal


def ionosphere_ratio(system: int, band: int) -> float:
    """How many times the first band's ionospheric delay this band has."""
    ratio = CARRIER_HALF_KHZ[system][0] / CARRIER_HALF_KHZ[system][band]
    return ratio * ratio


def first_band_ratio(system: int) -> float:
    """How many times L1's ionospheric delay a system's first band has."""
    ratio = CARRIER_HALF_KHZ[GPS][0] / CARRIER_HALF_KHZ[system][0]
    return ratio * ratio


@inline
def wrap_ticks(ticks: int) -> int:
    """The same difference of ranges, within half a millisecond of zero."""
    return (ticks + HALF_MS_TICKS & TICK_MASK) - HALF_MS_TICKS


def is_on_earth(ecef_e4: list[int]) -> bool:
    """Whether a position, in units of 0.1 mm, lies between 3 km below the ellipsoid and 12 km above."""
    x, y, z = [axis / 6.378137e10 for axis in ecef_e4]
    return 0.99906 < x * x + y * y + 1.0067395 * z * z < 1.00377


def satellite_name(satellite: int) -> str:
    return "%s%02d" % (SYSTEM_LETTERS[system_of_satellite(satellite)], prn_of(satellite))
