"""Opens a file or stdin, undoes compression, and tells its format from its content."""

import codecs
import io
import sys
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import IO

from tinyfix.wire.log_format import LOG_TEXT

from ..errors import UserError, say
from . import junk
from .board_log import BoardLog, is_board_log
from .unpacking import BLOCK_BYTES, ZIP_START, BlockReader, blocks_of, open_member, split_zip_path, unpacked

_MOST_LAYERS = 4
_LONGEST_LINE = 1 << 20
_LARGEST_TEXT_BYTES = 1 << 20
_RTCM2_BYTE_COST = 40
_HANDED_ON_COST = 1 << 18


class EmptyInputError(UserError):
    """The file has no content at all."""


class Source:
    """Can be read once, as blocks or as lines. `head` is the start of its content.

    Reading ends after a long stretch of junk. A reader of lines or of RTCM 2 calls `note_data` for what is not junk.
    """

    def __init__(self, name: str) -> None:
        self.name = "stdin" if name == "-" else name
        self.size_bytes: int | None = None
        self.read_bytes = self._junk_cost = 0
        self._has_data = False
        try:
            self._start(self._counted(self._open(name)))
        except OSError as error:
            raise UserError(f"cannot read {name}: {error.strerror}") from None
        for _ in range(_MOST_LAYERS):
            if content := unpacked(self.name, self.head, chain((self.head,), self._rest)):
                self._start(content)
        self.board_log = None
        if is_board_log(self.head):
            self.board_log = BoardLog(self.name, self.head, chain((self.head,), self._rest))
            self._start(self.board_log.module_bytes())
            if not self.head:
                said = [data.decode(errors="replace") for _, kind, data in self.board_log.beside if kind == LOG_TEXT]
                raise UserError(f"{self.name} is a board's log with nothing from the module; it says {said[-3:]}")
        if not self.head:
            raise EmptyInputError(f"{self.name} is empty")
        if not junk.holds_data(self.head) and junk.binary_cost(self.head) > junk.MOST_COST:
            self._give_up()
        self._encoding = text_encoding(self.head)
        self.first_lines = self.head[:2000].decode(self._encoding, "replace")

    @property
    def is_rinex(self) -> bool:
        return "RINEX VERSION" in " ".join(self.first_lines.upper().split())

    def note_data(self) -> None:
        self._junk_cost, self._has_data = 0, True

    def blocks(self) -> Iterator[bytes]:
        """For a reader of UBX and RTCM 3. Of a long stretch of junk, only the two ends are handed on."""

        def cost(block: bytes) -> int:
            if junk.holds_data(block):
                self.note_data()
                return 0
            return junk.binary_cost(block)

        held = b""  # A frame may start in the last block of junk.
        for block in self._until_junk(cost):
            if self._junk_cost > _HANDED_ON_COST:
                held = block
            else:
                yield held + block
                held = b""
        if held:
            yield held

    def rtcm2_blocks(self) -> Iterator[bytes]:
        return self._until_junk(lambda block: _RTCM2_BYTE_COST * len(block))

    def lines(self) -> Iterator[str]:
        blocks = self._until_junk(junk.text_cost)
        text = io.TextIOWrapper(io.BufferedReader(BlockReader(blocks)), self._encoding, "replace")
        while line := text.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE:
                self._give_up("a line of over 1 MB")
                return
            yield line

    def _until_junk(self, cost: Callable[[bytes], int]) -> Iterator[bytes]:
        for block in chain((self.head,), self._rest):
            self._junk_cost = cost(block) + self._junk_cost
            if self._junk_cost > junk.MOST_COST:
                self._give_up()
                return
            yield block

    def _give_up(self, cause: str = "a long stretch with nothing that tinyfix can use") -> None:
        if not self._has_data:
            raise UserError(f"{self.name} starts with {cause}: is it the right file?")
        say(f"{self.name}: stopped at {cause}; using what came before")

    def _open(self, name: str) -> Iterator[bytes]:
        if name == "-":
            return _file_blocks(sys.stdin.buffer)
        path, member = split_zip_path(name)
        file = path.open("rb")
        self.size_bytes = path.stat().st_size
        if member or (file.seekable() and file.peek(len(ZIP_START)).startswith(ZIP_START)):
            content, self.size_bytes = open_member(name, file, member)
            return blocks_of(name, "zip", content)
        return _file_blocks(file)

    def _counted(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        for block in blocks:
            self.read_bytes += len(block)
            yield block

    def _start(self, blocks: Iterator[bytes]) -> None:
        self.head, self._rest = b"", blocks
        for block in blocks:
            self.head += block
            if len(self.head) >= BLOCK_BYTES:
                break


def _file_blocks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        while block := file.read(BLOCK_BYTES):
            yield block


def text_encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if len(head) > 8 and not any(head[1:40:2]) and all(head[0:40:2]):
        return "utf-16-le"
    return "utf-8-sig"


def read_text(name: str | Path) -> str:
    """A small text file, however an editor saved it."""
    try:
        with Path(name).open("rb") as file:
            data = file.read(_LARGEST_TEXT_BYTES + 1)
        if len(data) > _LARGEST_TEXT_BYTES:
            raise UserError(f"{name} is over 1 MB, which no settings file is")
        return data.decode(text_encoding(data))
    except OSError as error:
        raise UserError(f"cannot read {name}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise UserError(f"{name}, line {line}: not UTF-8; save the file as UTF-8") from None
