"""A satellite that lacks its first band is led by another."""

from ..common.compat import TYPE_CHECKING
from ..common.gnss import BEIDOU, band_of, first_band_key, system_of, wrap_ticks
from .signal import geometry_free_gate

if TYPE_CHECKING:
    from .signal import Track

# The bands in the order in which they lead. Those whose delay in the satellite is broadcast come first.
_BEIDOU_RANKS = (0, 2, 4, 1, 3)


def choose_leads(orphans: "list[Track]", seen: "list[Track]", further: "list[Track]", leads: dict[int, int]) -> None:
    """`orphans` are bands whose first is missing. Those that do not lead only check the lead's phase."""
    for first in seen if leads else ():
        leads.pop(first.key, None)  # The first band is back.
    chosen: dict[int, Track] = {}
    for track in sorted(orphans, key=_rank):
        first_key = first_band_key(track.key)
        lead = chosen.setdefault(first_key, track)
        if lead is track:
            leads[first_key] = track.key
            seen.append(track)
        elif _have_parted(lead, track):
            lead.restart()
            track.restart()
    further[:] = [track for track in further if chosen.get(first_band_key(track.key)) is not track]


def _have_parted(lead: "Track", other: "Track") -> bool:
    apart = abs(wrap_ticks(lead.phase_step - other.phase_step))
    return 0 < other.step_ms == lead.step_ms and apart > geometry_free_gate(other.step_ms)


def _rank(track: "Track") -> int:
    return _BEIDOU_RANKS[band_of(track.key)] if system_of(track.key) == BEIDOU else band_of(track.key)
