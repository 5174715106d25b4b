"""The board profiles in `boards/`."""

import tomllib
from dataclasses import dataclass
from typing import Any

from .firmware_files import BOARDS_FOLDER

LEAST_HEAP_KB = 180  # With less, even six satellites leave no tenth of the heap to spare.


@dataclass
class Profile:
    title: str
    machine: str  # a part of what the board calls itself
    architecture: str
    firmware: str
    heap_kb: int  # what stock MicroPython is sure to have there
    wiring: list[list[str]]
    settings: dict[str, Any]
    micropython_board: str = ""  # its name in the rp2 port, for which `tinyfix image` builds


def load_profiles() -> dict[str, Profile]:
    paths = sorted(BOARDS_FOLDER.glob("*.toml"))
    return {path.stem: Profile(**tomllib.loads(path.read_text(encoding="utf-8"))) for path in paths}


def recognise(machine: str) -> Profile | None:
    """The profile that matches most closely."""
    matches = [profile for profile in load_profiles().values() if profile.machine in machine.replace("-", "")]
    if not matches or any(other in machine.replace("-", "") for other in ("ESP32C", "ESP32S2")):
        return None  # these have other pins than the ESP32 whose name they share
    return max(matches, key=lambda profile: len(profile.machine))
