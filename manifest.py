"""Freezes tinyfix into a MicroPython build for an ESP32 or a pyboard, where its code takes flash instead of heap.

Include this file from the board's own manifest, as docs/first-flight.md shows.
"""

import sys
from pathlib import Path

# MicroPython would misalign this processor's machine code, and the engine would read wrong constants.
if any("-march=armv6m" in argument for argument in sys.argv):
    raise ValueError("this manifest cannot freeze tinyfix for a Pico: use `tinyfix image`")

# The RP2040's assembler does not compile for other processors.
files = [str(path.relative_to("firmware/tinyfix")) for path in Path("firmware/tinyfix").rglob("*.py")]
files = [name for name in files if "rp2040" not in name]
package("tinyfix", files=sorted(files), base_path="firmware", opt=3)  # noqa: F821
