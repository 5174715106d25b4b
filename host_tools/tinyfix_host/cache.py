"""Keeps what is slow to make, outside the checkout."""

import json
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tinyfix"


def remembered(name: str, digest: str, make: Callable[[], dict[str, str]]) -> dict[str, str]:
    """What `make` last gave under this name, if its inputs had this digest. A cache that fails only costs time."""
    path = cache_folder() / f"{name}.json"
    with suppress(OSError, ValueError, KeyError, TypeError):
        return dict(json.loads(path.read_bytes())[digest])
    made = make()
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            Path(folder, name).write_text(json.dumps({digest: made}), encoding="utf-8")
            Path(folder, name).replace(path)
    return made
