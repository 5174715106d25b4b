"""Runs the programs of a build."""

import os
import shutil
import subprocess
from pathlib import Path

from ..errors import UserError

_SHOWN_LINES = 20


def require(programs: list[str], advice: str) -> None:
    if missing := [name for name in programs if not shutil.which(name)]:
        raise UserError(f"{', '.join(missing)} not found: {advice}")


def run(purpose: str, command: list[str], folder: Path, environment: dict[str, str] | None = None) -> str:
    """Gives what it printed. If it fails, the error has the end of that."""
    variables = os.environ | (environment or {})
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True, errors="replace")
    if done.returncode:
        last_lines = (done.stdout + done.stderr).strip().splitlines()[-_SHOWN_LINES:]
        raise UserError("\n  ".join([f"could not {purpose}:", *last_lines]))
    return done.stdout
