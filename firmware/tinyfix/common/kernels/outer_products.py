"""The sum that makes normal equations, in Python that runs anywhere. It defines its twin's result."""

from ..compat import TYPE_CHECKING

if TYPE_CHECKING:
    from .vectors import Floats


def add_outer_products(square: "Floats", size: int, table: "Floats", count: int) -> None:
    """square += w v v' in the upper triangle, for `count` lines of the table. A line is a weight w and a vector v."""
    for line in range(0, count * (size + 1), size + 1):
        for row in range(size):
            c = table[line] * table[line + 1 + row]
            for column in range(row, size):
                square[row * size + column] += c * table[line + 1 + column]
