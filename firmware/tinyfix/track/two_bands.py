"""Two phases of one satellite differ only by the ionosphere.

A jump in their difference is a slip. Its slow change is what makes smoothed code diverge, and is
taken out of the lag (Hwang, McGraw and Bader, "Enhanced differential GPS carrier-smoothed code
processing using dual-frequency measurements", 1999).
"""

from ..compat import TYPE_CHECKING, const
from ..gnss import BAND_COUNTS, MOST_BANDS, band_kind, first_band_key, ionosphere_ratio, wrap_ticks
from .signal import LAG_BITS

if TYPE_CHECKING:
    from .signal import Track

# The geometry-free gate is 4.5 cm, and grows by 4 mm/s. Wider misses slips; narrower trips in a storm.
_GATE_TICKS = const(80)
_MS_PER_GATE_TICK = const(128)

# By `band_kind`: 2 / (ionosphere ratio - 1), in the lag's unit.
_DIVERGENCES = tuple(
    round((2 << LAG_BITS) / (ionosphere_ratio(system, band) - 1)) if 0 < band < count else 0
    for system, count in enumerate(BAND_COUNTS)
    for band in range(MOST_BANDS)
)


def pair_bands(further: "list[Track]", tracks: "dict[int, Track]") -> None:
    suspects = []
    for track in further:
        key, step_ms = track.key, track.step_ms
        first = tracks.get(first_band_key(key))
        if not (step_ms and first and first.step_ms == step_ms and first.seen_ms == track.seen_ms):
            continue
        apart = wrap_ticks(first.phase_step - track.phase_step)
        if abs(apart) > _GATE_TICKS + step_ms // _MS_PER_GATE_TICK:
            track.restart()
            suspects.append(first)
            continue
        change = apart * _DIVERGENCES[band_kind(key)]
        track.lag += change + (2 * apart << LAG_BITS)
        track.is_paired = True
        if not first.is_paired:
            first.lag += change
            first.is_paired = True
    for first in suspects:
        if not first.is_paired:  # No third band vouches for it.
            first.restart()
