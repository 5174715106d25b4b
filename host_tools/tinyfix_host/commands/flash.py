"""Compile the firmware and copy it to a board that has MicroPython. The board's settings are kept
unless --config replaces them or --set changes them. If it is interrupted, run it again."""

import argparse
import hashlib
from contextlib import suppress
from typing import Any

from tinyfix import __version__

from .. import options
from ..compiler import ARCHITECTURES, compile_firmware, mpy_version
from ..errors import UserError, say
from ..firmware_files import MAIN_FILE
from ..image.mark import has_tinyfix
from ..inputs.source import read_text
from ..profiles import LEAST_HEAP_KB, Profile, load_profiles, recognise
from ..progress import with_progress
from ..repl import connect
from ..settings_text import board_problems, board_warnings, with_changes

EXAMPLE = "tinyfix flash --set rate_hz=10 --set systems=GE"
_SETTINGS, _PROFILE = "tinyfix.conf", "tinyfix_board.conf"
_HELPERS = """import binascii, gc, hashlib, os, sys
gc.collect()
def _digest(name):
    try:
        total = hashlib.sha256()
        with open(name, "rb") as file:
            while block := file.read(256):
                total.update(block)
        return binascii.hexlify(total.digest()).decode()
    except OSError:
        return None
def _walk(folder):
    names = []
    for entry in os.ilistdir(folder):
        if entry[0] not in (".", ".."):
            name = folder + "/" + entry[0]
            names += (_walk(name) if entry[1] == 0x4000 else []) + [name]
    return names
def _remove(name):
    (os.rmdir if os.stat(name)[0] & 0x4000 else os.remove)(name)
def _heap_kb(enough_kb):
    if gc.mem_alloc() + gc.mem_free() >= 1024 * enough_kb:
        return enough_kb
    blocks = None
    try:
        while gc.mem_alloc() < 1024 * enough_kb:
            for _ in range(64):
                blocks = blocks, bytes(100)
            gc.collect()
    except MemoryError:
        pass
    used_kb, blocks = gc.mem_alloc() // 1024, None
    gc.collect()
    return used_kb
def _image_mark():
    try:
        return __import__("frozen_tinyfix").MARK
    except ImportError:
        return ""
def _frozen_version():
    path, package = sys.path[:], sys.modules.pop("tinyfix", None)
    sys.path[:] = [".frozen"]
    try:
        return __import__("tinyfix").__version__
    except ImportError:
        return None
    finally:
        sys.path[:] = path
        sys.modules.pop("tinyfix", None)
        if package:
            sys.modules["tinyfix"] = package
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help="the board's serial port; found by itself if there is only one")
    parser.add_argument("--board", choices=list(load_profiles()), help="the profile; told from the board if not given")
    parser.add_argument("--no-reset", action="store_true", help="leave the board at its REPL")
    options.add_settings(parser)


def run(arguments: argparse.Namespace) -> int:
    options.setting_changes(arguments)  # wrong settings stop it before any board is touched
    with connect(arguments.port) as board:
        board.exec(_HELPERS)
        facts = "(lambda i: (i.version[:3], getattr(i, '_mpy', 0), getattr(i, '_machine', '')))(sys.implementation)"
        version, mpy, machine = board.eval(facts)
        profile = load_profiles()[arguments.board] if arguments.board else recognise(machine)
        if not profile:
            raise UserError(
                f"no profile matches {machine!r}: choose the nearest with --board, and set its pins with --set"
            )
        say(f"{profile.title}, MicroPython {'.'.join(map(str, version))}")
        files = {} if _is_frozen(board) else compile_firmware(_architecture(mpy, version, profile))
        if files:
            _check_heap(board.eval(f"_heap_kb({LEAST_HEAP_KB})"))
        files[_PROFILE] = with_changes(
            "# Written by tinyfix flash. tinyfix.conf overrides it.", profile.settings
        ).encode()
        settings = _settings_file(board, arguments, profile)
        copied = _install(board, files, settings)
        say(f"tinyfix {__version__} is on the board and verified ({copied} files copied). Wiring:")
        for pin, target in profile.wiring:
            say(f"  {pin:7}to {target}")
        if not arguments.no_reset:
            board.exec_raw_no_follow("import machine, time; time.sleep_ms(200); machine.reset()")
    return 0


def _is_frozen(board: Any) -> bool:
    """A frozen package is found before any file, so only the settings and main.py are left to copy."""
    mark, frozen = board.eval("[_image_mark(), _frozen_version()]")
    if has_tinyfix(mark.encode(), "the board's image"):
        say("the board runs an image, so its code stays as it is")
    if frozen not in (None, __version__):
        raise UserError(f"the board's MicroPython has tinyfix {frozen} frozen in: build it again with {__version__}")
    return bool(frozen)


def _check_heap(heap_kb: int) -> None:
    """`heap_kb` is what the board could really fill, since an ESP32's heap grows on demand."""
    if heap_kb < LEAST_HEAP_KB:
        raise UserError(
            f"this board has {heap_kb} KB of heap, and tinyfix needs {LEAST_HEAP_KB}. Nothing was changed. "
            "Use a Pico or a board with PSRAM, or build MicroPython with tinyfix frozen in: see manifest.py"
        )


