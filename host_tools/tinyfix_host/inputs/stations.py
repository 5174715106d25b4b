"""Makes one stream of several bases' recordings, as a caster of a network would send it."""

from collections.abc import Iterator

from tinyfix.wire.framer import UBX_SYNC, Framer
from tinyfix.wire.station_router import station_of

from ..encode import rtcm
from .timeline import Chunk

_IDS = 4096


class StationIds:
    """Keeps each station's id, unless another file has taken it. RINEX has none, so its files count from 1."""

    def __init__(self) -> None:
        self.names: dict[int, str] = {}
        self._ids: dict[tuple[int, int], int] = {}

    def relabelled(self, chunks: Iterator[Chunk], index: int, name: str) -> Iterator[Chunk]:
        """Whole frames only, so that the files can take turns. Each RAWX follows its station's position."""
        framer, position = Framer(), b""
        for chunk in chunks:
            frames = []
            for start, end in framer.frames(chunk.data):
                frame, station = bytes(framer.buffer[start:end]), station_of(framer.buffer, start, end)
                if station is not None:
                    frame = _with_id(frame, self._id_of(index, station, name))
                    position = frame if (frame[3] << 4 | frame[4] >> 4) in (1005, 1006) else position
                elif frame[0] == UBX_SYNC and frame[2:4] == b"\x02\x15":
                    frame = position + frame if position else b""
                frames.append(frame)
            yield chunk._replace(data=b"".join(frames))

    def _id_of(self, index: int, station: int, name: str) -> int:
        if (index, station) not in self._ids:
            wish = station or index + 1
            free = next((each % _IDS for each in range(wish, wish + _IDS) if each % _IDS not in self.names), station)
            self._ids[index, station], self.names[free] = free, name
        return self._ids[index, station]


def _with_id(frame: bytes, station: int) -> bytes:
    return rtcm.frame(bytes((frame[3], frame[4] & 0xF0 | station >> 8, station & 255)) + frame[6:-3])
