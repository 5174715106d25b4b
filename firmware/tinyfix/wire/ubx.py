"""u-blox RXM-RAWX measurements and RXM-SFRBX navigation data."""

from struct import pack, unpack_from

from ..compat import TYPE_CHECKING, const
from ..gnss import BEIDOU, GALILEO, GLONASS, GPS, TICKS_PER_MS
from ..gpstime import WEEK_MS
from ..sky.fixed import small
from .rawx import SIGNALS, observe_all

if TYPE_CHECKING:
    from .stream import Stream

_MOST_QUEUED = const(40)
_BURST = const(8)


def rawx_time(buffer: bytearray, at: int) -> tuple[int, int] | None:
    """The time tag of the payload at `at`: its nearest millisecond, and the ticks beyond that."""
    exponent = buffer[at + 7] << 4 | buffer[at + 6] >> 4
    if exponent > 1042 or not buffer[at + 8] | buffer[at + 9]:  # week 0: the receiver has no time
        return None
    mantissa = int.from_bytes(buffer[at : at + 8], "little") & 0xFFFFFFFFFFFFF | 0x10000000000000
    ticks = mantissa * 1000 >> 1046 - exponent
    time_ms = ticks + (TICKS_PER_MS >> 1) >> 29
    return small(time_ms), small(ticks - (time_ms << 29))


def read(stream: "Stream", buffer: bytearray, at: int, end: int) -> bool:
    """Act on one payload of class RXM. False if its length does not fit what it says it holds."""
    if buffer[at - 3] == 0x13:
        return _read_sfrbx(stream, buffer, at, end)
    return buffer[at - 3] != 0x15 or _read_rawx(stream, buffer, at, end)


def _read_rawx(stream: "Stream", buffer: bytearray, at: int, end: int) -> bool:
    # The length says how many signals follow. An M8P sets stray bits in the field that counts them.
    if end - at < 16 or (end - at - 16) % 32:
        return False
    tag = rawx_time(buffer, at)
    if tag is None:
        stream.timeless_epochs += 1
        _decode_queued(stream, _MOST_QUEUED)
        return True
    time_ms, late_ticks = tag
    if buffer[at + 12] & 1 and 0 < buffer[at + 10] < 64:
        stream.tell_leap(buffer[at + 10])
    week = (buffer[at + 8] | buffer[at + 9] << 8) + time_ms // WEEK_MS
    wanted = stream.begin_epoch(time_ms % WEEK_MS, week)
    if len(stream.queued_pages) < stream.pages_left_over + _BURST:  # taking a burst in was work enough
        _decode_queued(stream, stream.interval_ms // 50 or 1)
    stream.pages_left_over = len(stream.queued_pages)
    if wanted:
        observe_all(stream.receiver, buffer, at + 16, end, late_ticks, stream.systems, stream.bands)
        stream.end_epoch()
    return True


def _read_sfrbx(stream: "Stream", buffer: bytearray, at: int, end: int) -> bool:
    if end - at < 8 or end - at != 8 + 4 * buffer[at + 4]:
        return False
    system = SIGNALS[12 * buffer[at]] - 48 if buffer[at] < 7 else -1
    if system < 0 or not (0 < buffer[at + 1] < 64 and 4 <= buffer[at + 4] <= 10):
        return True
    # GPS subframe 4 has the ionosphere for every system.
    if stream.systems >> system & 1 or (system == GPS and buffer[at + 13] & 7 == 4):
        # All satellites' pages come at once. At a high rate, spread their decoding over epochs.
        stream.queued_pages.append(buffer[at:end])
        _decode_queued(stream, len(stream.queued_pages) - _MOST_QUEUED * stream.spreads_work())
    return True


def _decode_queued(stream: "Stream", count: int) -> None:
    while count > 0 and stream.queued_pages:
        count -= 1
        _decode(stream, stream.queued_pages.pop(0))


def _decode(stream: "Stream", payload: bytearray) -> None:
    gnss_id, prn, signal_id, slot, count = payload[:5]
    system = SIGNALS[12 * gnss_id] - 48
    words = pack(">%dI" % count, *unpack_from("<%dI" % count, payload, 8))
    message = stream.store, stream.pages, system << 6 | prn, words
    if system == GLONASS:
        if count == 4 and slot < 14:
            from ..sky.glonass_nav import read as read_glonass_nav

            read_glonass_nav(*message, slot - 7)
    elif system == GALILEO:
        if count >= 8 and signal_id < 7:
            from ..sky.galileo_nav import read_fnav, read_inav

            (read_fnav if signal_id in (3, 4) else read_inav)(*message)
    elif system == BEIDOU:
        if count == 10 and signal_id in (0, 1, 2, 3, 4, 10):
            from ..sky.beidou_nav import read as read_beidou_nav

            read_beidou_nav(*message)
    elif count == 10 and signal_id == 0:
        from ..sky.lnav import read as read_lnav

        read_lnav(*message)
