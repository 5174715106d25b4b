"""Output files that appear whole or not at all, and never in the place of a user's own."""

import hashlib
import os
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO

from .errors import UserError
from .inputs.unpacking import split_zip_path

_LEDGER = ".tinyfix-files"


@contextmanager
def replacing(name: str | Path | None) -> Iterator[BinaryIO]:
    """Write beside the file, and take its place only on success. None and `-` are stdout."""
    if name is None or name == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    if Path(name).exists() and not Path(name).is_file():  # a device or a pipe
        with open(name, "wb") as device:
            yield device
        return
    path = Path(name).resolve()
    if not path.parent.is_dir():
        raise UserError(f"cannot write {name}: there is no folder {path.parent}")
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with partial.open("wb") as file:
            yield file
        if path.exists():
            shutil.copymode(path, partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def refuse_overwriting(outputs: Iterable[str | None], inputs: Iterable[str | None]) -> None:
    """Among the inputs, `-` is stdin, which may be a file as well."""
    taken = {_identity(sys.stdin if name == "-" else split_zip_path(name)[0]) for name in inputs if name}
    for name in outputs:
        if name and name != os.devnull and (identity := _identity(sys.stdout if name == "-" else Path(name))):
            if identity in taken:
                raise UserError(
                    f"{'stdout' if name == '-' else name} is named twice; writing it would destroy the other"
                )
            taken.add(identity)


def _identity(file: Path | TextIO | None) -> object:
    """One file has one, by whichever name or link. A device or a pipe has none, since it holds nothing."""
    try:
        status = file.stat() if isinstance(file, Path) else os.fstat(file.fileno() if file else -1)
    except (OSError, ValueError):
        return file.resolve() if isinstance(file, Path) else None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


@contextmanager
def own_files(folder: Path, names: Sequence[str], is_forced: bool) -> Iterator[None]:
    """For a command that chooses the names itself. It may replace only what it left there, unchanged since."""
    ledger = folder / _LEDGER
    known = set(ledger.read_text(errors="replace").splitlines()) if ledger.is_file() else set()
    before = {name: _ledger_line(folder / name) for name in names}
    for name, line in before.items():
        if line and line not in known and not is_forced:
            raise UserError(f"{folder / name} is not as tinyfix wrote it: choose another folder, or give --force")
    folder.mkdir(parents=True, exist_ok=True)
    is_done = False
    try:
        yield
        is_done = True
    finally:
        for name, old in before.items():
            line = _ledger_line(folder / name)
            if line and (is_done or line != old):
                known = known - {old} | {line}
        with replacing(ledger) as file:
            file.write("".join(line + "\n" for line in sorted(known)).encode())


def _ledger_line(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        return f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {path.name}"
