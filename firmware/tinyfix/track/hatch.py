"""Carrier smoothing (Hatch, "The synergism of GPS code and carrier measurements", 1982).

The filter's state is the smoothed code's *lag* behind the raw one, which stays a small int.
"""

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import wrap_ticks
from .signal import LAG_BITS, PAIRED

if TYPE_CHECKING:
    from .signal import Track

_CODE_CARRIER_GATE = const(0x4000)  # ticks, or 9 m. Smaller takes multipath for a slip.


def smooth(tracks: "list[Track]", clock_step: int, short_ms: int, long_ms: int) -> int:
    """`clock_step` is how far all carriers have moved against their codes. Gives how many it smoothed."""
    smoothed = 0
    for track in tracks:
        step_ms, lag = track.step_ms, track.lag
        if not step_ms:
            continue
        drift = wrap_ticks(track.phase_step - track.code_step - clock_step)
        if not -_CODE_CARRIER_GATE <= drift + (lag >> LAG_BITS) < _CODE_CARRIER_GATE:
            track.restart()
            continue
        lag += drift << LAG_BITS
        window_ms = long_ms if track.signal & PAIRED else short_ms
        smoothed_ms = track.smoothed_ms + step_ms
        track.smoothed_ms = smoothed_ms = smoothed_ms if smoothed_ms < window_ms else window_ms
        count = smoothed_ms // step_ms + 1
        track.lag = lag - (lag + (count >> 1)) // count
        smoothed += 1
    return smoothed


def carrier_leads(tracks: "list[Track]") -> list[int]:
    """For each phase that held: how far the code that it carries on is ahead of the measured one."""
    return [
        wrap_ticks(track.phase_step - track.code_step + (track.lag >> LAG_BITS)) for track in tracks if track.step_ms
    ]
