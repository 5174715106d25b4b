"""The two costly steps of `matrices`, for firmware that has ulab."""

from array import array

from ulab import numpy

from ..common.compat import TYPE_CHECKING
from .matrices import factorise as plain_factorise

if TYPE_CHECKING:
    from collections.abc import Generator

    from .matrices import Matrix, Nuisance


def information(weights: list[float], nuisances: "list[Nuisance]") -> "Generator[None, None, Matrix]":
    size = len(weights)
    matrix = numpy.diag(numpy.array(weights))
    for entries, prior_weight in nuisances:
        column = numpy.zeros((size, 1))
        for at, value in entries:
            column[at, 0] = value
        product = numpy.dot(matrix, column)
        total = prior_weight + numpy.sum(product * column)
        if total > 0:
            matrix = matrix - numpy.dot(product / total, product.transpose())
    yield
    return [array("f", row) for row in matrix.tolist()]


def factorise(matrix: "Matrix") -> "Generator[None, None, list[float]]":
    full = numpy.array([list(row) for row in matrix])
    for index in range(1, len(matrix)):
        full[index, :index] = full[:index, index]
    try:
        lower = numpy.linalg.cholesky(full)
    except ValueError:
        return (yield from plain_factorise(matrix))
    roots = numpy.diag(lower)
    matrix[:] = [array("f", row) for row in (lower / roots).transpose().tolist()]
    yield
    return list(roots * roots)
