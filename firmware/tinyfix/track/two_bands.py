"""Two phases of one satellite differ only by the ionosphere.

A jump in their difference is a slip. Its slow change is what makes smoothed code diverge, and is
taken out of the lag (Hwang, McGraw and Bader, "Enhanced differential GPS carrier-smoothed code
processing using dual-frequency measurements", 1999).
"""

from ..compat import TYPE_CHECKING, const, micropython
from ..gnss import (
    BAND_SLOTS,
    BEIDOU,
    CARRIER_HALF_KHZ,
    band_kind,
    band_of,
    first_band_key,
    ionosphere_ratio,
    system_of,
    wrap_ticks,
)
from .signal import LAG_BITS

if TYPE_CHECKING:
    from .signal import Track

# The geometry-free gate is 4.5 cm, and grows by 4 mm/s. Wider misses slips; narrower trips in a storm.
_GATE_TICKS = const(80)
_MS_PER_GATE_TICK_BITS = const(7)

_LEAST_RATIO = 1.1  # Nearer bands, as B1C is to B1I, would measure more noise than ionosphere.

# By `band_kind`: 2 / (ionosphere ratio - 1), in the lag's unit.
_DIVERGENCES = tuple(
    round((2 << LAG_BITS) / (ionosphere_ratio(system, band) - 1))
    if band < len(carriers) and ionosphere_ratio(system, band) > _LEAST_RATIO
    else 0
    for system, carriers in enumerate(CARRIER_HALF_KHZ)
    for band in range(BAND_SLOTS)
)
# The bands in the order in which they lead. Those whose delay in the satellite is broadcast come first.
_BEIDOU_RANKS = (0, 2, 4, 1, 3)


def pair_bands(seen: "list[Track]", further: "list[Track]", tracks: "dict[int, Track]", leads: dict[int, int]) -> None:
    suspects: list[Track] = []
    orphans: list[Track] = []
    _pair(further, tracks, suspects, orphans)
    for first in suspects:
        if not first.is_paired:  # No third band vouches for it.
            first.restart()
    for first in seen if leads else ():
        if first.key in leads:
            _hand_fit_over(tracks.get(leads.pop(first.key)), first)
    if orphans:
        _choose_leads(orphans, seen, further, tracks, leads)


def _choose_leads(
    orphans: "list[Track]",
    seen: "list[Track]",
    further: "list[Track]",
    tracks: "dict[int, Track]",
    leads: dict[int, int],
) -> None:
    """For the satellites that lack their first band. The other bands only check the lead's phase."""
    chosen: dict[int, Track] = {}
    for track in sorted(orphans, key=_rank):
        first_key = first_band_key(track.key)
        lead = chosen.setdefault(first_key, track)
        if lead is track:
            _hand_fit_over(tracks.get(leads.get(first_key, first_key)), track)
            leads[first_key] = track.key
            further.remove(track)
            seen.append(track)
        elif track.step_ms and track.step_ms == lead.step_ms:
            gate = _GATE_TICKS + (track.step_ms >> _MS_PER_GATE_TICK_BITS)
            if abs(wrap_ticks(lead.phase_step - track.phase_step)) > gate:
                lead.restart()
                track.restart()


def _rank(track: "Track") -> int:
    return _BEIDOU_RANKS[band_of(track.key)] if system_of(track.key) == BEIDOU else band_of(track.key)


def _hand_fit_over(old: "Track | None", new: "Track") -> None:
    if old and old is not new:
        old.fit, new.fit = None, old.fit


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
        gate = _GATE_TICKS + (step_ms >> _MS_PER_GATE_TICK_BITS)
        if apart > gate or apart + gate < 0:
            track.restart()
            suspects.append(first)
            continue
        divergence = int(_DIVERGENCES[band_kind(key)])
        if divergence == 0:
            continue
        change = apart * divergence
        track.lag = int(track.lag) + change + (2 * apart << int(LAG_BITS))
        track.is_paired = True
        if not first.is_paired:
            first.lag = int(first.lag) + change
            first.is_paired = True
    return 0
