"""Links the firmware and compiles it to .mpy files, so that a board spends no heap on compiling."""

import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import mpy_cross

from .errors import UserError
from .link import NAMES_FILE, link

ARCHITECTURES = (
    None,
    "x86",
    "x64",
    "armv6",
    "armv6m",
    "armv7m",
    "armv7em",
    "armv7emsp",
    "armv7emdp",
    "xtensa",
    "xtensawin",
    "rv32imc",
)


def mpy_version() -> tuple[int, int]:
    """The .mpy format that the installed mpy-cross writes, such as (6, 3)."""
    text = subprocess.run([mpy_cross.mpy_cross, "--version"], capture_output=True, text=True, check=True).stdout
    major, _, minor = text.split("mpy v")[1].strip().partition(".")
    return int(major), int(minor or 0)


def compile_firmware(architecture: str | None) -> dict[str, bytes]:
    """By path on the board. With no architecture there is no machine code."""
    sources = link(architecture)
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as pool:

        def compile_one(name: str) -> tuple[str, bytes]:
            target = Path(folder) / name.replace("/", ".")
            source = target.with_suffix(".source")
            source.write_text(sources[name], encoding="utf-8")
            unit = name.removesuffix(".py").replace("/", ".")
            # -O3 drops line numbers, which would be those of the linked file.
            command = [mpy_cross.mpy_cross, "-O3", "-s", unit, "-o", str(target), str(source)]
            done = subprocess.run(
                command + [f"-march={architecture}"] * bool(architecture), capture_output=True, text=True
            )
            if done.returncode:
                raise UserError(f"mpy-cross could not compile {name}: {' '.join(done.stderr.split())}")
            return f"lib/{name.removesuffix('.py')}.mpy", target.read_bytes()

        compiled = dict(pool.map(compile_one, (name for name in sources if name != NAMES_FILE)))
    return compiled | {f"lib/{NAMES_FILE}": sources[NAMES_FILE].encode()}
