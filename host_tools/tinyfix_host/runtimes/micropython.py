"""The firmware on the unix port of MicroPython."""

import json
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from importlib.util import find_spec
from typing import Any

from tinyfix.harness.records import END

from ..errors import UserError
from ..firmware_files import PACKAGE_FOLDER
from ..inputs.feed import Delivery
from .process import pipe_through

_RECORD_BYTES = 256  # as the main loop reads them: a board may have no room for more in one piece
# Some builds print tracebacks to stdout, where they would pass for output.
_GUARDED = """import sys
sys.path.insert(0, {folder!r})
try:
    exec({code!r})
except Exception as error:
    sys.print_exception(error, sys.stderr)
    sys.exit(1)
"""


def find() -> list[str] | None:
    """The command that starts MicroPython: the user's choice, the packaged one, or one on PATH."""
    if chosen := os.environ.get("TINYFIX_MICROPYTHON"):
        return [chosen]
    if find_spec("micropython_unix"):
        return [sys.executable, "-c", "import sys, micropython_unix; sys.exit(micropython_unix.main())"]
    found = shutil.which("micropython")
    return [found] if found else None


def command(code: str, heap: str = "4M") -> list[str]:
    """A command that runs `code` with the firmware importable."""
    start = find()
    if not start:
        raise UserError("no MicroPython found: install its unix port, and name it in TINYFIX_MICROPYTHON")
    program = _GUARDED.format(folder=str(PACKAGE_FOLDER.parent), code=code)
    return [*start, "-X", f"heapsize={heap}", "-c", program]


def records(deliveries: Iterable[Delivery], changes: dict[str, Any]) -> Iterator[bytes]:
    """What `tinyfix.board.records.serve` reads."""
    yield json.dumps(changes).encode() + b"\n"
    for channel, data, _ in deliveries:
        for at in range(0, len(data), _RECORD_BYTES):
            piece = data[at : at + _RECORD_BYTES]
            yield bytes((channel,)) + len(piece).to_bytes(2, "big") + piece
    yield bytes((END, 0, 0))


def run(deliveries: Iterable[Delivery], changes: dict[str, Any]) -> Iterator[bytes]:
    code = "from tinyfix.harness.records import serve\nfrom tinyfix.harness.replay import Replay\n"
    code += "serve(sys.stdin.buffer, sys.stdout.buffer, Replay)"
    return pipe_through("MicroPython", command(code), records(deliveries, changes))
