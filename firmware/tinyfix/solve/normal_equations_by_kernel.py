"""`normal_equations`, where `add_outer_products` is machine code. The link step takes it for an RP2040.

A row is the vector (1, e, n, u, m), so the first line of the summed products has the group's plain sums.
Taking their own product off again, over the total weight, centres the rest.
"""

from struct import unpack_from

from ..common.compat import TYPE_CHECKING, const
from ..common.kernels.outer_products import add_outer_products
from ..common.numeric import zeros
from .clock import Clock, sound_misfit

if TYPE_CHECKING:
    from collections.abc import Sequence

    from .row import Row

_SIZE = const(5)
_LINE = const(6)  # This is a weight and a vector.
_LINES = const(6)  # The rows pass through a short table, since a fragmented heap has no room for a long one.
_NO_SUMS = zeros(_SIZE)


def normal_equations(groups: "list[list[Row]]") -> "tuple[Sequence[float], list[Clock]]":
    sums, table, clocks = zeros(_SIZE * _SIZE), zeros(_LINES * _LINE), []
    for rows in groups:
        zero, at, last = sound_misfit(rows), 0, rows[-1]
        sums[:_SIZE] = _NO_SUMS
        for row in rows:
            table[at], table[at + 1], table[at + 2] = row.weight, 1.0, row.east
            table[at + 3], table[at + 4], table[at + 5] = row.north, row.up, row.misfit - zero
            at += _LINE
            if at == _LINES * _LINE or row is last:
                add_outer_products(sums, _SIZE, table, at // _LINE)
                at = 0
        total, sum_e, sum_n, sum_u, sum_m = table[1:_LINE] = sums[:_SIZE]
        variance = 1 / total
        table[0] = -variance
        add_outer_products(sums, _SIZE, table, 1)
        clocks.append(
            Clock(rows, variance * sum_e, variance * sum_n, variance * sum_u, zero + variance * sum_m, variance)
        )
    ee, en, eu, em, nn, nu, nm, uu, um, mm = unpack_from("24x4f8x3f12x2f16xf", sums)  # the upper triangle
    return (ee, en, eu, nn, nu, uu, em, nm, um, mm), clocks
