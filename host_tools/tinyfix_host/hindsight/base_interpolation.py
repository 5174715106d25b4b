"""Fills the seconds between a slow base's epochs, which only hindsight can do.

A cubic through four epochs follows a range to a millimetre over 30 s. What it gets wrong of the base's clock is the
same for all signals, because they share their nodes.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from statistics import median
from typing import NamedTuple

from tinyfix.common.gnss import LIGHT_M_S
from tinyfix.common.gpstime import WEEK_MS, Calendar
from tinyfix.wire.framer import Framer

from ..convert.decoded import DecodedLog, Observation
from ..encode import ubx
from ..encode.signal import Signal
from ..geodesy import lagrange_weights
from ..inputs.timeline import Chunk, frame_time

_NODES = 4
_LONGEST_STEP_MS = 35000
_LIGHT_MS_M = LIGHT_M_S / 1000
_LONG_LOCK_MS = 64500
_ANY_WEEK = 1  # RAWX needs one, and the engine does not read a base's.


class _Node(NamedTuple):
    time_ms: int
    signals: dict[tuple[int, int], Observation]  # by satellite and signal
    other_frames: bytes  # that came before it


def interpolated(chunks: Iterator[Chunk], head: bytes, date: str) -> Iterator[Chunk]:
    """`head` is the start of the base's file."""
    first: list[Chunk] = []
    for chunk in chunks:
        first.append(chunk)
        if chunk.time_ms is not None:
            break
    log, locked = DecodedLog(head + first[-1].data, date), set[tuple[int, int]]()
    origin_ms = (first[-1].time_ms or 0) // WEEK_MS * WEEK_MS
    for time_ms, observations, frames in _filled(_nodes(chain(first, chunks), log, Calendar(date))):
        signals = [_signal(each, key in locked and not each.lost_lock) for key, each in observations.items()]
        locked = {key for key, each in observations.items() if each.phase_m is not None}
        data = frames + ubx.rawx(_ANY_WEEK, time_ms % WEEK_MS / 1000, signals)
        yield Chunk(data, origin_ms + time_ms, 0) if origin_ms else Chunk(data, time_ms % WEEK_MS)


def _nodes(chunks: Iterator[Chunk], log: DecodedLog, calendar: Calendar) -> Iterator[_Node]:
    framer, frames = Framer(), b""
    for data in chain((chunk.data for chunk in chunks if chunk.data), [b""]):
        calendar.now_ms = log.calendar.now_ms or 0
        for start, end in framer.frames(data, not data):
            if frame_time(framer.buffer, start, end, calendar)[0] is None:
                frames += framer.buffer[start:end]
        for time_ms, observations in log.epochs(data):
            signals = {(each.satellite, each.signal): each for each in reversed(observations)}
            yield _Node(time_ms, signals, frames)
            frames = b""


def _filled(nodes: Iterator[_Node]) -> Iterator[_Node]:
    """Each step takes the four nodes that lie nearest to it."""
    window: deque[_Node] = deque()
    done = 0  # of the window's nodes
    for node in chain(nodes, [None]):
        if node:
            window.append(node)
        if len(window) > _NODES:
            window.popleft()
            done -= 1
        while done < (len(window) if not node else _NODES - 2 if len(window) == _NODES else 0):
            yield window[done]
            done += 1
            if len(window) == _NODES and done < _NODES:
                yield from _between(list(window), done)


def _between(nodes: Sequence[_Node], after: int) -> Iterator[_Node]:
    """The whole seconds before the node of this index. A signal that slips within the nodes is left out."""
    if not all(0 < b.time_ms - a.time_ms <= _LONGEST_STEP_MS for a, b in pairwise(nodes)):
        return
    series = {}
    for key in nodes[0].signals:
        own = [node.signals[key] for node in nodes if key in node.signals]
        if len(own) == _NODES and all(each.phase_m for each in own) and not any(each.lost_lock for each in own[1:]):
            series[key] = own
    if not series or _has_clock_step(nodes, list(series.values())):
        return
    for time_ms in range(nodes[after - 1].time_ms + 1000, nodes[after].time_ms - 500, 1000):
        weights = lagrange_weights([node.time_ms for node in nodes], time_ms)
        share = (time_ms - nodes[after - 1].time_ms) / (nodes[after].time_ms - nodes[after - 1].time_ms)
        signals = {}
        for key, own in series.items():
            phase_m = sum(weight * (each.phase_m or 0) for weight, each in zip(weights, own, strict=True))
            earlier_m, later_m = (each.range_m - (each.phase_m or 0) for each in own[after - 1 : after + 1])
            range_m = phase_m + earlier_m + share * (later_m - earlier_m)
            signals[key] = own[after]._replace(range_m=range_m, phase_m=phase_m, rate_m_s=None, lost_lock=False)
        yield _Node(time_ms, signals, b"")


def _has_clock_step(nodes: Sequence[_Node], series: list[list[Observation]]) -> bool:
    """A step of a millisecond moves the instants of measurement, which no polynomial follows."""
    weights = lagrange_weights([node.time_ms for node in nodes[:-1]], nodes[-1].time_ms)
    misses_m = [
        own[-1].range_m - sum(w * each.range_m for w, each in zip(weights, own, strict=False)) for own in series
    ]
    return abs(median(misses_m)) > _LIGHT_MS_M / 3


def _signal(observation: Observation, has_held: bool) -> Signal:
    """GLONASS's phase is put on channel 0, which keeps its length."""
    blank = Signal(observation.satellite, observation.signal, observation.range_m)
    return blank._replace(
        phase_cycles=observation.phase_m and observation.phase_m / blank.wavelength_m,
        cn0_dbhz=observation.cn0_dbhz,
        lock_ms=_LONG_LOCK_MS * has_held,
        half_cycle_unknown=observation.half_cycle_unknown,
    )
