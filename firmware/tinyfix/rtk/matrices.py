"""Symmetric matrices as rows of 32-bit floats, of which only the upper triangle is kept up to date.

Each `yield` is a place where the schedule may break off until later.
"""

from array import array

from ..common.compat import TYPE_CHECKING, const
from ..common.numeric import zeros
from ..common.vectors import add_scaled, dot

if TYPE_CHECKING:
    from collections.abc import Generator, Sequence

    Matrix = list[array[float]]
    # How a parameter enters the measurements, by their index, and the weight of its prior at zero.
    Nuisance = tuple[list[tuple[int, float]], float]

_ROWS_PER_SLICE = const(6)
_LEAST_PIVOT = 0.001
_LEAST_PIVOT_SHARE = 5e-7  # of the diagonal. Below it, float32 cannot tell the pivot from zero.


def square_of_zeros(size: int) -> "Matrix":
    """Each row is an array of its own, since a board's heap may have no room for the whole in one piece."""
    return [zeros(size) for _ in range(size)]


def element(matrix: "Matrix", row: int, column: int) -> float:
    return matrix[row][column] if row <= column else matrix[column][row]


def times(matrix: "Matrix", entries: "Sequence[tuple[int, float]]") -> "array[float]":
    """The product with a vector that is given by its indexes and values."""
    vector, product = zeros(len(matrix)), zeros(len(matrix))
    for at, value in entries:
        vector[at] = value
        add_scaled(product, value, matrix[at], at)
    for index in range(max([at for at, _ in entries] or [0])):
        product[index] += dot(matrix[index], vector, index + 1)
    return product


def eliminate(matrix: "Matrix", entries: "Sequence[tuple[int, float]]", prior_weight: float) -> None:
    """Take out of an information matrix what an unknown parameter could explain: N -= N b b' N / (b' N b + w)."""
    product = times(matrix, entries)
    total = prior_weight + sum([value * product[at] for at, value in entries])
    for index, share in enumerate(product if total > 0 else ()):
        if share:
            add_scaled(matrix[index], -share / total, product, index)


def information(weights: list[float], nuisances: "list[Nuisance]") -> "Generator[None, None, Matrix]":
    """What independent measurements say about their own biases, when they also depend on the nuisances."""
    matrix = square_of_zeros(len(weights))
    for index, weight in enumerate(weights):
        matrix[index][index] = weight
    for entries, prior_weight in nuisances:
        eliminate(matrix, entries, prior_weight)
        if len(entries) > 2:
            yield
    return matrix


def factorise(matrix: "Matrix") -> "Generator[None, None, list[float]]":
    """Turns N into the unit upper U of N = U' D U, and gives D. What N does not determine gets a tiny weight."""
    least = [_LEAST_PIVOT_SHARE * row[index] for index, row in enumerate(matrix)]
    diagonal = []
    for index, row in enumerate(matrix):
        pivot = max(row[index], least[index], _LEAST_PIVOT)
        for below in range(index + 1, len(row)):
            share = row[below] / pivot
            add_scaled(matrix[below], -share, row, below)
            row[below] = share
        row[index] = 1.0
        diagonal.append(pivot)
        if not index % _ROWS_PER_SLICE:
            yield
    return diagonal


def forward(upper: "Matrix", values: list[float]) -> "array[float]":
    """Solves U' x = values."""
    vector = array("f", values)
    for index, row in enumerate(upper):
        add_scaled(vector, -vector[index], row, index + 1)
    return vector


def backward(upper: "Matrix", values: list[float]) -> "array[float]":
    """Solves U x = values."""
    vector = array("f", values)
    for index in range(len(upper) - 1, -1, -1):
        vector[index] -= dot(upper[index], vector, index + 1)
    return vector
