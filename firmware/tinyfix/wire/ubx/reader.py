"""u-blox RXM-RAWX measurements and RXM-SFRBX navigation data (F9 interface description, 3.17)."""

from struct import pack, unpack_from

from ...common.compat import TYPE_CHECKING, const
from ...common.gnss import (
    BEIDOU,
    GALILEO,
    GLONASS,
    GPS,
    HALF_MS_TICKS,
    HIGHEST_PRN,
    NAVIC,
    TICK_BITS,
    satellite_id,
    system_of_satellite,
)
from ...common.gpstime import FAST_STEP_MS, WEEK_MS
from ...sky.beidou_nav import read_d1_or_d2
from ...sky.fixed import small
from ...sky.galileo_nav import read_inav
from ...sky.glonass_nav import read_string
from ...sky.lnav import read_subframe
from .rawx import observe_all, system_of_gnss_id

if TYPE_CHECKING:
    from ..sink import Sink

SFRBX = const(0x13)
_RAWX = const(0x15)
_CLOCK_WAS_RESET = const(2)
# All satellites' pages come at once. At a high rate they wait in a queue, and are decoded a few per epoch.
_MOST_QUEUED = const(40)
_BURST = const(8)
_MS_PER_PAGE = const(50)


def rawx_time(buffer: bytearray, at: int) -> tuple[int, int] | None:
    """The time tag of the payload at `at`: its nearest millisecond, and the ticks beyond that."""
    exponent = buffer[at + 7] << 4 | buffer[at + 6] >> 4
    if exponent > 1042 or not buffer[at + 8] | buffer[at + 9]:  # In week 0, the receiver has no time.
        return None
    mantissa = int.from_bytes(buffer[at : at + 8], "little") & 0xFFFFFFFFFFFFF | 0x10000000000000
    ticks = mantissa * 1000 >> 1046 - exponent
    time_ms = ticks + HALF_MS_TICKS >> TICK_BITS
    return small(time_ms), small(ticks - (time_ms << TICK_BITS))


def words_of(payload: bytearray) -> bytes:
    """Those of an SFRBX, in the order in which their bits were sent."""
    count = len(payload) // 4 - 2
    return pack(b">%dI" % count, *unpack_from(b"<%dI" % count, payload, 8))


class UbxReader:
    def __init__(self, sink: "Sink") -> None:
        self.pages: dict[int, bytes] = {}  # navigation messages that are not whole yet
        self._sink = sink
        self._queue: list[bytearray] = []
        self._left_over = 0  # from the last epoch

    def read(self, message_id: int, buffer: bytearray, at: int, end: int) -> None:
        """Act on one payload of class RXM."""
        # RAWX's length says how many signals follow. An M8P sets stray bits in the field that counts them.
        if message_id == _RAWX and end - at >= 16 and (end - at) % 32 == 16:
            self._read_rawx(buffer, at, end)
        elif message_id == SFRBX and end - at >= 8 and end - at == 8 + 4 * buffer[at + 4]:
            self._read_sfrbx(buffer, at, end)
        elif message_id in (_RAWX, SFRBX):
            self._sink.malformed += 1

    def decode_some_pages(self) -> None:
        """Once an epoch. One that has taken a burst in has had work enough."""
        if len(self._queue) < self._left_over + _BURST:
            self._decode_pages(self._sink.interval_ms // _MS_PER_PAGE or 1)
        self._left_over = len(self._queue)

    def _read_rawx(self, buffer: bytearray, at: int, end: int) -> None:
        sink, tag = self._sink, rawx_time(buffer, at)
        if tag is None:
            sink.timeless_epochs += 1
            self._decode_pages(_MOST_QUEUED)
            return
        time_ms, late_ticks = tag
        if buffer[at + 12] & 1 and 0 < buffer[at + 10] < 64:
            sink.tell_leap(buffer[at + 10])
        is_wanted = sink.begin_epoch(time_ms % WEEK_MS, (buffer[at + 8] | buffer[at + 9] << 8) + time_ms // WEEK_MS)
        if sink.is_skipping:
            self._decode_pages(_MOST_QUEUED)
        if is_wanted:
            if buffer[at + 12] & _CLOCK_WAS_RESET:
                sink.receiver.note_clock_reset()
            observe_all(sink, buffer, at + 16, end, late_ticks)
            sink.end_epoch()

    def _read_sfrbx(self, buffer: bytearray, at: int, end: int) -> None:
        sink, system, prn = self._sink, system_of_gnss_id(buffer[at]), buffer[at + 1]
        if system < 0 or not (0 < prn <= HIGHEST_PRN and 4 <= buffer[at + 4] <= 10):
            return
        # GPS subframe 4 has the ionosphere for every system.
        if sink.store.wanted[satellite_id(system, prn)] or (system == GPS and buffer[at + 13] & 7 == 4):
            self._queue.append(buffer[at:end])
            may_wait = 0 < sink.interval_ms <= FAST_STEP_MS and not (sink.is_skipping or sink.is_relayed)
            self._decode_pages(len(self._queue) - _MOST_QUEUED * may_wait)

    def _decode_pages(self, count: int) -> None:
        for _ in range(min(count, len(self._queue))):
            payload = self._queue.pop(0)
            gnss_id, prn, signal_id, slot = payload[:4]
            self._decode(satellite_id(system_of_gnss_id(gnss_id), prn), signal_id, slot, words_of(payload))

    def _decode(self, satellite: int, signal_id: int, slot: int, words: bytes) -> None:
        store, system, count = self._sink.store, system_of_satellite(satellite), len(words) // 4
        if system == GLONASS:
            if count == 4 and slot < 14:
                read_string(store, self.pages, satellite, words, slot - 7)
        elif system == GALILEO:
            if count >= 8 and signal_id in (3, 4):
                from ...sky.galileo_fnav import read_fnav

                read_fnav(store, self.pages, satellite, words)
            elif count >= 8 and signal_id < 7:
                read_inav(store, self.pages, satellite, words)
        elif system == BEIDOU:
            if count == 10 and signal_id in (0, 1, 2, 3, 4, 10):
                read_d1_or_d2(store, self.pages, satellite, words)
        elif system == NAVIC:
            if count == 10 and signal_id == 0:
                from ...sky.navic_nav import read_navic

                read_navic(store, self.pages, satellite, words)
        elif count == 10 and signal_id == 0:
            read_subframe(store, self.pages, satellite, words)
