"""Debian's packages of MicroPython, fetched with an apt of our own. It needs no root, and installs nothing."""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from ..cache import cache_folder
from ..errors import UserError, say
from .tools import require, run

_SUITE = "trixie"  # It has MicroPython 1.25.
_KEYRING = Path("/usr/share/keyrings/debian-archive-keyring.gpg")
_WITHOUT_DEBIAN = "without Debian's apt, name a MicroPython source tree with --source"
# Debian leaves out the sources of mbedtls, and tinyfix needs no TLS.
_WITHOUT_TLS = {
    "ports/rp2/CMakeLists.txt": (
        ("set(MICROPY_SSL_MBEDTLS ON)", "set(MICROPY_SSL_MBEDTLS OFF)"),
        ("    mbedtls/mbedtls_port.c\n", ""),
        ("target_link_libraries(${MICROPY_TARGET} micropy_lib_mbedtls)", ""),
    ),
    "ports/rp2/mpconfigport.h": (
        ("MICROPY_PY_HASHLIB_SHA1                 (1)", "MICROPY_PY_HASHLIB_SHA1 (0)"),
        ("MICROPY_PY_CRYPTOLIB                    (1)", "MICROPY_PY_CRYPTOLIB (0)"),
        ("MICROPY_SSL_MBEDTLS                     (1)", "MICROPY_SSL_MBEDTLS (0)"),
        ("MICROPY_PY_SSL                  (1)", "MICROPY_PY_SSL (0)"),
    ),
}


def source_tree() -> Path:
    """MicroPython, with the Pico SDK and TinyUSB where its submodules would be."""
    return _cached("micropython", _assemble_tree)


def unpacked(architecture: str, packages: list[str]) -> Path:
    """A folder that holds the files of these binary packages."""
    return _cached("-".join([architecture, *packages]), lambda folder: _Apt(folder, architecture).unpack(packages))


def _cached(name: str, make: Callable[[Path], Path]) -> Path:
    cache = cache_folder() / _SUITE
    if not (cache / name).exists():
        say(f"fetching Debian's packages into {cache}, once")
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as folder:
            made = make(Path(folder))
            if not (cache / name).exists():
                made.rename(cache / name)
    return cache / name


def _assemble_tree(folder: Path) -> Path:
    apt = _Apt(folder, "amd64")  # These packages are the same for every architecture.
    tree, libraries = apt.source("micropython"), apt.unpack(["pico-sdk-source", "tinyusb-source"])
    for name in ("pico-sdk", "tinyusb"):
        shutil.copytree(
            libraries / "usr/src" / name, tree / "lib" / name, dirs_exist_ok=True, ignore_dangling_symlinks=True
        )
    (tree / "lib/micropython-lib/README.md").touch()  # The build asks for this file, and we take nothing from there.
    for name, edits in _WITHOUT_TLS.items():
        text = (tree / name).read_text(encoding="utf-8")
        for old, new in edits:
            if old not in text:
                raise UserError(f"Debian's MicroPython has changed its {name}: name a source tree with --source")
            text = text.replace(old, new)
        (tree / name).write_text(text, encoding="utf-8")
    return tree


class _Apt:
    def __init__(self, folder: Path, architecture: str) -> None:
        require(["apt-get", "dpkg-deb", "tar"], _WITHOUT_DEBIAN)
        self._folder = folder
        query = ["apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI)"]
        mirrors = [uri for uri in run("ask apt", query, folder).split() if uri.rstrip("/").endswith("/debian")]
        if not mirrors or not _KEYRING.exists():
            raise UserError(f"this machine's apt has no mirror of Debian: {_WITHOUT_DEBIAN}")
        entry = f"[arch={architecture} signed-by={_KEYRING}] {mirrors[0]} {_SUITE} main"
        (folder / "sources.list").write_text(f"deb {entry}\ndeb-src {entry}\n", encoding="utf-8")
        for name in ("lists/partial", "cache/archives/partial", "parts"):
            (folder / name).mkdir(parents=True)
        (folder / "status").touch()
        places = {
            "Dir::Etc::SourceList": "sources.list",
            "Dir::Etc::SourceParts": "parts",
            "Dir::State::Lists": "lists",
            "Dir::State::Status": "status",
            "Dir::Cache": "cache",
        }
        self._command = ["apt-get", "-qq", f"-oAPT::Architecture={architecture}", "-oAcquire::Languages=none"]
        self._command += [f"-o{option}={folder / name}" for option, name in places.items()]
        run("read Debian's index", [*self._command, "update", "--error-on=any"], folder)

    def source(self, package: str) -> Path:
        """Upstream's tree, without Debian's patches, which are for the unix port."""
        run(f"fetch {package}", [*self._command, "source", "--download-only", package], self._folder)
        (archive,), tree = self._folder.glob(f"{package}_*.orig.tar.*[zl2]"), self._folder / package
        tree.mkdir()
        run(f"unpack {package}", ["tar", "-xf", str(archive), "--strip-components=1"], tree)
        return tree

    def unpack(self, packages: list[str]) -> Path:
        run(f"fetch {', '.join(packages)}", [*self._command, "download", *packages], self._folder)
        for archive in self._folder.glob("*.deb"):
            run(f"unpack {archive.name}", ["dpkg-deb", "--extract", str(archive), "root"], self._folder)
        return self._folder / "root"
