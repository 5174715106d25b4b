"""The ulab twins of the vector kernels, on real ulab."""

import json
import subprocess
from base64 import b64encode
from pathlib import Path

import numpy as np
from pytest import approx

from support import Flight, needs, simulated
from tinyfix.fix import RTK_FIXED
from tinyfix_host.firmware_files import PACKAGE_FOLDER
from tinyfix_host.runtimes.emulator import npm_package

PROGRAM = """
import json, random
from array import array
from tinyfix.common import vectors
from tinyfix.common.kernels import vectors as plain, vectors_with_ulab
from tinyfix.engine import Engine
from tinyfix.settings import Settings

random.seed(1)
result = {"is_chosen": vectors.dot is vectors_with_ulab.dot, "pairs": []}
for size, start in ((1, 0), (5, 4), (5, 5), (18, 0), (40, 7)):
    x, y = [array("f", [random.uniform(-1, 1) for _ in range(size)]) for _ in "xy"]
    pair = []
    for twin in (plain, vectors_with_ulab):
        total = y[:]
        twin.add_scaled(total, 0.37, x, start)
        pair.append(list(total) + [twin.dot(x, y, start)])
    result["pairs"].append(pair)
from tinyfix.rtk import matrices
upper = [array("f", [(row == column) + 1 / (1 + row + column) for column in range(9)]) for row in range(9)]
try:
    work = matrices.factorise(upper)
    while True:
        next(work)
except StopIteration as stop:
    result["factors"] = [list(row) for row in upper], stop.value
engine = Engine(Settings(rtk=True))
for index in range(20):
    engine.feed_corrections(open("/lib/base%d" % index, "rb").read())
    (fix,) = engine.feed_rover(open("/lib/rover%d" % index, "rb").read())
result["last"] = fix.quality, fix.height_m, engine.navigator.rtk.rover.resolver.lambda_fixes
print(json.dumps(result))
"""


@needs("npm")
def test_ulab_agrees_with_plain_python(tmp_path):
    sources = {f"lib/{path.relative_to(PACKAGE_FOLDER.parent)}": path for path in PACKAGE_FOLDER.rglob("*.py")}
    # This port has no machine code.
    files = {name: path.read_bytes().replace(b"@micropython.viper", b"") for name, path in sources.items()}
    del files["lib/tinyfix/common/kernels/viper.py"]
    epochs = simulated(duration_s=20, systems="GEC", satellites=10, bands=2)[1]  # too few for FASF
    files |= {f"lib/{end}{at}": getattr(epoch, end) for at, epoch in enumerate(epochs) for end in ("rover", "base")}
    content = {name: b64encode(data).decode() for name, data in files.items()} | {"program": PROGRAM}
    (tmp_path / "files").write_text(json.dumps(content))
    package = npm_package("@micropython/micropython-webassembly-pyscript", "1.29.0-6")
    done = subprocess.run(
        ["node", Path(__file__).with_name("ulab.mjs"), package, tmp_path / "files"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-800:]
    result = json.loads(done.stdout)
    assert result["is_chosen"] and len(result["pairs"]) == 5
    for plain, ulab in result["pairs"]:
        assert ulab == approx(plain, abs=1e-6)
    upper, diagonal = np.triu(result["factors"][0]), np.diag(result["factors"][1])
    assert upper.T @ diagonal @ upper == approx(np.eye(9) + 1 / (1 + np.add.outer(range(9), range(9))), abs=1e-5)
    assert result["last"] == [RTK_FIXED, approx(Flight(epochs, rtk=True).fixes[-1].height_m, abs=1e-3), 1]
