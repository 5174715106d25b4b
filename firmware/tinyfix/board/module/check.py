"""Measures what a module really sends after its set-up. An acknowledgement proves nothing."""

from ...common.compat import TYPE_CHECKING, const
from ...common.gnss import satellite_of

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from ...engine import Engine
    from ..intake import Intake

_WINDOW_MS = const(2900)  # It ends before a silent module is set up again.
_EPHEMERIDES_DUE_MS = const(60000)  # Under open sky, each satellite has sent its own twice by then.
_AUTOPILOT_PERIOD_MS = const(200)
_FULL_LINE_PERCENT = const(85)
_BITS_PER_BYTE = const(10)
_FEWEST_SATELLITES = const(5)


def check_module(
    model: str,
    wanted_ms: int,
    baud: int,
    engine: "Engine",
    intake: "Intake",
    clock_ms: "Callable[[], int]",
) -> "Iterator[str]":
    """Yields what to tell the user, and nothing while it waits."""
    epochs, received, start_ms = intake.epochs, intake.received_bytes, clock_ms()
    while clock_ms() - start_ms < _WINDOW_MS:
        yield ""
    epochs, window_ms, stream = intake.epochs - epochs, clock_ms() - start_ms, engine.rover_stream
    if not epochs:
        yield model + " accepted its set-up, but sends no raw data; check its antenna, its mode and its port"
        return
    period_ms = intake.period_ms if stream.sink.interval_ms else window_ms // epochs
    load_percent = (intake.received_bytes - received) * _BITS_PER_BYTE * 1000 // window_ms * 100 // baud
    yield "%s: raw output is on, at %.1f Hz, with the line %d %% full" % (model, 1000 / period_ms, load_percent)
    if 3 * period_ms > 4 * wanted_ms:
        too_slow = ", and too slow for an autopilot" if period_ms > _AUTOPILOT_PERIOD_MS else ""
        yield "that is less than rate_hz%s; use fewer systems, or a faster module" % too_slow
    elif 4 * period_ms < 3 * wanted_ms:
        yield "that is more than rate_hz; save the rate in the module, and restart it"
    if load_percent > _FULL_LINE_PERCENT:
        yield "the module's line is too full; raise its baud rate, or lower rate_hz"
    if stream.rtcm3 and stream.rtcm3.compact_lead > 0:
        yield "the module sends MSM1-3, which lack whole ranges; switch it to MSM4 or MSM7"
    while clock_ms() - start_ms < _EPHEMERIDES_DUE_MS:
        if engine.navigator.estimate.since_code_ms is not None:
            return
        yield ""
    seen = engine.rover.seen
    known = len([track for track in seen if satellite_of(track.key) in engine.store.by_satellite])
    if len(seen) < _FEWEST_SATELLITES:
        yield "the module tracks only %d satellites; check its antenna and its view of the sky" % len(seen)
    elif known < _FEWEST_SATELLITES:
        messages = "RXM-SFRBX" if stream.ubx else "RTCM 1019, 1020, 1042 and 1046"
        yield "the module sent ephemerides for %d of %d satellites; switch %s on" % (known, len(seen), messages)
