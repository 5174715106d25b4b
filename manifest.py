"""Freezes tinyfix into a MicroPython build, where its code takes flash instead of heap.

Include this file from the board's own manifest, as docs/first-flight.md shows.
"""

package("tinyfix", base_path="firmware", opt=3)  # noqa: F821
