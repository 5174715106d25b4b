"""The normal equations of three coordinates, with each group's clock eliminated.

In the sums, e, n and u stand for a row's gradient, and m for its misfit. Where there is no machine code for
them, this is quicker than a general routine. `normal_equations_by_kernel` gives the same bits.
"""

from ..common.compat import TYPE_CHECKING
from .clock import Clock, sound_misfit

if TYPE_CHECKING:
    from collections.abc import Sequence

    from .row import Row


def normal_equations(groups: "list[list[Row]]") -> "tuple[Sequence[float], list[Clock]]":
    """The sums are in the order ee, en, eu, nn, nu, uu, em, nm, um, mm."""
    ee = en = eu = nn = nu = uu = em = nm = um = mm = 0.0
    clocks = []
    for rows in groups:
        total = sum_e = sum_n = sum_u = sum_m = 0.0
        zero = sound_misfit(rows)
        for row in rows:
            weight, m = row.weight, row.misfit - zero
            e, n, u = row.east, row.north, row.up
            total += weight
            part = weight * m
            sum_m += part
            mm += part * m
            part = weight * e
            sum_e += part
            ee += part * e
            en += part * n
            eu += part * u
            em += part * m
            part = weight * n
            sum_n += part
            nn += part * n
            nu += part * u
            nm += part * m
            part = weight * u
            sum_u += part
            uu += part * u
            um += part * m
        variance = 1 / total
        e, n, u = variance * sum_e, variance * sum_n, variance * sum_u
        ee, en, eu = ee - e * sum_e, en - e * sum_n, eu - e * sum_u
        nn, nu, uu = nn - n * sum_n, nu - n * sum_u, uu - u * sum_u
        em, nm, um = em - e * sum_m, nm - n * sum_m, um - u * sum_m
        mm -= variance * sum_m * sum_m
        clocks.append(Clock(rows, e, n, u, zero + variance * sum_m, variance))
    return (ee, en, eu, nn, nu, uu, em, nm, um, mm), clocks
