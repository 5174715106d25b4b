"""Output files that appear whole or not at all."""

import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .errors import UserError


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
    taken = {Path(name).resolve() for name in inputs if name and name != "-"}
    for name in outputs:
        if name and name not in ("-", os.devnull):
            if Path(name).resolve() in taken:
                raise UserError(f"{name} is named twice; writing it would destroy the other")
            taken.add(Path(name).resolve())
