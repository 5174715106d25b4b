"""Undoes compression, block by block, so that no file is ever held whole."""

import bz2
import gzip
import io
import lzma
import subprocess
import sys
import tempfile
import threading
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import resources
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ..errors import UserError, say

BLOCK_BYTES = 1 << 16
ZIP_START = b"PK\x03\x04"
_MOST_FRUITLESS_BYTES = 1 << 21  # Packed data that gives nothing for so long is only padding.
_NAMES_SHOWN = 5
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_UNCOMPRESS = "import ncompress, sys; ncompress.decompress(sys.stdin.buffer, sys.stdout.buffer)"


def unpacked(name: str, head: bytes, blocks: Iterator[bytes]) -> Iterator[bytes] | None:
    """The content within one layer of packing. None if `head` shows none."""
    if head.startswith(b"\x1f\x8b"):
        return _decompressed(name, "gzip", gzip.open, blocks)
    if head.startswith(b"BZh") and head[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
        return _decompressed(name, "bzip2", bz2.open, blocks)
    if head.startswith(b"\xfd7zXZ"):
        return _decompressed(name, "xz", lzma.open, blocks)
    if head.startswith(ZIP_START):
        return _spooled_zip(name, blocks)
    if head.startswith(b"\x1f\x9d"):
        return _piped(name, "compressed", [sys.executable, "-P", "-c", _UNCOMPRESS], blocks)
    if b"CRINEX VERS" in head[:100]:
        # This is Hatanaka's own program. The package's functions would load the whole file.
        program = resources.files("hatanaka.bin") / ("crx2rnx.exe" if sys.platform == "win32" else "crx2rnx")
        return _piped(name, "Hatanaka", [str(program), "-"], blocks)
    if head.startswith((b"7z\xbc\xaf\x27\x1c", b"Rar!\x1a\x07", b"\x28\xb5\x2f\xfd")) or head[257:262] == b"ustar":
        raise UserError(f"{name} is an archive that tinyfix cannot open: unpack it, or use zip or gzip")
    return None


def split_zip_path(name: str) -> tuple[Path, str]:
    """`logs.zip/rover.ubx` is the file `logs.zip` and its member. Any other name has no member."""
    path = Path(name)
    for parent in path.parents:
        if parent.is_file() and zipfile.is_zipfile(parent):
            return parent, path.relative_to(parent).as_posix()
    return path, ""


def open_member(name: str, file: IO[bytes], member: str) -> tuple[IO[bytes], int]:
    """The named file of a zip archive, or its only one, and its size."""
    try:
        archive = zipfile.ZipFile(file)
        names = [each for each in archive.namelist() if not (each.endswith("/") or _is_hidden(each))]
        if member not in names and (member or len(names) != 1):
            listed = ", ".join(repr(each[:60]) for each in names[:_NAMES_SHOWN]) + ", ..." * (len(names) > _NAMES_SHOWN)
            raise UserError(f"{name}: the archive holds {listed or 'no files'}; name one, as ARCHIVE.zip/NAME")
        entry = archive.getinfo(member or names[0])
        if entry.flag_bits & 1:
            raise UserError(f"{name} needs a password: unpack it first")
        return archive.open(entry), entry.file_size
    except (*_DAMAGE, NotImplementedError, ValueError) as error:
        raise UserError(f"{name} is a zip archive that tinyfix cannot read ({error}): unpack it first") from None


def blocks_of(name: str, kind: str, file: Any) -> Iterator[bytes]:
    try:
        while block := file.read1(BLOCK_BYTES):
            yield block
    except _DAMAGE as error:
        say(f"{name}: the {kind} data is cut short or damaged ({error}); using what came before")


def pour(blocks: Iterator[bytes], pipe: IO[bytes]) -> None:
    """Write until the blocks or the reader run out."""
    with suppress(OSError, ValueError), pipe:
        for block in blocks:
            pipe.write(block)


class BlockReader(io.RawIOBase):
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


def _is_hidden(member: str) -> bool:
    return member.startswith("__MACOSX/") or PurePosixPath(member).name.startswith(".")


def _decompressed(name: str, kind: str, opener: Callable[[Any], Any], blocks: Iterator[bytes]) -> Iterator[bytes]:
    fruitless_bytes = 0

    def packed() -> Iterator[bytes]:
        nonlocal fruitless_bytes
        for block in blocks:
            fruitless_bytes += len(block)
            if fruitless_bytes > _MOST_FRUITLESS_BYTES:
                raise EOFError("it goes on with no content")
            yield block

    for block in blocks_of(name, kind, opener(io.BufferedReader(BlockReader(packed())))):
        fruitless_bytes = 0
        yield block


def _spooled_zip(name: str, blocks: Iterator[bytes]) -> Iterator[bytes]:
    """A zip archive's index is at its end, so one from a pipe must be stored first."""
    with tempfile.TemporaryFile() as file:
        file.writelines(blocks)
        yield from blocks_of(name, "zip", open_member(name, file, "")[0])


def _piped(name: str, kind: str, command: list[str], blocks: Iterator[bytes]) -> Iterator[bytes]:
    pipe = subprocess.PIPE
    with tempfile.TemporaryFile() as complaints:
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=complaints) as process:
            assert process.stdin and process.stdout
            threading.Thread(target=pour, args=(blocks, process.stdin), daemon=True).start()
            try:
                while block := process.stdout.read(BLOCK_BYTES):
                    yield block
            except GeneratorExit:
                process.kill()
                raise
        if process.returncode == 1:
            complaints.seek(0)
            cause = " ".join(complaints.read(2000).decode(errors="replace").rpartition("Error: ")[2].split())
            say(f"{name}: the {kind} data is damaged ({cause[:200]}); using what came before")
