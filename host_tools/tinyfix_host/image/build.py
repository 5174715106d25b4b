"""Builds MicroPython's rp2 port around the linked package. The source tree is only read."""

import os
import tempfile
from pathlib import Path

import mpy_cross

from ..errors import UserError
from ..link import NAMES_FILE, link
from ..profiles import Profile
from ..settings_text import with_changes
from . import debian, uf2
from .mark import mark_of_these_sources
from .tools import require, run

_COMPILER_ADVICE = "install cmake, make, gcc-arm-none-eabi, libnewlib-arm-none-eabi and libstdc++-arm-none-eabi-newlib"
# MicroPython aligns frozen Thumb code to two bytes. The Pico's loads its constants from words beside it, so needs four.
_HALFWORD, _WORD = "__attribute__ ((aligned (2)))", "__attribute__ ((aligned (4)))"


def build_image(profile: Profile, tree: Path | None) -> bytes:
    """A .uf2 file. With no `tree`, the sources are Debian's."""
    if not profile.micropython_board:
        raise UserError(f"an image is built for the Picos only. For the {profile.title}, freeze with manifest.py")
    if tree is None and profile.micropython_board.endswith("_W"):
        raise UserError("Debian has no driver for the Pico W's radio: name a MicroPython source tree with --source")
    require(["cmake", "make", "arm-none-eabi-gcc"], _COMPILER_ADVICE)
    port = _checked_port((tree or debian.source_tree()).resolve(), profile.micropython_board)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        manifest = _write_frozen_files(folder, profile, _own_modules(port, profile.micropython_board))
        return uf2.pack(_compile(port, profile.micropython_board, manifest), profile.machine)


def _checked_port(tree: Path, board: str) -> Path:
    port = tree / "ports/rp2"
    if not (port / "boards" / board).is_dir():
        raise UserError(f"{tree} is no MicroPython source tree with the board {board}")
    if not (tree / "lib/pico-sdk/pico_sdk_init.cmake").exists():
        raise UserError(f"{tree} lacks its submodules: run `make -C ports/rp2 BOARD={board} submodules` there")
    return port


def _own_modules(port: Path, board: str) -> str:
    """The manifest's line for what MicroPython freezes itself. Debian's tree lacks the drivers of micropython-lib."""
    if not (port / "../../lib/micropython-lib/micropython").exists():
        return f"freeze({str(port / 'modules')!r})\ninclude({str(port / '../../extmod/asyncio')!r})"
    own = port / "boards" / board / "manifest.py"
    return f"include({str(own if own.exists() else port / 'boards/manifest.py')!r})"


def _write_frozen_files(folder: Path, profile: Profile, own_modules: str) -> Path:
    files = dict(link(profile.architecture))
    facts = {"MARK": mark_of_these_sources(), "PROFILE": with_changes("", profile.settings)}
    facts["NAMES"] = files.pop(NAMES_FILE)
    files["frozen_tinyfix.py"] = "".join(f"{name} = {text!r}\n" for name, text in facts.items())
    for name, source in files.items():
        (folder / "frozen" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "frozen" / name).write_text(source, encoding="utf-8")
    manifest = folder / "manifest.py"
    manifest.write_text(f"{own_modules}\nfreeze({str(folder / 'frozen')!r}, opt=3)\n", encoding="utf-8")
    return manifest


def _compile(port: Path, board: str, manifest: Path) -> bytes:
    folder, environment = manifest.parent, {"MICROPY_MPYCROSS": mpy_cross.mpy_cross, "PYTHONDONTWRITEBYTECODE": "1"}
    options = ["-GUnix Makefiles", f"-DMICROPY_BOARD={board}", f"-DMICROPY_FROZEN_MANIFEST={manifest}"]
    options.append("-DPICO_NO_PICOTOOL=1")  # The SDK would download it, only to write the .uf2 file.
    run("configure the build", ["cmake", "-S", str(port), "-B", "build", *options], folder, environment)
    make = ["make", "-C", "build", f"-j{os.cpu_count() or 1}"]
    run("freeze tinyfix", [*make, "BUILD_FROZEN_CONTENT"], folder, environment)
    frozen = folder / "build/frozen_content.c"
    aligned = frozen.read_text(encoding="utf-8").replace(_HALFWORD, _WORD)
    frozen.write_text(aligned, encoding="utf-8")
    run("compile MicroPython", [*make, "firmware"], folder, environment)
    if frozen.read_text(encoding="utf-8") != aligned:
        raise UserError("this MicroPython's build froze tinyfix a second time, with its machine code misaligned")
    return (folder / "build/firmware.bin").read_bytes()
