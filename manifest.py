"""Freezes tinyfix into a MicroPython build for an ESP32 or a pyboard, where its code takes flash instead of heap.

Include this file from the board's own manifest, as docs/first-flight.md shows.
"""

import sys

# MicroPython would misalign this processor's machine code, and the engine would read wrong constants.
if any("-march=armv6m" in argument for argument in sys.argv):
    raise ValueError("this manifest cannot freeze tinyfix for a Pico: use `tinyfix image`")

package("tinyfix", base_path="firmware", opt=3)  # noqa: F821
