"""The three ways in: a wheel, pip from git, and mip."""

import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from support import ROOT, needs, needs_micropython, simulated
from tinyfix_host.runtimes import micropython


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@needs("git")
@needs_micropython
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_simulates_replays_and_flashes_outside_the_checkout(source, board, tmp_path):
    copy = shutil.copytree(ROOT, tmp_path / "copy", ignore=shutil.ignore_patterns(".*", "__pycache__", "demo"))
    if source == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, copy)
        requirement = next(tmp_path.glob("*.whl"))
    else:
        for words in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "test"],
        ):
            run("git", *words, cwd=copy)
        requirement = f"git+{copy.as_uri()}"
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--target",
        tmp_path / "site",
        requirement,
    )
    shutil.rmtree(copy)
    # Without `site`, the checkout's editable install is out of reach, while the dependencies are not.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path / "site"), sysconfig.get_path("purelib")])}

    def installed(*words):
        return run(sys.executable, "-S", tmp_path / "site/bin/tinyfix", *words, cwd=tmp_path, env=environment)

    installed("simulate", "--duration", 4)
    assert "20 DGNSS" in installed(
        "replay", "simulation/rover.ubx", "--corrections", "simulation/base.rtcm3", "--runtime", "micropython"
    )
    assert "verified" in installed("flash", "--port", board[0], "--board", "pico", "--no-reset")
    assert (tmp_path / "site/tinyfix_host/runtimes/pico.mjs").exists()


def test_package_json_lists_the_firmware():
    expected = runpy.run_path(str(ROOT / "tools/write_package_json.py"))["package_json"]()
    assert (ROOT / "package.json").read_text() == expected, "run tools/write_package_json.py"


@needs_micropython
def test_mip_installs_the_engine_and_the_example_runs_on_it(board):
    port, folder = board
    run(
        Path(sys.executable).with_name("mpremote"),
        "connect",
        port,
        "resume",
        "mip",
        "--target",
        "lib",
        "install",
        ROOT / "package.json",
    )
    (folder / "rover").write_bytes(b"".join(epoch.rover for epoch in simulated(duration_s=3)[1]))
    (folder / "example.py").write_text((ROOT / "examples/library.py").read_text())
    program = """
import sys
class UART:
    def __init__(self, number, baud, rxbuf):
        self.file = None if number else open("rover", "rb")
    def read(self):
        return self.file and (self.file.read(300) or sys.exit())
class machine:
    UART = UART
sys.modules["machine"] = machine
import example
"""
    printed = run(*micropython.find(), "-c", program, cwd=folder, env=os.environ | {"MICROPYPATH": ":lib"})
    assert [line[:8] for line in printed.splitlines()] == ["1 473977"] * 3
