"""Two phases of one satellite differ only by the ionosphere.

A jump in their difference is a slip. Its slow change is what makes smoothed code diverge, and is
taken out of the lag (Hwang, McGraw and Bader, "Enhanced differential GPS carrier-smoothed code
processing using dual-frequency measurements", 1999).
"""

from ..compat import TYPE_CHECKING, const, micropython
from ..gnss import BAND_COUNTS, MOST_BANDS, band_kind, first_band_key, ionosphere_ratio, wrap_ticks
from .signal import LAG_BITS

if TYPE_CHECKING:
    from .signal import Track

# The geometry-free gate is 4.5 cm, and grows by 4 mm/s. Wider misses slips; narrower trips in a storm.
_GATE_TICKS = const(80)
_MS_PER_GATE_TICK_BITS = const(7)

# By `band_kind`: 2 / (ionosphere ratio - 1), in the lag's unit.
_DIVERGENCES = tuple(
    round((2 << LAG_BITS) / (ionosphere_ratio(system, band) - 1)) if 0 < band < count else 0
    for system, count in enumerate(BAND_COUNTS)
    for band in range(MOST_BANDS)
)


def pair_bands(further: "list[Track]", tracks: "dict[int, Track]") -> None:
    suspects: list[Track] = []
    _pair(further, tracks, suspects)
    for first in suspects:
        if not first.is_paired:  # No third band vouches for it.
            first.restart()


@micropython.viper
def _pair(further, tracks, suspects) -> int:
    for track in further:
        key = int(track.key)
        step_ms = int(track.step_ms)
        first = tracks.get(first_band_key(key))
        if step_ms == 0 or not first or int(first.step_ms) != step_ms or int(first.seen_ms) != int(track.seen_ms):
            continue
        apart = int(wrap_ticks(int(first.phase_step) - int(track.phase_step)))
        gate = _GATE_TICKS + (step_ms >> _MS_PER_GATE_TICK_BITS)
        if apart > gate or apart + gate < 0:
            track.restart()
            suspects.append(first)
            continue
        change = apart * int(_DIVERGENCES[band_kind(key)])
        track.lag = int(track.lag) + change + (2 * apart << int(LAG_BITS))
        track.is_paired = True
        if not first.is_paired:
            first.lag = int(first.lag) + change
            first.is_paired = True
    return 0
