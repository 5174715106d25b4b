"""Prints an exception with the source's own names, where the link step has shortened them."""

import io
import sys

from ..common.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TextIO

_NAMES_FILE = "lib/tinyfix/names.txt"


def print_traceback(error: Exception, send: "Callable[[bytes], object]") -> None:
    text = io.StringIO()
    sys.print_exception(error, text)  # type: ignore[attr-defined]
    for line in text.getvalue().splitlines():
        file, marker, name = line.rpartition(", in ")
        unit = file.partition('"')[2].partition('"')[0].replace(".py", "").replace("/", ".")
        place = _source_of("%s %s " % (unit, name)) if marker else ""
        send(("%s %s\r\n" % (line, place)).encode())


def _source_of(unit_and_name: str) -> str:
    try:
        with _open_names() as file:
            for line in file:
                if line.startswith(unit_and_name):
                    return "= " + line[len(unit_and_name) :].rstrip()
    except OSError:  # The firmware was not linked.
        pass
    return ""


def _open_names() -> "TextIO":
    try:
        from frozen_tinyfix import NAMES
    except ImportError:
        return open(_NAMES_FILE)
    return io.StringIO(NAMES)
