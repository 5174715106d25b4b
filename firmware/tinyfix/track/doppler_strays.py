"""Phases that have strayed from their integrated Doppler."""

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import TICK_M, wrap_ticks
from ..common.numeric import median
from .hatch import carrier_leads

if TYPE_CHECKING:
    from .signal import Track

_FEWEST_FOR_A_CLOCK = const(3)
# A phase may stray this far: its noise, and a manoeuvre between two samples.
_STRAY_M = 1.0
_STRAY_M_S2 = 2.0


def restart_strays(strays: "list[tuple[Track, int]]", seen: "list[Track]") -> int:
    """Each has slipped, unless most stray alike. Gives how far the codes have then leapt, in ticks."""
    clock = leap = 0
    if len(strays) >= _FEWEST_FOR_A_CLOCK and 2 * len(strays) > len([track for track in seen if track.step_ms]):
        clock = median([stray for _, stray in strays])
        leap = wrap_ticks(clock - median(carrier_leads(seen) or [0]))
    for track, stray in strays:
        step_s = track.step_ms / 1000
        if abs(stray - clock) * TICK_M > _STRAY_M + _STRAY_M_S2 * step_s * step_s:
            track.restart()
    return leap
