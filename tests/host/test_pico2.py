"""The Pico 2's machine code, on Debian's MicroPython for armhf under qemu-arm. It is not a Pico 2's firmware."""

import subprocess
from pathlib import Path

import pytest

from support import apart_m, deliveries_of, epochs_of, needs, simulated, write
from tinyfix.fix import RTK_FIXED
from tinyfix_host.compiler import compile_firmware
from tinyfix_host.image import debian
from tinyfix_host.profiles import load_profiles
from tinyfix_host.runtimes import cpython, micropython

PACKAGES = ["micropython", "libc6", "libffi8", "libgcc-s1", "libmbedcrypto16", "libmbedtls21", "libmbedx509-7"]
SERVE = """
import sys
sys.path.insert(0, "lib")
from tinyfix.harness.records import serve
from tinyfix.harness.replay import Replay
serve(sys.stdin.buffer, sys.stdout.buffer, Replay)
"""


@needs("qemu-arm-static")
@pytest.mark.skipif(not Path("/usr/share/keyrings/debian-archive-keyring.gpg").exists(), reason="this is not Debian")
def test_it_gives_cpythons_positions(tmp_path):
    profile, root = load_profiles()["pico2"], debian.unpacked("armhf", PACKAGES)
    files = compile_firmware(profile.architecture)
    assert files["lib/tinyfix/core.mpy"][2] >> 2  # It holds machine code.
    write(tmp_path, files)
    epochs = simulated(duration_s=10, rate_hz=5, systems="GREC", satellites=24, bands=2, msm=7)[1]
    played = deliveries_of(epochs)
    changes = profile.settings | {"rtk": True, "format": "mavlink"}
    libraries = root / "usr/lib/arm-linux-gnueabihf"
    loader = [libraries / "ld-linux-armhf.so.3", "--library-path", libraries]
    command = ["qemu-arm-static", *loader, root / "usr/bin/micropython", "-c", SERVE]
    done = subprocess.run(
        command, cwd=tmp_path, input=b"".join(micropython.records(played, changes)), capture_output=True
    )
    assert done.returncode == 0, done.stderr + done.stdout[-500:]
    expected = b"".join(cpython.run(played, changes))
    assert apart_m(done.stdout, expected) < 0.002 and epochs_of(done.stdout)[-1].quality == RTK_FIXED
    assert done.stdout.count(b"\n=fd") == expected.count(b"\n=fd") == 50
