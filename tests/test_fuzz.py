"""Each target of the fuzzer runs briefly, so that none can stop working unseen."""

import os
import re
import subprocess
import sys
from importlib.util import find_spec

import pytest

from support import ROOT

TARGETS = re.findall(r'^    "(\w+)": \(\1, ', (ROOT / "tools/fuzz.py").read_text(), re.MULTILINE)


def test_every_target_is_listed():
    assert TARGETS == ["ubx", "rtcm3", "rtcm2", "ssr", "has", "rinex", "products", "text"]


@pytest.mark.skipif(not find_spec("atheris"), reason="atheris is not installed")
@pytest.mark.parametrize("target", TARGETS)
def test_a_target_survives_and_finds_new_paths(target, tmp_path):
    command = [sys.executable, ROOT / "tools/fuzz.py", target, "-runs=150", "-seed=1"]
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, (done.stdout + done.stderr)[-1500:]
    assert "Done 150 runs" in done.stderr and "NEW" in done.stderr
