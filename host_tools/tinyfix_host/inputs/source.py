"""Opens a file or stdin, undoes compression, and tells its format from its content."""

import codecs
import gzip
import io
import subprocess
import sys
import tempfile
import threading
import zlib
from collections.abc import Iterator
from contextlib import suppress
from importlib import resources
from itertools import chain
from pathlib import Path
from typing import IO, BinaryIO

from ..errors import UserError, say

_BLOCK_BYTES = 1 << 16


class EmptyInputError(UserError):
    """The file has no content at all."""


class Source:
    """Can be read once, as blocks or as lines. `head` is the start of its content."""

    def __init__(self, name: str) -> None:
        self.name = "stdin" if name == "-" else name
        try:
            self._file: BinaryIO = sys.stdin.buffer if name == "-" else open(name, "rb")  # noqa: SIM115
        except OSError as error:
            raise UserError(f"cannot read {name}: {error.strerror}") from None
        self.size_bytes = None if name == "-" else Path(name).stat().st_size
        self.read_bytes = 0
        self._start(self._raw_blocks())
        if self.head.startswith(b"\x1f\x8b"):
            self._start(self._gunzipped(self.blocks()))
        elif self.head.startswith(b"\x1f\x9d"):
            self._start(self._uncompressed(self.blocks()))
        if not self.head:
            raise EmptyInputError(f"{self.name} is empty")
        if self.head.startswith((b"PK\x03\x04", b"BZh9", b"\xfd7zXZ")):
            raise UserError(f"{self.name} is an archive that tinyfix cannot open: unpack it, or use gzip")
        if b"CRINEX VERS" in self.head[:100]:
            self._start(self._expanded(self.blocks()))
        self._encoding = text_encoding(self.head)
        self.first_lines = self.head[:2000].decode(self._encoding, "replace")

    @property
    def is_rinex(self) -> bool:
        return "RINEX VERSION" in " ".join(self.first_lines.upper().split())

    def blocks(self) -> Iterator[bytes]:
        return chain((self.head,), self._rest)

    def lines(self) -> Iterator[str]:
        return iter(io.TextIOWrapper(io.BufferedReader(_Reader(self.blocks())), self._encoding, "replace"))

    def _start(self, blocks: Iterator[bytes]) -> None:
        self.head, self._rest = b"", blocks
        for block in blocks:
            self.head += block
            if len(self.head) >= _BLOCK_BYTES:
                break

    def _raw_blocks(self) -> Iterator[bytes]:
        with self._file:
            while block := self._file.read(_BLOCK_BYTES):
                self.read_bytes += len(block)
                yield block

    def _gunzipped(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        file = gzip.GzipFile(fileobj=io.BufferedReader(_Reader(blocks)))
        try:
            while block := file.read1(_BLOCK_BYTES):
                yield block
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            say(f"{self.name}: the gzip data is cut short or damaged ({error}); using what came before")

    def _uncompressed(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        import ncompress

        with tempfile.TemporaryFile() as plain:
            try:
                ncompress.decompress(io.BufferedReader(_Reader(blocks)), plain)
            except ValueError as error:
                raise UserError(f"{self.name}: the compressed data is damaged ({error})") from None
            plain.seek(0)
            while block := plain.read(_BLOCK_BYTES):
                yield block

    def _expanded(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        """Hatanaka's own program, as a pipe: the package's functions would load the whole file."""
        program = resources.files("hatanaka.bin") / ("crx2rnx.exe" if sys.platform == "win32" else "crx2rnx")
        pipe = subprocess.PIPE
        with tempfile.TemporaryFile() as complaints:
            with subprocess.Popen([str(program), "-"], stdin=pipe, stdout=pipe, stderr=complaints) as process:
                assert process.stdin and process.stdout
                threading.Thread(target=pour, args=(blocks, process.stdin), daemon=True).start()
                try:
                    while block := process.stdout.read(_BLOCK_BYTES):
                        yield block
                except GeneratorExit:
                    process.kill()
                    raise
            if process.returncode == 1:
                complaints.seek(0)
                cause = " ".join(complaints.read(200).decode(errors="replace").split())
                say(f"{self.name}: the Hatanaka data is damaged ({cause}); using what came before")


def pour(blocks: Iterator[bytes], pipe: IO[bytes]) -> None:
    """Write until the blocks or the reader run out."""
    with suppress(OSError, ValueError), pipe:
        for block in blocks:
            pipe.write(block)


def text_encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if len(head) > 8 and not any(head[1:40:2]) and all(head[0:40:2]):
        return "utf-16-le"
    return "utf-8-sig"


def read_text(name: str | Path) -> str:
    """A small text file, however an editor saved it."""
    try:
        data = Path(name).read_bytes()
        return data.decode(text_encoding(data))
    except OSError as error:
        raise UserError(f"cannot read {name}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise UserError(f"{name}, line {line}: not UTF-8; save the file as UTF-8") from None


class _Reader(io.RawIOBase):
    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks = blocks
        self._left = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        self._left = self._left or memoryview(next(self._blocks, b""))
        count = min(len(buffer), len(self._left))
        buffer[:count], self._left = self._left[:count], self._left[count:]
        return count