def _architecture(mpy: int, version: tuple[int, ...], profile: Profile) -> str | None:
    """The board's own word counts: one profile serves firmware built for several processors."""
    theirs, ours = (mpy & 0xFF, mpy >> 8 & 3), mpy_version()
    if version < (1, 23) or theirs < ours:
        raise UserError(f"the board's MicroPython is too old: install 1.25 or later from {profile.firmware}")
    if theirs != ours:
        raise UserError(
            f"the board needs .mpy {theirs[0]}.{theirs[1]}: run `pip install 'mpy-cross=={version[0]}.{version[1]}.*'`"
        )
    index = mpy >> 10 & 15
    if not 0 < index < len(ARCHITECTURES):
        say(f"this firmware runs no machine code (a stock one is {profile.architecture}), so the engine will be slow")
        return None
    return ARCHITECTURES[index]


def _settings_file(board: Any, arguments: argparse.Namespace, profile: Profile) -> bytes | None:
    """The new settings file, checked. None to keep the board's."""
    existing = bytes(board.fs_readfile(_SETTINGS)) if board.fs_exists(_SETTINGS) else None
    text = read_text(arguments.config) if arguments.config else (existing or b"").decode(errors="replace")
    text = with_changes(text.lstrip("\ufeff"), options.assignments(arguments.set))
    try:
        options.settings_in(arguments.config or f"the board's {_SETTINGS}", text)
        if problems := board_problems(text, profile.settings):
            raise UserError("; ".join(problems))
        for warning in board_warnings(text, profile.settings):
            say(warning)
    except UserError as error:
        if arguments.config or arguments.set:
            raise
        say(f"{error}; the file is kept as it is")
    if existing is not None and not (arguments.config or arguments.set):
        return None
    if arguments.config and existing not in (None, text.encode()):
        _copy(board, _SETTINGS + ".bak", existing or b"")
        say(f"the board's old settings are now in {_SETTINGS}.bak")
    return text.encode()


def _install(board: Any, files: dict[str, bytes], settings: bytes | None) -> int:
    """main.py goes first and comes back last, so that a half-flashed board never navigates."""
    main = MAIN_FILE.read_bytes()
    if board.fs_exists("main.py"):
        old = bytes(board.fs_readfile("main.py"))
        if b"tinyfix.board.boot" not in old and old.strip():
            backup = next(name for name in (f"main.py.bak{n or ''}" for n in range(999)) if not board.fs_exists(name))
            _copy(board, backup, old)
            say(f"the board's own main.py is now {backup}")
        board.fs_rmfile("main.py")
    for folder in sorted({name[:at] for name in files for at, letter in enumerate(name) if letter == "/"}):
        with suppress(FileExistsError):
            board.fs_mkdir(folder)
    for stale in board.eval("_walk('lib/tinyfix')") if board.fs_exists("lib/tinyfix") else ():
        if not any(name == stale or name.startswith(stale + "/") for name in files):
            board.exec(f"_remove({stale!r})")
    files = files | ({_SETTINGS: settings} if settings is not None else {}) | {"main.py": main}
    return sum(_copy(board, name, content) for name, content in with_progress(files.items(), len(files)))


def _copy(board: Any, name: str, content: bytes) -> bool:
    """False if it was there already. It takes its name only once it is verified."""
    digest = hashlib.sha256(content).hexdigest()
    if board.eval(f"[_digest({name!r})]") == [digest]:
        return False
    board.fs_writefile("tinyfix.part", content, chunk_size=512)
    if board.eval("[_digest('tinyfix.part')]") != [digest]:
        raise UserError(f"{name} did not arrive whole: the board's flash may be full; free some, and run this again")
    board.exec(f"os.rename('tinyfix.part', {name!r})")
    return True
