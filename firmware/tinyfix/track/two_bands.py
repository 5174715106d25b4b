"""Two phases of one satellite differ only by the ionosphere.

A jump in their difference is a slip. Its slow change is what makes smoothed code diverge, and is
taken out of the lag (Hwang, McGraw and Bader, "Enhanced differential GPS carrier-smoothed code
processing using dual-frequency measurements", 1999).
"""

from ..common.compat import TYPE_CHECKING, micropython
from ..common.gnss import (
    BAND_SLOTS,
    CARRIER_HALF_KHZ,
    band_kind,
    first_band_key,
    ionosphere_ratio,
    wrap_ticks,
)
from .signal import LAG_BITS, PAIRED, geometry_free_gate

if TYPE_CHECKING:
    from .signal import Track

_LEAST_RATIO = 1.1  # Nearer bands, as B1C is to B1I, would measure more noise than ionosphere.

# By `band_kind`: 2 / (ionosphere ratio - 1), in the lag's unit.
_DIVERGENCES = tuple(
    round((2 << LAG_BITS) / (ionosphere_ratio(system, band) - 1))
    if band < len(carriers) and ionosphere_ratio(system, band) > _LEAST_RATIO
    else 0
    for system, carriers in enumerate(CARRIER_HALF_KHZ)
    for band in range(BAND_SLOTS)
)


def pair_bands(seen: "list[Track]", further: "list[Track]", tracks: "dict[int, Track]", leads: dict[int, int]) -> None:
    suspects: list[Track] = []
    orphans: list[Track] = []
    _pair(further, tracks, suspects, orphans)
    for first in suspects:
        if not first.signal & PAIRED:  # No third band vouches for it.
            first.restart()
    if orphans or leads:
        from .leads import choose_leads

        choose_leads(orphans, seen, further, leads)


@micropython.viper
def _pair(further, tracks, suspects, orphans) -> int:
    for track in further:
        key = int(track.key)
        step_ms = int(track.step_ms)
        first = tracks.get(first_band_key(key))
        if not first or int(first.seen_ms) != int(track.seen_ms):
            orphans.append(track)
            continue
        if step_ms == 0 or int(first.step_ms) != step_ms:
            continue
        apart = int(wrap_ticks(int(first.phase_step) - int(track.phase_step)))
        gate = int(geometry_free_gate(step_ms))
        if apart > gate or apart + gate < 0:
            track.restart()
            suspects.append(first)
            continue
        divergence = int(_DIVERGENCES[band_kind(key)])
        if divergence == 0:
            continue
        change = apart * divergence
        track.lag = int(track.lag) + change + (2 * apart << int(LAG_BITS))
        track.signal = int(track.signal) | int(PAIRED)
        if not int(first.signal) & int(PAIRED):
            first.lag = int(first.lag) + change
            first.signal = int(first.signal) | int(PAIRED)
    return 0
