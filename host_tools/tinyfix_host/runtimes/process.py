"""Runs a child process as a filter, writing to it and reading from it at once."""

import subprocess
import tempfile
import threading
from collections.abc import Iterator, Sequence

from ..errors import UserError
from ..inputs.unpacking import pour


def pipe_through(title: str, command: Sequence[str], blocks: Iterator[bytes]) -> Iterator[bytes]:
    """The child's output, by lines. An error in making the blocks is raised here."""
    failures: list[Exception] = []

    def guarded() -> Iterator[bytes]:
        try:
            yield from blocks
        except Exception as error:
            failures.append(error)

    with tempfile.TemporaryFile() as complaints:
        try:
            process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=complaints)
        except OSError as error:
            raise UserError(f"cannot start {title} ({command[0]}): {error.strerror}") from None
        assert process.stdin and process.stdout
        threading.Thread(target=pour, args=(guarded(), process.stdin), daemon=True).start()
        try:
            yield from process.stdout
            process.wait()
        finally:
            process.kill()
            process.wait()
            process.stdout.close()
        if failures:
            raise failures[0]
        if process.returncode:
            complaints.seek(0)
            last_lines = " / ".join(
                line.strip() for line in complaints.read().decode(errors="replace").splitlines()[-3:]
            )
            raise UserError(f"{title} stopped with status {process.returncode}: {last_lines}")
