"""The RP2040's assembler gives the bits of plain Python, on the emulated Pico."""

import random
import subprocess

import mpy_cross

from support import needs_pico
from tinyfix_host.firmware_files import PACKAGE_FOLDER, firmware_texts
from tinyfix_host.link import link_texts
from tinyfix_host.runtimes import emulator, float32

# The link step takes a module under this name for the engine, and gives it the RP2040's twins.
CHECK = """
from array import array
from .common.kernels.outer_products import add_outer_products
from .common.vectors import add_scaled, dot
from .solve.normal_equations import normal_equations
from .solve.row import Row

class Engine:
    def results(self, x, y, c, start):
        total, square = array("f", y), array("f", y[:16] + [0.0] * (16 - len(y)))
        add_scaled(total, c, array("f", x), start)
        add_outer_products(square, 4, array("f", x), len(x) // 5)
        rows = [Row(0, a % 1, b % 1, (a - b) % 1, a % 300, abs(b), abs(b)) for a, b in zip(x, y)]
        sums, clocks = normal_equations([rows[: start + 1], rows, rows[:2]])
        rest = [dot(array("f", x), array("f", y), start)] + list(sums) + [clock.mean_misfit for clock in clocks]
        return bytes(total) + bytes(square) + bytes(array("f", rest))

    def overruns(self):
        short, long, count = array("f", [1.0] * 4), array("f", [1.0] * 5), 0
        for call in (
            lambda: add_scaled(long, 1.0, short, 0),
            lambda: add_scaled(long, 1.0, long, -1),
            lambda: dot(short, long, 0),
            lambda: add_outer_products(short, 3, long, 1),
            lambda: add_outer_products(short, 2, long, 2),
        ):
            try:
                call()
            except IndexError:
                count += 1
        return count
"""
WANTED = (
    "tinyfix.common.kernels.",
    "tinyfix.common.numeric",
    "tinyfix.solve.normal",
    "tinyfix.solve.clock",
    "tinyfix.solve.row",
)
TWINS = (
    "common/compat common/kernels/vectors common/kernels/outer_products solve/row solve/clock solve/normal_equations"
)
MAIN = """import machine
from kernels import Engine as Kernels
from plain import Engine as Plain
uart = machine.UART(1, 921600, timeout=1000)
for call in {calls!r}:
    uart.write("%s %s\\n" % (Kernels().results(*call).hex(), Plain().results(*call).hex()))
uart.write("%d\\n\\0" % Kernels().overruns())
"""


def numbers(rng, count):
    return [float32.single(rng.uniform(-1, 1) * 10 ** rng.randint(-6, 6)) for _ in range(count)]


@needs_pico
def test_the_kernels_give_plain_pythons_bits_and_keep_within_their_arrays(tmp_path):
    texts = {name: text for name, text in firmware_texts().items() if name.startswith(WANTED)}
    (tmp_path / "core.py").write_text(link_texts(texts | {"tinyfix.engine": CHECK}, "armv6m")["tinyfix/core.py"])
    subprocess.run([mpy_cross.mpy_cross, "-march=armv6m", tmp_path / "core.py"], check=True)
    plain = "".join((PACKAGE_FOLDER / f"{name}.py").read_text() for name in TWINS.split()) + CHECK
    plain = "".join(line for line in plain.splitlines(True) if not line.startswith(("from .", "@record")))
    rng = random.Random(4)
    shapes = (1, 0), (4, 3), (4, 4), (4, 9), (15, 0), (23, 7), (40, 1)
    calls = [(numbers(rng, size), numbers(rng, size), *numbers(rng, 1), start) for size, start in shapes]
    files = {"kernels.mpy": (tmp_path / "core.mpy").read_bytes(), "plain.py": plain.encode()}
    main = MAIN.format(calls=calls)
    *lines, overruns = emulator.lines_until_zero(emulator.emulate(files | {"main.py": main.encode()}, iter(())))
    assert len(lines) == len(calls) and int(overruns) == 5
    for by_kernel, by_python in map(bytes.split, lines):
        assert by_kernel == by_python
