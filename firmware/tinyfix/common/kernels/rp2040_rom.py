# mypy: ignore-errors
"""The float routines in the RP2040's boot ROM (its datasheet, 2.8.3).

MicroPython's own floats use them too, so a kernel that calls them gives plain Python's bits.
They take r0 and r1, answer in r0, and keep r4 to r7.
"""

import sys
from array import array

import micropython

from ..compat import const

if "RP2040" not in sys.implementation._machine:
    raise ImportError("this code was linked for an RP2040")

# A kernel is handed `JOB`. These are the offsets of the routines' addresses there, and the other words are its own.
ADD = const(0)
MULTIPLY = const(4)
JOB = array("I", bytes(32))
BLX_R2 = const(0x4790)  # MicroPython's assembler lacks this call.

_DATA_TABLE = const(0x16)  # Its entries are two letters and an address, of 16 bits each.
_LETTER_S = const(0x53)
_LETTER_F = const(0x46)
_ROM_ADD = const(0)
_ROM_MULTIPLY = const(8)


@micropython.asm_thumb
def _find_routines(r0):
    mov(r1, _DATA_TABLE)
    ldrh(r1, [r1, 0])
    sub(r1, 4)
    label(NEXT_ENTRY)
    add(r1, 4)
    ldrb(r2, [r1, 0])
    cmp(r2, _LETTER_S)
    bne(NEXT_ENTRY)
    ldrb(r2, [r1, 1])
    cmp(r2, _LETTER_F)
    bne(NEXT_ENTRY)
    ldrh(r1, [r1, 2])
    ldr(r2, [r1, _ROM_ADD])
    str(r2, [r0, ADD])
    ldr(r2, [r1, _ROM_MULTIPLY])
    str(r2, [r0, MULTIPLY])


_find_routines(JOB)
