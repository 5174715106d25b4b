"""Rewrites package.json, which tells `mpremote mip install` the engine's files."""

import json
from pathlib import Path

from tinyfix import __version__

ROOT = Path(__file__).resolve().parent.parent


def package_json() -> str:
    names = sorted(path.relative_to(ROOT / "firmware").as_posix() for path in ROOT.glob("firmware/tinyfix/**/*.py"))
    rows = ",\n".join("    " + json.dumps([name, f"firmware/{name}"]) for name in names)
    return f'{{\n  "version": "{__version__}",\n  "urls": [\n{rows}\n  ]\n}}\n'


if __name__ == "__main__":
    (ROOT / "package.json").write_text(package_json())
