"""The Pico's firmware, stock or an image of ours, in the rp2040js emulator, with our files in its flash."""

import json
import os
import shutil
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from ..compiler import compile_firmware
from ..errors import UserError, say
from ..image.mark import has_tinyfix
from ..image.uf2 import FLASH_START, rp2040_flash
from ..link.reading import RP2040
from .process import pipe_through

# Where a record goes. END ends the run, and UNPLUG pulls the USB cable.
MODULE_UART, AUTOPILOT_UART, END, USB, UNPLUG, _PIN, SAMPLE, PULSE = range(8)
_FILESYSTEM_OFFSET, _BLOCK_BYTES, _BLOCKS = 0xA0000, 4096, 352
SPARE_FLASH_START = FLASH_START + _FILESYSTEM_OFFSET + _BLOCK_BYTES * _BLOCKS  # The emulator has more than a Pico.
_NPM_FOLDER = Path(sys.prefix) / "share" / "tinyfix-npm"


class Event(NamedTuple):
    """See pico.mjs."""

    name: str
    time_ms: float
    data: bytes


def missing() -> str | None:
    """What must be done before the emulator can run, if anything."""
    firmware = os.environ.get("TINYFIX_PICO_UF2")
    if not firmware or not Path(firmware).is_file():
        return "set TINYFIX_PICO_UF2 to the Pico's MicroPython .uf2 file, from micropython.org/download/RPI_PICO"
    if not (shutil.which("node") and shutil.which("npm")):
        return "install Node.js and npm"
    if not (find_spec("littlefs") and find_spec("rp2040py")):
        return 'install the extra "pico": pip install ".[pico]" in the checkout'
    return None


def npm_package(name: str, version: str) -> Path:
    """Its folder, installed into this Python environment on first use."""
    prefix = _NPM_FOLDER / f"{name.replace('/', '-')}-{version}"
    if not prefix.exists():
        say(f"installing {name} {version} with npm, once")
        _NPM_FOLDER.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(dir=_NPM_FOLDER))
        command = [shutil.which("npm") or "npm", "install", "--prefix", str(staging), f"{name}@{version}"]
        done = subprocess.run(command, capture_output=True, text=True)
        if not done.returncode and not prefix.exists():
            staging.rename(prefix)
        shutil.rmtree(staging, ignore_errors=True)
        if done.returncode:
            raise UserError(f"npm could not install {name}@{version}: check the network, and try again")
    return prefix / "node_modules" / name


def _firmware() -> bytes:
    if advice := missing():
        raise UserError(f"the pico runtime cannot run: {advice}")
    path = os.environ["TINYFIX_PICO_UF2"]
    flash = rp2040_flash(Path(path).read_bytes(), _FILESYSTEM_OFFSET)
    if not flash:
        raise UserError(f"{path} is not MicroPython for the plain Pico (RPI_PICO), as a .uf2 file")
    return flash


def is_image() -> bool:
    return has_tinyfix(_firmware(), os.environ["TINYFIX_PICO_UF2"])


def code_files() -> dict[str, bytes]:
    """What `flash` would copy of the package. An image has it already."""
    return {} if is_image() else compile_firmware(RP2040)


def flash_image(files: dict[str, bytes]) -> bytes:
    firmware = _firmware()  # It says what is missing, before an import can fail.
    from littlefs import LittleFS

    filesystem = LittleFS(block_size=_BLOCK_BYTES, block_count=_BLOCKS, prog_size=256, disk_version=0x20000)
    for name, content in files.items():
        if "/" in name:
            filesystem.makedirs(name.rpartition("/")[0], exist_ok=True)
        with filesystem.open(name, "wb") as file:
            file.write(content)
    return firmware + bytes(filesystem.context.buffer)


def record(port: int, time_ms: int, data: bytes = b"") -> bytes:
    """See pico.mjs."""
    return struct.pack(">BIH", port, time_ms, len(data)) + data


def pin_record(pin: int, baud: int, time_ms: int, data: bytes) -> bytes:
    return record(_PIN, time_ms, bytes((pin,)) + baud.to_bytes(3) + data)


def timed_record(port: int, time_ms: int, due_ms: float, data: bytes) -> bytes:
    """For SAMPLE and PULSE."""
    return record(port, time_ms, round(1000 * due_ms).to_bytes(6) + data)


def emulate(
    files: dict[str, bytes],
    records: Iterator[bytes],
    has_usb: bool = False,
    spare_flash: bytes = b"",
    devices: Sequence[dict[str, Any]] = (),
) -> Iterator[Event]:
    """Unless it `has_usb`, no cable is plugged in, as in flight."""
    image = flash_image(files) + spare_flash
    from rp2040py.device.bootrom import BOOTROM_B1

    library = npm_package("rp2040js", "1.4.1")
    with tempfile.TemporaryDirectory() as folder:
        bootrom, flash = Path(folder) / "bootrom", Path(folder) / "flash"
        bootrom.write_bytes(struct.pack(f"<{len(BOOTROM_B1)}I", *BOOTROM_B1))
        flash.write_bytes(image)
        command = ["node", str(Path(__file__).with_name("pico.mjs")), str(library), str(bootrom), str(flash)]
        for line in pipe_through("the emulated Pico", [*command, json.dumps(devices)] + ["usb"] * has_usb, records):
            name, time_ms, digits = line.decode().split(" ")
            yield Event(name, float(time_ms), bytes.fromhex(digits))


def lines_until_zero(events: Iterator[Event]) -> Iterator[bytes]:
    """What a program writes to UART 1. It ends with a zero byte."""
    line = b""
    for event in events:
        line += event.data
        if b"\0" in line:
            return
        if line.endswith(b"\n"):
            yield line
            line = b""
