"""Takes the E6 pages of Galileo's High Accuracy Service out of the rover's RXM-SFRBX."""

from ..common.compat import TYPE_CHECKING, const
from .stream import RXM_CLASS
from .ubx.reader import SFRBX, words_of

if TYPE_CHECKING:
    from ..sky.ssr.has_pages import HasPages
    from .stream import Stream

_GALILEO_GNSS_ID = const(2)
_E6B_SIGNAL_ID = const(8)
_PAYLOAD_BYTES = const(72)


def listen_for_has(stream: "Stream", pages: "HasPages") -> None:
    def read(buffer: bytearray, at: int, end: int) -> None:
        now_ms = stream.sink.store.calendar.now_ms
        is_page = end - at == _PAYLOAD_BYTES and buffer[at] == _GALILEO_GNSS_ID and buffer[at + 2] == _E6B_SIGNAL_ID
        if is_page and now_ms is not None:
            pages.take_page(words_of(buffer[at:end]), now_ms)
            stream.sink.malformed, pages.malformed = stream.sink.malformed + pages.malformed, 0

    stream.on_ubx(RXM_CLASS, SFRBX, read)
