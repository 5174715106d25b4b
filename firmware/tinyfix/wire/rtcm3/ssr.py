"""Corrections in state space for GPS and Galileo: RTCM's (10403.3, 3.5.13), and message 4076 (IGS SSR 1.00)."""

from ...common.bit_reader import BitReader
from ...common.compat import TYPE_CHECKING, const
from ...common.gnss import GALILEO, GPS, PRECISE, satellite_id
from ...common.gpstime import WEEK_MS
from ...sky.ssr.products import Term

if TYPE_CHECKING:
    from ...sky.ssr.products import Products

# The kinds of message, in the order of RTCM's numbers.
ORBITS = const(0)
CLOCKS = const(1)
CODE_BIASES = const(2)
ORBITS_AND_CLOCKS = const(3)
ACCURACIES = const(4)
FIRST_GPS_NUMBER = const(1057)
FIRST_GALILEO_NUMBER = const(1240)
_IGS_NUMBER = const(4076)
_IGS_GPS = const(2)  # the tens of a subtype
_IGS_GALILEO = const(6)
_IGS_KINDS = {1: ORBITS, 2: CLOCKS, 3: ORBITS_AND_CLOCKS, 5: CODE_BIASES, 7: ACCURACIES}

# Each field's width, which is negative for a signed one, and its unit.
ORBIT_FIELDS = ((-22, 1e-4), (-20, 4e-4), (-20, 4e-4), (-21, 1e-6), (-19, 4e-6), (-19, 4e-6))
CLOCK_FIELDS = ((-22, 1e-4), (-21, 1e-6), (-27, 2e-8))
# Pairs of the message's id of a signal and ours, best first.
GPS_SIGNALS = bytes((0, 0,  2, PRECISE,  1, PRECISE,  8, 1,  9, 1,  7, 1,  5, 1,  11, 1 | PRECISE,  10, 1 | PRECISE,
                     15, 2,  16, 2,  14, 2))  # fmt: skip
GALILEO_SIGNALS = bytes((2, 0,  3, 0,  1, 0,  9, 1,  10, 1,  8, 1,  6, 2,  7, 2,  5, 2,
                         16, 3,  17, 3,  15, 3))  # fmt: skip

_UPDATE_INTERVALS_S = (1, 2, 5, 10, 15, 30, 60, 120, 240, 300, 600, 900, 1800, 3600, 7200, 10800)
_ORBIT_LASTS_MS = const(180000)
_CLOCK_LASTS_MS = const(90000)
_UNKNOWN_ACCURACY = const(0)


def read_kind(reader: BitReader) -> tuple[int, int, bool] | None:
    """The system, the kind, and whether it is IGS's. The time of week in seconds follows, in 20 bits."""
    number = reader.field(12)
    if number == _IGS_NUMBER:
        reader.skip(3)
        tens, ones = divmod(reader.field(8), 10)
        is_ours = tens in (_IGS_GPS, _IGS_GALILEO) and ones in _IGS_KINDS
        return (GPS if tens == _IGS_GPS else GALILEO, _IGS_KINDS[ones], True) if is_ours else None
    for system, first in ((GPS, FIRST_GPS_NUMBER), (GALILEO, FIRST_GALILEO_NUMBER)):
        if 0 <= number - first <= ACCURACIES:
            return system, number - first, False
    return None


def read_ssr(products: "Products", buffer: bytearray, at: int, end: int) -> bool:
    """Any message, of which `at` and `end` bound the payload in bits. False if it is one of these, and is cut short."""
    reader = BitReader(buffer, at, end)
    try:
        found = read_kind(reader)
        if found:
            _read_body(products, reader, *found)
    except ValueError:
        return False
    return True


def _read_body(products: "Products", reader: BitReader, system: int, kind: int, is_igs: bool) -> None:
    has_orbits = kind in (ORBITS, ORBITS_AND_CLOCKS)
    time_ms, interval_s = 1000 * reader.field(20), _UPDATE_INTERVALS_S[reader.field(4)]
    # The flag for a regional datum is left aside: the two formats have it in different places.
    reader.skip(1 + (has_orbits and not is_igs))
    set_id, service = reader.field(4), reader.field(20)
    reader.skip(has_orbits and is_igs)
    if time_ms >= WEEK_MS:
        raise ValueError("no time")
    for _ in range(reader.field(6) if products.follows(service) else 0):
        satellite = satellite_id(system, reader.field(6))
        if has_orbits:
            issue = reader.field(10 if system == GALILEO and not is_igs else 8)
            values_m = _values_m(reader, ORBIT_FIELDS, interval_s)
            products.take_orbit(satellite, Term(set_id, time_ms, _ORBIT_LASTS_MS, issue, values_m))
        if kind in (CLOCKS, ORBITS_AND_CLOCKS):
            values_m = _values_m(reader, CLOCK_FIELDS, interval_s)
            products.take_clock(satellite, Term(set_id, time_ms, _CLOCK_LASTS_MS, 0, values_m))
        elif kind == CODE_BIASES:
            biases_cm = [(reader.field(5), reader.field(-14)) for _ in range(reader.field(5))]
            products.take_biases(satellite, biases_cm, GALILEO_SIGNALS if system == GALILEO else GPS_SIGNALS)
        elif kind == ACCURACIES:
            index = reader.field(6)
            sigma_mm = 3 ** (index >> 3) * (1 + (index & 7) / 4) - 1
            products.take_sigma(satellite, 0.0 if index == _UNKNOWN_ACCURACY else sigma_mm / 1000)


def _values_m(reader: BitReader, fields: tuple[tuple[int, float], ...], interval_s: int) -> list[float]:
    """A message's polynomials refer to the middle of its interval. These refer to its start."""
    values, middle_s = [unit * reader.field(width) for width, unit in fields], interval_s / 2 * (interval_s > 1)
    if fields is ORBIT_FIELDS:
        return [value - rate * middle_s for value, rate in zip(values, values[3:])] + values[3:]
    offset, rate, bend = values
    return [offset - (rate - bend * middle_s) * middle_s, rate - 2 * bend * middle_s, bend]
