"""The sums of least squares as one matrix product, for firmware that has ulab."""

from ulab import numpy

from ..common.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Sequence

    from .row import Row


def ulab_moments(rows: "list[Row]", zero: float) -> "Sequence[float]":
    """The same as `least_squares.plain_moments`."""
    design = numpy.array([(1.0, row.east, row.north, row.up, row.misfit - zero) for row in rows])
    weights = numpy.array([row.weight for row in rows])
    sums, by_east, by_north, by_up, _ = numpy.dot(design.transpose() * weights, design).tolist()
    (_, ee, en, eu, em), (_, _, nn, nu, nm), (_, _, _, uu, um) = by_east, by_north, by_up
    return tuple(sums) + (ee, en, eu, nn, nu, uu, em, nm, um)
