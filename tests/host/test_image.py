"""The firmware image, and the manifest for the boards that have none. CI names an image in TINYFIX_PICO_UF2."""

import runpy
import subprocess
import sys

import mpy_cross
import pytest

from support import ROOT, needs_pico, tinyfix
from tinyfix import __version__
from tinyfix_host.commands import flash
from tinyfix_host.errors import UserError
from tinyfix_host.image import uf2
from tinyfix_host.image.mark import has_tinyfix, mark_of_these_sources
from tinyfix_host.runtimes import emulator

ON_THE_IMAGE = """
import machine
uart = machine.UART(1, 921600, timeout=1000)
uart.write("%s\\n%s\\n" % (_image_mark(), _frozen_version()))
from tinyfix.engine import Engine
try:
    Engine().feed_corrections(None)
except TypeError as error:
    sys.print_exception(error, uart)
from frozen_tinyfix import NAMES
at = NAMES.index(" wire/stream.py:Stream.feed\\n")
uart.write(NAMES[NAMES.rindex("\\n", 0, at) + 1 : NAMES.index("\\n", at) + 1] + "\\0")
"""


@needs_pico
def test_flash_and_the_emulator_recognise_an_image_and_its_names_lead_to_the_source():
    if not emulator.is_image():
        pytest.skip("TINYFIX_PICO_UF2 names stock firmware")
    assert emulator.code_files() == {}
    main = flash._HELPERS + ON_THE_IMAGE
    lines = [
        line.decode().strip()
        for line in emulator.lines_until_zero(emulator.emulate({"main.py": main.encode()}, iter(())))
    ]
    assert lines[:2] == [mark_of_these_sources(), __version__]
    name = next(line for line in reversed(lines) if ", in " in line).rpartition(" ")[2]
    assert f"tinyfix.core {name} wire/stream.py:Stream.feed" in lines


def test_an_image_of_another_version_is_refused():
    assert has_tinyfix(b"\xff" + mark_of_these_sources().encode(), "ours") and not has_tinyfix(b"MicroPython", "stock")
    with pytest.raises(UserError, match="old.uf2 has tinyfix 0.9.0 frozen in"):
        has_tinyfix(b"tinyfix image 0.9.0 0123456789abcdef", "old.uf2")


def test_a_uf2_file_gives_its_flash_back_and_a_pico_2s_is_not_taken_for_a_picos():
    content = bytes(range(256)) * 3
    assert uf2.rp2040_flash(uf2.pack(content, "RP2040"), 1024) == content + b"\xff" * 256
    assert uf2.rp2040_flash(uf2.pack(content, "RP2350"), 1024) is None
    assert uf2.rp2040_flash(uf2.pack(content, "RP2040"), 512) is None


@pytest.mark.parametrize(("board", "advice"), [("esp32", "freeze with manifest.py"), ("pico_w", "--source")])
def test_what_cannot_be_built_gets_advice_and_the_old_file_stays(board, advice, tmp_path):
    (path := tmp_path / "old.uf2").write_text("old")
    done = tinyfix("image", "--board", board, "-o", path)
    assert done.returncode == 1 and advice in done.stderr and path.read_text() == "old"


def frozen_by_the_manifest(monkeypatch, *arguments):
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr(sys, "argv", ["makemanifest.py", *arguments])
    files = []
    runpy.run_path("manifest.py", {"package": lambda _, **options: files.extend(options["files"])})
    return files


def test_the_manifest_refuses_a_pico(monkeypatch):
    with pytest.raises(ValueError, match="tinyfix image"):
        frozen_by_the_manifest(monkeypatch, "-f-march=armv6m")


def test_all_that_the_manifest_freezes_compiles_for_an_esp32(monkeypatch, tmp_path):
    files = frozen_by_the_manifest(monkeypatch, "-f-march=xtensawin")
    assert "engine.py" in files and "common/kernels/viper.py" in files
    for name in files:
        command = [mpy_cross.mpy_cross, "-march=xtensawin", "-o", tmp_path / "out", f"firmware/tinyfix/{name}"]
        assert subprocess.run(command).returncode == 0, name
