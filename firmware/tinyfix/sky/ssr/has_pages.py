"""Gathers the pages of Galileo's High Accuracy Service, which all its satellites send on E6 (HAS SIS ICD 1.0, 3)."""

from ...common.compat import TYPE_CHECKING, const
from ...common.gpstime import elapsed_ms
from ...common.kernels import bits, crc24q
from .has_message import HasMessages
from .products import HAS
from .reed_solomon import MOST_PAGES, decode_pages

if TYPE_CHECKING:
    from collections.abc import Iterator

    from .products import Products

_HEADER_AT = const(14)
_DUMMY = const(0xAF3BC3)
_CHECKED_BYTES = const(61)  # These are the page and its CRC, after two bits of padding.
_BODY_AT = const(5)
_BODY_BYTES = const(53)
_OPERATIONAL = const(1)
_DO_NOT_USE = const(3)
_CORRECTIONS = const(1)  # the only type of message so far
_MESSAGE_LASTS_MS = const(150000)  # Its id may then be another message's.
_MOST_WAITING = const(4)


class HasPages:
    def __init__(self, products: "Products") -> None:
        self.malformed = 0
        self._products, self._messages = products, HasMessages(products)
        # By a message's id: when it began, its size, and its pages. Those are None once it is whole.
        self._by_id: dict[int, tuple[int, int, dict[int, bytes] | None]] = {}
        self._whole: list[dict[int, bytes]] = []

    def take_page(self, words: bytes, now_ms: int) -> None:
        """64 bytes, in the order in which their bits were sent."""
        header = bits(words, _HEADER_AT, 24)
        status, kind, message_id, size, number = (
            header >> 22,
            header >> 18 & 3,
            header >> 13 & 31,
            (header >> 8 & 31) + 1,
            header & 255,
        )
        for old_id in [
            key for key, (ms, _, _) in self._by_id.items() if abs(elapsed_ms(now_ms, ms)) > _MESSAGE_LASTS_MS
        ]:
            del self._by_id[old_id]
        began_ms, known_size, pages = self._by_id.get(message_id) or (now_ms, 0, None)
        if header == _DUMMY or (status == _OPERATIONAL and size == known_size and pages is None):
            return
        aligned = (int.from_bytes(words[:_CHECKED_BYTES], "big") >> 2).to_bytes(_CHECKED_BYTES, "big")
        if crc24q(aligned, 0, _CHECKED_BYTES):
            self.malformed += 1
        elif status == _DO_NOT_USE:
            self._by_id, self._whole = {}, []
            if self._products.service == HAS:
                self._products.withdraw_all()
        elif status == _OPERATIONAL and kind == _CORRECTIONS and (0 < number <= size or number > MOST_PAGES):
            if pages is None or size != known_size:
                began_ms, pages = now_ms, {}
            pages[number] = aligned[_BODY_AT : _BODY_AT + _BODY_BYTES]
            self._by_id[message_id] = began_ms, size, pages if len(pages) < size else None
            if len(pages) == size:
                self._whole.append(pages)
                if len(self._whole) > _MOST_WAITING:  # The shortest is a set of clocks, which soon comes again.
                    self._whole.remove(min(self._whole, key=len))

    def decode_waiting(self, now_ms: int) -> "Iterator[None]":
        """Each `yield` is a place where the schedule may break off. What is left undone is begun again."""
        while self._whole:
            pages = self._whole[0]
            message = yield from decode_pages(pages)
            try:
                if self._whole and self._products.follows(HAS):
                    yield from self._messages.read_message(message, now_ms)
            except ValueError:
                self.malformed += 1
            self._whole = [other for other in self._whole if other is not pages]
