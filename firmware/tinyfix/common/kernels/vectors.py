"""Sums of products on arrays of 32-bit floats, in Python that runs anywhere. These define the twins' results."""

from ..compat import TYPE_CHECKING

if TYPE_CHECKING:
    from array import array

    Floats = array[float]


def add_scaled(y: "Floats", c: float, x: "Floats", start: int) -> None:
    """y += c x, from the index `start` on."""
    for index in range(start, len(y)):
        y[index] += c * x[index]


def dot(x: "Floats", y: "Floats", start: int) -> float:
    """From the index `start` on."""
    total = 0.0
    for index in range(start, len(y)):
        total += x[index] * y[index]
    return total
