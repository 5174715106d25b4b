"""Where the firmware and the board profiles are, in a checkout and in an installed wheel."""

from pathlib import Path

import tinyfix

PACKAGE_FOLDER = Path(tinyfix.__file__).parent
_BUNDLED = Path(__file__).parent / "bundled"
_IN_CHECKOUT = (PACKAGE_FOLDER.parent / "main.py").exists() and PACKAGE_FOLDER.parent.name == "firmware"
MAIN_FILE = (PACKAGE_FOLDER.parent if _IN_CHECKOUT else _BUNDLED) / "main.py"
BOARDS_FOLDER = (PACKAGE_FOLDER.parent.parent if _IN_CHECKOUT else _BUNDLED) / "boards"


def firmware_texts() -> dict[str, str]:
    """By dotted name."""
    paths = [path for path in sorted(PACKAGE_FOLDER.rglob("*.py")) if path.stem != "__init__"]
    return {
        ".".join(("tinyfix", *path.relative_to(PACKAGE_FOLDER).with_suffix("").parts)): path.read_text(encoding="utf-8")
        for path in paths
    }
