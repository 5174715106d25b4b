"""The errors of a Kalman filter and their covariance, worked on row by row with the vector kernels.

Each step keeps the matrix exactly symmetric, which float32 would not do by itself.
"""

from math import sqrt

from ..common.compat import TYPE_CHECKING
from ..common.numeric import zeros
from ..common.vectors import add_scaled

if TYPE_CHECKING:
    from collections.abc import Sequence

    Terms = Sequence[tuple[int, float]]  # A row of the design matrix: states by their index, each with its factor.
    Couplings = Sequence[tuple[int, int, float]]  # A state gains another, times a factor.


class Covariance:
    def __init__(self, variances: "Sequence[float]") -> None:
        self.entries = [zeros(len(variances)) for _ in variances]
        self.errors = zeros(len(variances))  # what the updates have found: true minus estimated
        for index, variance in enumerate(variances):
            self.entries[index][index] = variance

    def variance_of(self, index: int) -> float:
        return self.entries[index][index]

    def add_noise(self, first: int, variances: "Sequence[float]") -> None:
        for index, variance in enumerate(variances, first):
            self.entries[index][index] += variance

    def forget_state(self, index: int, variance: float) -> None:
        for row in self.entries:
            row[index] = 0.0
        self.entries[index], self.errors[index] = zeros(len(self.entries)), 0.0
        self.entries[index][index] = variance

    def define_state(self, index: int, terms: "Terms", innovation: float, variance: float) -> None:
        """A state of which nothing was known is measured, together with the terms. That tells nothing of the others."""
        self.forget_state(index, 0.0)
        own = self.entries[index]
        for state, factor in terms:
            add_scaled(own, -factor, self.entries[state], 0)
            innovation -= factor * self.errors[state]
        for state, factor in terms:
            variance -= factor * own[state]
        for row, shared in zip(self.entries, own):
            row[index] = shared
        own[index], self.errors[index] = variance, innovation

    def couple(self, couplings: "Couplings", count: int) -> None:
        """P = F P F', where F applies the couplings in their order. They change only the first `count` states."""
        rows = self.entries
        for target, source, factor in couplings:
            add_scaled(rows[target], factor, rows[source], 0)
        # Transposing F P changes only the first columns and rows, and the rest of those rows is final.
        heads = [zeros(count) for _ in rows]
        for column in range(count):
            for head, entry in zip(heads, rows[column]):
                head[column] = entry
        for target, source, factor in couplings:
            add_scaled(heads[target], factor, heads[source], 0)
        for index, head in enumerate(heads):
            for column in range(index if index < count else 0):
                heads[column][index] = head[column]
        for row, head in zip(rows, heads):
            row[:count] = head

    def update(self, terms: "Terms", innovation: float, variance: float, gate: float = 1e30) -> float:
        """One measurement. Gives its normalised square, and changes nothing if that exceeds the `gate`."""
        rows, errors, product = self.entries, self.errors, zeros(len(self.entries))
        for index, factor in terms:
            add_scaled(product, factor, rows[index], 0)
            innovation -= factor * errors[index]
        total = variance
        for index, factor in terms:
            total += factor * product[index]
        total = max(total, variance)
        square = innovation * innovation / total
        if square < gate:
            # With the product scaled by the root, row i loses s[i] s[j] exactly as row j loses s[j] s[i].
            root, shares = sqrt(total), zeros(len(rows))
            add_scaled(shares, 1 / root, product, 0)
            add_scaled(errors, innovation / root, shares, 0)
            for row, share in zip(rows, shares):
                if share:
                    add_scaled(row, -share, shares, 0)
        return square

    def is_sound(self) -> bool:
        """False once rounding, or a number that is none, has spoilt it."""
        return all(0 <= row[index] < 1e20 for index, row in enumerate(self.entries))
