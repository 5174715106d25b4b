"""Takes SBAS messages out of the rover's RXM-SFRBX. What a base relays may be late, and an alarm must not be."""

from ..common.compat import TYPE_CHECKING, const
from .stream import RXM_CLASS
from .ubx.reader import SFRBX, words_of

if TYPE_CHECKING:
    from ..sky.sbas.broadcast import Broadcast
    from .stream import Stream

_SBAS_GNSS_ID = const(1)
_HEADER_BYTES = const(8)


def listen_for_sbas(stream: "Stream", broadcast: "Broadcast") -> None:
    def read(buffer: bytearray, at: int, end: int) -> None:
        now_ms = stream.sink.store.calendar.now_ms
        is_whole = end - at >= _HEADER_BYTES and end - at == _HEADER_BYTES + 4 * buffer[at + 4]
        if is_whole and now_ms is not None:
            gnss_id, prn, signal_id = buffer[at : at + 3]
            if gnss_id == _SBAS_GNSS_ID and not signal_id:
                stream.sink.malformed += not broadcast.read(prn, words_of(buffer[at:end]), now_ms)

    stream.on_ubx(RXM_CLASS, SFRBX, read)
