"""Orbit and clock from Keplerian elements, in big ints (IS-GPS-200, tables 20-IV and 20.3.3.3.3)."""

from math import cos, pi, sin

from ..common.compat import TYPE_CHECKING
from ..common.gnss import BEIDOU, GALILEO, NAVIC, is_geostationary, system_of_satellite
from . import fields as f
from .ephemeris import TIME_UNIT_MS
from .fixed import METRE, ONE, PI, VELOCITY, root, rotate, sin_cos

if TYPE_CHECKING:
    from .ephemeris import Ephemeris

_ROOT_MU_GPS = root(398600500000000 << 60)  # 30 fraction bits
_ROOT_MU = root(398600441800000 << 60)
# The Earth's rotation in half turns per second, with 60 fraction bits.
_SPIN = (72921151467 << 100) // (10**15 * PI)
_SPIN_BEIDOU = (72921150000 << 100) // (10**15 * PI)
# Where a system's units differ from GPS's: of angular rates, and of the harmonic corrections' angles and lengths.
_RATE_SHIFTS = {NAVIC: 19}
_HARMONIC_UNITS = {BEIDOU: (512, 16384), NAVIC: (4096, 65536)}


def state(ephemeris: "Ephemeris", since_toe_ms: int) -> list[int]:
    """ECEF position and velocity, then clock offset and drift as light travel, in `fixed` units."""
    fields, system = ephemeris.fields, system_of_satellite(ephemeris.satellite)
    sqrt_a, eccentricity = fields[f.SQRT_A] & 0xFFFFFFFF, fields[f.ECC] << 7
    root_mu = _ROOT_MU if system in (GALILEO, BEIDOU) else _ROOT_MU_GPS
    motion = (root_mu << 127) // (sqrt_a**3 * PI) + (fields[f.DELTA_N] << _RATE_SHIFTS.get(system, 17))
    sin_e, cos_e = _eccentric_anomaly(_angle(fields[f.M0], motion, since_toe_ms), eccentricity)

    # The unperturbed ellipse.
    axis = sqrt_a * sqrt_a >> 18
    distance = ONE - (eccentricity * cos_e >> 40)  # in semi-major axes
    flatness = root((ONE << 40) - eccentricity * eccentricity)
    cos_u, sin_u = rotate(
        (cos_e - eccentricity << 40) // distance, flatness * sin_e // distance, *sin_cos(fields[f.PERIGEE] << 9)
    )
    speed = (axis * motion >> 60) * PI // distance
    outward, forward = speed * eccentricity * sin_e >> 80, speed * flatness >> 40
    radius = axis * distance >> 40

    # Harmonic corrections are small enough for floats.
    x, y = cos_u / ONE, sin_u / ONE
    sin_2u, cos_2u = 2 * x * y, x * x - y * y
    twice_rate = 2 * forward / radius
    angle_unit, length_unit = _HARMONIC_UNITS.get(system, (2048, 32768))
    (turn, turn_rate), (tilt, tilt_rate), (lift, lift_rate) = [
        (
            int(unit * (fields[at] * cos_2u + fields[at + 1] * sin_2u)),
            int(unit * twice_rate * (fields[at + 1] * cos_2u - fields[at] * sin_2u)),
        )
        for at, unit in ((f.CUC, angle_unit), (f.CIC, angle_unit), (f.CRC, length_unit))
    ]
    cos_u, sin_u = rotate(cos_u, sin_u, turn, ONE - (turn * turn >> 41))
    forward += forward * lift // radius + (radius * turn_rate >> 40)
    orbit = [(radius + lift) * cos_u >> 40, (radius + lift) * sin_u >> 40, 0, 0, 0, 0]
    orbit[VELOCITY : VELOCITY + 2] = rotate(outward + lift_rate, forward, sin_u, cos_u)

    inclination = _angle(fields[f.I0], fields[f.IDOT] << 17, since_toe_ms) + (tilt << 40) // PI
    _turn(orbit, 1, inclination, (fields[f.IDOT] << 17) + (tilt_rate << 60) // PI)
    _to_earth_fixed(orbit, ephemeris, since_toe_ms)

    # F e sqrt(A) sin E is the relativistic term; as a length, F is -2 sqrt(mu) / c.
    relativity = -0.13319189 * METRE * (sqrt_a / 524288) * (eccentricity / ONE)
    offset, drift = clock_polynomial(ephemeris, since_toe_ms)
    orbit.append(offset + int(relativity * (sin_e / ONE)))
    orbit.append(drift + int(relativity * (cos_e / ONE) * (speed / axis)))
    return orbit


def _angle(start: int, rate: int, elapsed_ms: int) -> int:
    """A broadcast angle (31 fraction bits) that has turned at `rate` (60 fraction bits)."""
    return (start << 9) + (rate * elapsed_ms // 1000 >> 20)


def _eccentric_anomaly(mean: int, eccentricity: int) -> tuple[int, int]:
    """Sine and cosine of E. Floats solve Kepler's equation to 1e-7; one exact step finishes."""
    e, mean_rad = eccentricity / ONE, (mean & 2 * ONE - 1) / ONE * pi
    excess_rad = 0.0
    for _ in range(4):
        at_rad = mean_rad + excess_rad
        excess_rad += (e * sin(at_rad) - excess_rad) / (1 - e * cos(at_rad))
    excess = int(excess_rad / pi * ONE)
    sin_e, cos_e = sin_cos(mean + excess)
    step = (eccentricity * sin_e - excess * PI) // (ONE - (eccentricity * cos_e >> 40))
    return sin_e + (cos_e * step >> 40), cos_e - (sin_e * step >> 40)


def _turn(orbit: list[int], first_axis: int, angle: int, rate: int) -> None:
    """Rotate position and velocity, in the plane of two adjacent axes, by a changing angle."""
    sin_a, cos_a = sin_cos(angle)
    x, y = rotate(orbit[first_axis], orbit[first_axis + 1], sin_a, cos_a)
    vx, vy = rotate(orbit[VELOCITY + first_axis], orbit[VELOCITY + first_axis + 1], sin_a, cos_a)
    rate = rate * PI >> 40
    orbit[first_axis : first_axis + 2] = x, y
    orbit[VELOCITY + first_axis : VELOCITY + first_axis + 2] = vx - (rate * y >> 60), vy + (rate * x >> 60)


def _to_earth_fixed(orbit: list[int], ephemeris: "Ephemeris", since_toe_ms: int) -> None:
    fields, system = ephemeris.fields, system_of_satellite(ephemeris.satellite)
    spin = _SPIN_BEIDOU if system == BEIDOU else _SPIN
    rate = fields[f.NODE_DOT] << _RATE_SHIFTS.get(system, 17)
    node = _angle(fields[f.NODE], rate, since_toe_ms)
    node -= _angle(0, spin, fields[f.TOE] * TIME_UNIT_MS[system])
    if is_geostationary(ephemeris.satellite):
        # Geostationary elements refer to a plane tilted by 5 degrees (B1I ICD, table 5-11).
        _turn(orbit, 0, node, rate)
        _turn(orbit, 1, ONE // 36, 0)
        node = rate = 0
    _turn(orbit, 0, node - _angle(0, spin, since_toe_ms), rate - spin)


def clock_polynomial(ephemeris: "Ephemeris", since_toe_ms: int) -> tuple[int, int]:
    """The polynomial, for the first band: its group delay is taken out."""
    fields, system = ephemeris.fields, system_of_satellite(ephemeris.satellite)
    unit_s = TIME_UNIT_MS[system] // 1000
    toe_lead_s = ((fields[f.TOE] - fields[f.TOC]) * unit_s + 302400) % 604800 - 302400
    age_ms = since_toe_ms + 1000 * toe_lead_s
    # Bring each term to 66 fraction bits.
    shift0, shift1, shift2 = {GALILEO: (32, 20, 7), BEIDOU: (33, 16, 0)}.get(system, (35, 23, 11))
    bend = (fields[f.AF2] << shift2) * age_ms // 1000
    drift = (fields[f.AF1] << shift1) + bend
    offset = (fields[f.AF0] << shift0) + drift * age_ms // 1000
    delay = int(group_delay_m(ephemeris, 0) * METRE)
    return (offset * 299792458 >> 46) - delay, (drift + bend) * 299792458 >> 46


def group_delay_m(ephemeris: "Ephemeris", band: int) -> float:
    """The first band's delay against the broadcast clock; for BeiDou, that of any band."""
    fields, system = ephemeris.fields, system_of_satellite(ephemeris.satellite)
    if system == BEIDOU:  # the clock is B3I's
        return 0.0299792458 * fields[f.TGD + band] if band < 2 else 0.0
    if system == GALILEO:  # from the pair of bands that gave the clock
        return 0.0698008710 * fields[f.TGD if band == 2 or ephemeris.fnav else f.TGD2]
    if system == NAVIC:  # the clock is that of its S band (IRNSS SPS ICD 1.1, 6.2.1.5)
        return 0.626394 * fields[f.TGD]
    return 0.139601742 * fields[f.TGD]
