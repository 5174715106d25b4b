"""Vectors of three dimensions."""

from math import sqrt

from .compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Sequence

    from .numeric import Vector

NULL = 0.0, 0.0, 0.0


def plus(first: "Sequence[float]", second: "Sequence[float]", factor: float = 1.0) -> "Vector":
    """The first, and `factor` times the second."""
    (a, b, c), (x, y, z) = first, second
    return a + factor * x, b + factor * y, c + factor * z


def minus(first: "Sequence[float]", second: "Sequence[float]") -> "Vector":
    (a, b, c), (x, y, z) = first, second
    return a - x, b - y, c - z


def scaled(vector: "Sequence[float]", factor: float) -> "Vector":
    x, y, z = vector
    return factor * x, factor * y, factor * z


def inner(first: "Sequence[float]", second: "Sequence[float]") -> float:
    (a, b, c), (x, y, z) = first, second
    return a * x + b * y + c * z


def cross(first: "Sequence[float]", second: "Sequence[float]") -> "Vector":
    (a, b, c), (x, y, z) = first, second
    return b * z - c * y, c * x - a * z, a * y - b * x


def norm(vector: "Sequence[float]") -> float:
    return sqrt(inner(vector, vector))


def unit(vector: "Sequence[float]") -> "Vector":
    """The null vector stays as it is."""
    return scaled(vector, 1 / (norm(vector) or 1.0))
