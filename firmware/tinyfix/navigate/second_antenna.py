"""The input of a second antenna that has one of its own, beside the base's."""

from ..common.compat import TYPE_CHECKING
from ..wire.framer import Framer
from ..wire.sink import BaseSink
from ..wire.stream import Stream

if TYPE_CHECKING:
    from ..rtk.heading import Heading
    from ..wire.framer import Data
    from ..wire.sink import Sink


class SecondAntenna:
    def __init__(self, heading: "Heading", base_sink: "Sink") -> None:
        self.second_stream = Stream(BaseSink(base_sink.store, heading.second_receiver, base_sink.bands), Framer())
        self._heading, self._base_sink = heading, base_sink

    def feed(self, data: "Data") -> None:
        self.second_stream.sink.bands = self._base_sink.bands  # What is not decoded of a base has no use here either.
        for _ in self.second_stream.feed(data):
            self._heading.note_base_epoch()
