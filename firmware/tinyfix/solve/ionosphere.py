"""The ionosphere as two bands measure it, for ranges that have no correction."""

from ..compat import TYPE_CHECKING
from ..gnss import BEIDOU, GALILEO, GLONASS, GPS, QZSS, TICK_M, ionosphere_ratio, wrap_ticks
from .noise import code_variance_m2, model_variance_m2
from .receiver import LAG_M

if TYPE_CHECKING:
    from ..sky.ephemeris import Ephemeris
    from .receiver import Receiver, Track

# The model's errors do not average out over satellites as noise does, so they count this much more.
_SHARED = 6
# Bands whose delay in the satellite is not in the messages that we read. L5's is only in CNAV.
_NO_GROUP_DELAY = ((GPS, 2), (QZSS, 2), (BEIDOU, 2), (GALILEO, 3))


def refine(rover: "Receiver", tracks: "list[Track]", unaided: bool) -> dict[int, tuple[float, float]]:
    """By first band's key: what to add to the model's delay, and the variance that then remains.

    The model and the measurement are weighed against each other; `unaided` takes the measurement
    alone, which is the ionosphere-free combination. The receiver's own delay between its bands
    is unknown, so it is taken to be what the satellites of one signal have in common.
    """
    by_signal: dict[int, list[tuple[int, float, float, float]]] = {}
    for first in tracks:
        assert first.fit
        for other in rover.other_bands(first):
            if first.fit.sick_bands >> (other.key & 3) & 1:
                continue
            measured = _measured_delay(first.fit.ephemeris, first, other, -first.fit.terms[5])
            if measured:
                model_m = first.fit.ionosphere_m
                entry = first.key, measured[0] - model_m, measured[1], _SHARED * model_variance_m2(model_m)
                by_signal.setdefault(first.key >> 8 << 3 | other.state & 7, []).append(entry)
    refined: dict[int, tuple[float, float]] = {}
    for entries in sorted(by_signal.values(), key=len, reverse=True):
        if len(entries) < 3:
            continue
        middle_m = sorted(entry[1] for entry in entries)[len(entries) // 2]
        # Multipath or a fault on one band looks like ionosphere, but is soon too large for it.
        entries = [e for e in entries if (e[1] - middle_m) ** 2 < 9 * (e[2] + e[3])]
        bias_m = sum(e[1] / (e[2] + e[3]) for e in entries) / sum(1 / (e[2] + e[3]) for e in entries)
        for key, excess_m, measured_m2, model_m2 in entries:
            if key not in refined:
                gain = 1.0 if unaided else model_m2 / (model_m2 + measured_m2)
                refined[key] = gain * (excess_m - bias_m), gain * measured_m2
    return refined


def _measured_delay(
    ephemeris: "Ephemeris", first: "Track", other: "Track", sin_elevation: float
) -> tuple[float, float] | None:
    """The first band's delay and its variance. None if the satellite's own share is not broadcast."""
    system, band = first.key >> 8, other.key & 3
    if system == GLONASS or (system, band) in _NO_GROUP_DELAY:
        return None
    from ..sky.kepler import group_delay_m

    excess = ionosphere_ratio(system, band) - 1
    delay_m = group_delay_m(ephemeris, band)
    apart_m = wrap_ticks(other.code - first.code) * TICK_M + (other.lag - first.lag) * LAG_M
    apart_m -= delay_m - group_delay_m(ephemeris, 0) if system == BEIDOU else excess * delay_m
    variance_m2 = code_variance_m2(first, sin_elevation) + code_variance_m2(other, sin_elevation) + 0.1
    return apart_m / excess, variance_m2 / (excess * excess)
