# mypy: ignore-errors
"""`outer_products.py` on an RP2040, with the same bits."""

import micropython

from ..compat import const
from .rp2040_rom import ADD, BLX_R2, JOB, MULTIPLY

# Offsets in the job.
_SIZE = const(8)
_LINES_LEFT = const(12)
_SQUARE = const(16)
_LINE = const(20)
_LINE_END = const(24)
_ROW = const(28)


def add_outer_products(square, size, table, count):
    if not (size > 0 and len(square) >= size * size and len(table) >= count * (size + 1)):
        raise IndexError
    JOB[_SIZE // 4], JOB[_LINES_LEFT // 4] = size, count
    _add_outer_products(square, table, JOB)


@micropython.asm_thumb
def _add_outer_products(r0, r1, r2):
    # r4 walks through the square, and r5 through the vector. r6 is the row's factor, and r7 the job.
    mov(r7, r2)
    str(r0, [r7, _SQUARE])
    mov(r5, r1)
    b(COUNT_LINE)

    label(NEXT_LINE)
    ldr(r4, [r7, _SQUARE])
    str(r5, [r7, _LINE])
    add(r3, r5, 4)
    ldr(r0, [r7, _SIZE])
    add(r0, r0, r0)
    add(r0, r0, r0)
    add(r0, r0, r3)
    str(r0, [r7, _LINE_END])

    label(NEXT_ROW)
    str(r3, [r7, _ROW])
    ldr(r5, [r7, _LINE])
    ldr(r0, [r5, 0])
    ldr(r1, [r3, 0])
    ldr(r2, [r7, MULTIPLY])
    data(2, BLX_R2)
    mov(r6, r0)
    add(r0, r5, 4)
    ldr(r5, [r7, _ROW])
    sub(r0, r5, r0)
    add(r4, r4, r0)  # The row starts at the diagonal.

    label(NEXT_COLUMN)
    mov(r0, r6)
    ldr(r1, [r5, 0])
    ldr(r2, [r7, MULTIPLY])
    data(2, BLX_R2)
    ldr(r1, [r4, 0])
    ldr(r2, [r7, ADD])
    data(2, BLX_R2)
    str(r0, [r4, 0])
    add(r4, 4)
    add(r5, 4)
    ldr(r0, [r7, _LINE_END])
    cmp(r5, r0)
    bne(NEXT_COLUMN)

    ldr(r3, [r7, _ROW])
    add(r3, 4)
    cmp(r3, r0)
    bne(NEXT_ROW)

    label(COUNT_LINE)
    ldr(r0, [r7, _LINES_LEFT])
    sub(r0, 1)
    str(r0, [r7, _LINES_LEFT])
    bge(NEXT_LINE)
