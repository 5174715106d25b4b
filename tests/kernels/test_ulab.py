"""The ulab path of the algebra, on real ulab. With -s it prints both paths' times."""

import json
import subprocess
from base64 import b64encode
from pathlib import Path

from pytest import approx

from support import needs, simulated
from tinyfix_host.firmware_files import PACKAGE_FOLDER
from tinyfix_host.runtimes.emulator import npm_package

PROGRAM = """
import json, random, time
from tinyfix.engine import Engine
from tinyfix.solve import least_squares as algebra
from tinyfix.solve.with_ulab import ulab_moments

random.seed(1)
result = {"moments": [], "us": {}, "heights": []}
for count in (8, 12, 16, 24, 32, 64):
    rows = [algebra.Row(0, *[random.uniform(-1, 1) for _ in range(4)], random.random(), 1.0) for _ in range(count)]
    result["moments"].append([list(moments(rows, 0.5)) for moments in (algebra.plain_moments, ulab_moments)])
    for moments in 2 * (algebra.plain_moments, ulab_moments):
        start = time.ticks_us()
        for _ in range(300):
            moments(rows, 0.5)
        result["us"]["%d %s" % (count, moments.__name__)] = time.ticks_diff(time.ticks_us(), start) // 300
for algebra.HAS_ULAB in (True, False):
    result["heights"].append([fix.height_m for fix in Engine().feed_rover(open("/lib/rover", "rb").read())])
from tinyfix.rtk import matrices, matrices_with_ulab
def finished(work):
    try:
        while True:
            next(work)
    except StopIteration as stop:
        return stop.value
weights = [random.uniform(1e3, 1e4) for _ in range(18)]
nuisances = [([(at, random.uniform(-1, 1)) for at in range(18)], 100.0) for _ in range(9)]
result["factors"] = []
for module in 2 * (matrices, matrices_with_ulab):
    start = time.ticks_us()
    for _ in range(50):
        upper = finished(module.information(weights, nuisances))
        diagonal = finished(module.factorise(upper))
    result["us"]["rtk " + module.__name__] = time.ticks_diff(time.ticks_us(), start) // 50
    result["factors"].append([each / 1e4 for each in diagonal] + list(upper[3])[3:])
print(json.dumps(result))
"""


@needs("npm")
def test_ulab_agrees_with_plain_python(tmp_path):
    sources = {f"lib/{path.relative_to(PACKAGE_FOLDER.parent)}": path for path in PACKAGE_FOLDER.rglob("*.py")}
    # This port has no machine code.
    files = {name: path.read_bytes().replace(b"@micropython.viper", b"") for name, path in sources.items()}
    del files["lib/tinyfix/common/kernels/viper.py"]
    files |= {"lib/rover": b"".join(e.rover for e in simulated(duration_s=8, satellites=30)[1])}
    content = {name: b64encode(data).decode() for name, data in files.items()} | {"program": PROGRAM}
    (tmp_path / "files").write_text(json.dumps(content))
    package = npm_package("@micropython/micropython-webassembly-pyscript", "1.29.0-6")
    done = subprocess.run(
        ["node", Path(__file__).with_name("ulab.mjs"), package, tmp_path / "files"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-800:]
    result = json.loads(done.stdout)
    print(sorted(result["us"].items()))
    assert result["factors"][1] == approx(result["factors"][0], abs=1e-3)
    for plain, ulab in [*result["moments"], result["heights"]]:
        assert len(plain) >= 8 and ulab == approx(plain, abs=1e-6)
