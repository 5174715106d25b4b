"""`normal_equations`, where `add_outer_products` is machine code. The link step takes it for an RP2040.

A row is the vector (1, e, n, u, m), so the first line of the summed products has the group's plain sums.
Taking their own product off again, over the total weight, centres the rest.
"""

from struct import pack_into, unpack_from

from ..common.compat import TYPE_CHECKING, const
from ..common.kernels.outer_products import add_outer_products
from ..common.numeric import zeros
from .clock import Clock, sound_misfit

if TYPE_CHECKING:
    from collections.abc import Sequence

    from .row import Row

_SIZE = const(5)
_LINE_BYTES = const(24)  # of a weight and a vector
_LINES = const(6)  # The rows pass through a short table, since a fragmented heap has no room for a long one.


def normal_equations(groups: "list[list[Row]]") -> "tuple[Sequence[float], list[Clock]]":
    sums, table, clocks = zeros(_SIZE * _SIZE), zeros(_LINES * (1 + _SIZE)), []
    for rows in groups:
        zero, lines = sound_misfit(rows), 0
        pack_into("5f", sums, 0, 0.0, 0.0, 0.0, 0.0, 0.0)
        for row in rows:
            pack_into("6f", table, lines * _LINE_BYTES, row.weight, 1.0, row.east, row.north, row.up, row.misfit - zero)
            lines += 1
            if lines == _LINES or row is rows[-1]:
                add_outer_products(sums, _SIZE, table, lines)
                lines = 0
        total, sum_e, sum_n, sum_u, sum_m = unpack_from("5f", sums)
        variance = 1 / total
        pack_into("6f", table, 0, -variance, total, sum_e, sum_n, sum_u, sum_m)
        add_outer_products(sums, _SIZE, table, 1)
        clocks.append(
            Clock(rows, variance * sum_e, variance * sum_n, variance * sum_u, zero + variance * sum_m, variance)
        )
    ee, en, eu, em, nn, nu, nm, uu, um, mm = unpack_from("24x4f8x3f12x2f16xf", sums)  # the upper triangle
    return (ee, en, eu, nn, nu, uu, em, nm, um, mm), clocks
