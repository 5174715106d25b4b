"""The kernels of `vectors.py`, for firmware that has ulab."""

from array import array

from ulab import numpy

from ..compat import TYPE_CHECKING

if TYPE_CHECKING:
    from .vectors import Floats


def add_scaled(y: "Floats", c: float, x: "Floats", start: int) -> None:
    if start < len(y):
        y[start:] = array("f", numpy.array(y[start:]) + numpy.array(x[start:]) * c)


def dot(x: "Floats", y: "Floats", start: int) -> float:
    return float(numpy.dot(numpy.array(x[start:]), numpy.array(y[start:]))) if start < len(y) else 0.0
