"""Compiles the firmware to .mpy files, so that a board spends no heap on compiling."""

import re
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import mpy_cross

from .errors import UserError
from .firmware_files import PACKAGE_FOLDER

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
_VIPER = "tinyfix/kernels/viper.py"


def mpy_version() -> tuple[int, int]:
    """The .mpy format that the installed mpy-cross writes, such as (6, 3)."""
    text = subprocess.run([mpy_cross.mpy_cross, "--version"], capture_output=True, text=True, check=True).stdout
    major, _, minor = text.split("mpy v")[1].strip().partition(".")
    return int(major), int(minor or 0)


def _source(path: Path, with_machine_code: bool) -> str:
    """A viper function is also plain Python, which any processor can run."""
    text = path.read_text(encoding="utf-8")
    return text if with_machine_code else re.sub(r"@micropython\.(viper|native)", "", text)


def compile_firmware(architecture: str | None) -> dict[str, bytes]:
    """By path on the board. With no architecture, the viper kernels are left out."""
    root = PACKAGE_FOLDER.parent
    names = sorted(path.relative_to(root).as_posix() for path in PACKAGE_FOLDER.rglob("*.py"))
    names = [name for name in names if architecture or name != _VIPER]
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as pool:

        def compile_one(name: str) -> tuple[str, bytes]:
            target = Path(folder) / name.replace("/", ".")
            source = target.with_suffix(".source")
            source.write_text(_source(root / name, bool(architecture)), encoding="utf-8")
            # -O3 drops assertions and line numbers; a traceback still names the functions.
            command = [mpy_cross.mpy_cross, "-O3", "-s", Path(name).name, "-o", str(target), str(source)]
            done = subprocess.run(
                command + [f"-march={architecture}"] * bool(architecture), capture_output=True, text=True
            )
            if done.returncode:
                raise UserError(f"mpy-cross could not compile {name}: {' '.join(done.stderr.split())}")
            return f"lib/{name.removesuffix('.py')}.mpy", target.read_bytes()

        return dict(pool.map(compile_one, names))
