# mypy: ignore-errors
"""`vectors.py` on an RP2040, with the same bits.

One routine serves both: total[i] += left[i] * right[i]. For a dot product the total stands still, and for
y += c x the left does.
"""

import micropython

from ..compat import const
from ..numeric import zeros
from .rp2040_rom import ADD, BLX_R2, JOB, MULTIPLY

# Offsets in the job.
_START = const(8)
_END = const(12)
_TOTAL_STEP = const(16)
_LEFT_STEP = const(20)
_RIGHT_END = const(24)
_FLOAT_BYTES = const(4)

_SCALAR = zeros(1)


def add_scaled(y, c, x, start):
    _SCALAR[0] = c
    _run(y, _FLOAT_BYTES, _SCALAR, x, start, len(y))


def dot(x, y, start):
    _SCALAR[0] = 0.0
    _run(_SCALAR, 0, x, y, start, len(y))
    return _SCALAR[0]


@micropython.viper
def _run(total, total_step: int, left, right, start: int, end: int):
    if start < 0 or int(len(right if total_step else left)) < end:
        raise IndexError
    job = ptr32(JOB)
    job[_START // 4] = start
    job[_END // 4] = end
    job[_TOTAL_STEP // 4] = total_step
    job[_LEFT_STEP // 4] = _FLOAT_BYTES - total_step
    if start < end:
        _multiply_add(total, left, right, JOB)


@micropython.asm_thumb
def _multiply_add(r0, r1, r2, r3):
    # r4, r5 and r6 walk through the total, the left and the right. r7 is the job.
    mov(r7, r3)
    ldr(r3, [r7, _START])
    ldr(r4, [r7, _TOTAL_STEP])
    mul(r4, r3)
    add(r4, r4, r0)
    ldr(r5, [r7, _LEFT_STEP])
    mul(r5, r3)
    add(r5, r5, r1)
    mov(r6, _FLOAT_BYTES)
    ldr(r0, [r7, _END])
    mul(r0, r6)
    add(r0, r0, r2)
    str(r0, [r7, _RIGHT_END])
    mul(r6, r3)
    add(r6, r6, r2)

    label(NEXT_ELEMENT)
    ldr(r0, [r5, 0])
    ldr(r1, [r6, 0])
    ldr(r2, [r7, MULTIPLY])
    data(2, BLX_R2)
    ldr(r1, [r4, 0])
    ldr(r2, [r7, ADD])
    data(2, BLX_R2)
    str(r0, [r4, 0])
    ldr(r0, [r7, _TOTAL_STEP])
    add(r4, r4, r0)
    ldr(r0, [r7, _LEFT_STEP])
    add(r5, r5, r0)
    add(r6, _FLOAT_BYTES)
    ldr(r0, [r7, _RIGHT_END])
    cmp(r6, r0)
    bne(NEXT_ELEMENT)
