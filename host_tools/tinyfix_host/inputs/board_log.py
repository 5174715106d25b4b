"""Reads the log that a board has kept."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

from tinyfix.config.check import checked
from tinyfix.harness.records import CORRECTIONS, IMU, SECOND_ANTENNA
from tinyfix.settings import SettingError
from tinyfix.wire import log_format as log
from tinyfix.wire.framer import UBX_SYNC, Framer

from ..errors import UserError

_DATA_AT = 10
_IMU_BYTES = 28
_MOST_WAITING = 200000  # records. A reader that wants only the module's bytes never takes them.
CHANNELS = {
    log.LOG_CORRECTIONS: CORRECTIONS,
    log.LOG_STATE: CORRECTIONS,
    log.LOG_SECOND_ANTENNA: SECOND_ANTENNA,
    log.LOG_IMU: IMU,
}


def records(blocks: Iterable[bytes], framer: Framer) -> Iterator[tuple[int, bytes]]:
    """Each with its kind."""
    for block in chain(blocks, [b""]):
        for start, end in framer.frames(block, not block):
            sync, _, message_class, kind = framer.buffer[start : start + 4]
            if (sync, message_class) == (UBX_SYNC, log.LOG_CLASS) and kind >= log.LOG_START:
                yield kind, bytes(framer.buffer[start + _DATA_AT : end - 2])


def is_board_log(head: bytes) -> bool:
    """A serial logger may have missed its start."""
    return bytes((UBX_SYNC, 0x62, log.LOG_CLASS)) in head and any(records([head], Framer()))


class BoardLog:
    def __init__(self, name: str, head: bytes, blocks: Iterator[bytes]) -> None:
        self.settings: dict[str, Any] = {}
        self.beside: deque[tuple[int, int, bytes]] = deque(maxlen=_MOST_WAITING)  # after how many of the module's bytes
        self.framer = Framer()
        self.records = records(blocks, self.framer)
        for kind, data in records([head], Framer()):
            if kind == log.LOG_START and data[:1] > bytes((log.LOG_VERSION,)):
                raise UserError(f"{name} is a log of version {data[0]}, and this release reads {log.LOG_VERSION}")
            setting, _, value = data.decode(errors="replace").partition("=")
            with suppress(SettingError):  # A later release's settings mean nothing here.
                self.settings |= {setting: checked(setting, value)} if kind == log.LOG_SETTING else {}

    def module_bytes(self) -> Iterator[bytes]:
        """The other records go to `beside`."""
        count, block = 0, bytearray()
        for kind, data in self.records:
            if kind == log.LOG_ROVER:
                count += len(data)
                block += data
            elif kind != log.LOG_IMU or len(data) == _IMU_BYTES:
                self.beside.append((count, kind, data))
            if len(block) >= 1 << 15:
                yield bytes(block)
                block.clear()
        if block:
            yield bytes(block)
