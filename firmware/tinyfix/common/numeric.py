"""Small pieces of arithmetic that several layers share."""

from array import array

from .compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import TypeVar

    Vector = tuple[float, float, float]
    Ordered = TypeVar("Ordered", int, float, tuple[int, int])


def zeros(size: int) -> "array[float]":
    return array("f", bytes(4 * size))


def transform(rows: "Sequence[Sequence[float]]", x: float, y: float, z: float) -> "Vector":
    """A 3 by 3 matrix times a vector."""
    (a, b, c), (d, e, f), (g, h, i) = rows
    return a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z


def median(values: "list[Ordered]") -> "Ordered":
    """Of an even count, the upper of the middle two. It sorts the list in place."""
    values.sort()
    return values[len(values) // 2]
