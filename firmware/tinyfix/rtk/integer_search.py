"""LAMBDA: integer least squares on decorrelated ambiguities.

See Teunissen, "The least-squares ambiguity decorrelation adjustment", J. Geodesy 70, 1995, and Chang, Yang
and Zhou, "MLAMBDA", J. Geodesy 79, 2005. It works on the information matrix, N = U' D U, which float32
holds better than its inverse. A candidate z costs the sum of D[i] * (U[i] . (z - floats))**2.
"""

from ..common.compat import TYPE_CHECKING, const
from ..common.numeric import zeros
from ..common.vectors import add_scaled, dot
from .evidence import FURTHER_BAND_DISCOUNT, against_chance, against_rival, harmless_cost
from .matrices import square_of_zeros

if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from .matrices import Matrix

_SWAP_GAIN = 0.9  # A swap must shrink a weight to this share. Nearer to 1 decorrelates better, and takes longer.
_MOST_SWAPS = const(1500)
_MOST_NODES = const(3000)
_SWAPS_PER_SLICE = const(5)
_NODES_PER_SLICE = const(40)


class Lattice:
    """It takes the factors over, and changes them."""

    def __init__(self, upper: "Matrix", weights: list[float], floats: list[float]) -> None:
        self.weights = weights
        self._upper, self._whole = upper, [round(value) for value in floats]
        self._floats = [value - whole for value, whole in zip(floats, self._whole)]
        # Each decorrelated ambiguity's share in the original ones. These small whole numbers are exact as floats.
        self._basis = square_of_zeros(len(floats))
        for index, shares in enumerate(self._basis):
            shares[index] = 1

    def decorrelate(self) -> "Iterator[None]":
        """The search starts with the last ambiguity, so the best-known combinations are moved there."""
        upper, weights, at, swaps = self._upper, self.weights, 1, 0
        while at < len(weights) and swaps < _MOST_SWAPS:
            if self._reduce(at - 1, at):
                for earlier in range(at - 2, -1, -1):  # This only keeps the numbers small.
                    self._reduce(earlier, at)
            link = upper[at - 1][at]
            swapped = weights[at] + link * link * weights[at - 1]
            if swapped < _SWAP_GAIN * weights[at - 1]:
                self._swap(at, link, swapped)
                at, swaps = max(at - 1, 1), swaps + 1
                if not swaps % _SWAPS_PER_SLICE:
                    yield
            else:
                at += 1

    def search(self, satellites: int) -> "Generator[None, None, tuple[list[int], float] | None]":
        """The best integers, and the evidence for them. None if the search took too long."""
        size, weights, floats = len(self.weights), self.weights, self._floats
        walk = Walk(size)
        errors = zeros(size)
        while not walk.is_done:
            at = size - 1 - walk.depth
            if walk.has_descended:
                walk.start_at(floats[at] - dot(self._upper[at], errors, at + 1))
            errors[at] = walk.integers[walk.depth] - floats[at]
            walk.visit(weights[at])
            if not walk.nodes % _NODES_PER_SLICE:
                yield
        if not walk.best:
            return None
        integers = self._whole
        for share, shares in zip(reversed(walk.best), self._basis):
            integers = [total + share * int(each) for total, each in zip(integers, shares)]
        return integers, walk.evidence(weights, satellites)

    def _reduce(self, earlier: int, at: int) -> int:
        """An integer Gauss transformation."""
        multiple = round(self._upper[earlier][at])
        if multiple:
            for index in range(earlier + 1):
                row = self._upper[index]
                row[at] -= multiple * row[earlier]
            self._floats[earlier] += multiple * self._floats[at]
            add_scaled(self._basis[at], -multiple, self._basis[earlier], 0)
        return multiple

    def _swap(self, at: int, link: float, swapped: float) -> None:
        weights, before = self.weights, at - 1
        new_link = link * weights[before] / swapped
        weights[before], weights[at] = swapped, weights[before] * weights[at] / swapped
        first, second = self._upper[before], self._upper[at]
        add_scaled(first, -link, second, at + 1)
        add_scaled(second, new_link, first, at + 1)
        second[before], second[at], first[at] = 1.0, new_link, 1.0
        self._upper[before], self._upper[at] = second, first
        for row in self._upper[:before]:
            row[before], row[at] = row[at], row[before]
        self._floats[before], self._floats[at] = self._floats[at], self._floats[before]
        self._basis[before], self._basis[at] = self._basis[at], self._basis[before]


class Walk:
    """Schnorr and Euchner's walk: depth first, the nearest integer first, and only while the cost can matter.

    When it `has_descended`, tell it where that level's ambiguity lies with `start_at`. Then `visit` the node.
    At the end, `best` is empty if the walk took too long.
    """

    def __init__(self, size: int, most_nodes: int = _MOST_NODES) -> None:
        self.depth = self.nodes = 0
        self.has_descended, self.is_done = True, False
        self.integers = [0] * size
        self.best: list[int] = []
        self.best_cost = self._rival_cost = self._bound = 1e9
        self._most_nodes = most_nodes
        self._centres, self._costs, self._strides = zeros(size), zeros(size), [0] * size

    def start_at(self, centre: float) -> None:
        nearest = round(centre)
        self._centres[self.depth], self.integers[self.depth] = centre, nearest
        self._strides[self.depth] = 1 if centre > nearest else -1

    def miss(self) -> float:
        """How far the node's ambiguity lies beyond its integer."""
        return self._centres[self.depth] - self.integers[self.depth]

    def evidence(self, weights: list[float], satellites: int) -> float:
        """For `best`, against the stronger of its two rivals. The ambiguities are of so many satellites."""
        cost, discount = self.best_cost, FURTHER_BAND_DISCOUNT * (len(weights) - satellites)
        return min(against_chance(weights, cost) - discount, against_rival(len(weights), cost, self._rival_cost))

    def visit(self, weight: float, leaf_cost: float = 0.0) -> None:
        depth, miss = self.depth, self.miss()
        cost = self._costs[depth] + weight * miss * miss
        self.nodes += 1
        self.has_descended = False
        if cost >= self._bound:
            depth -= 1
        elif depth + 1 < len(self.integers):
            self.depth, self.has_descended, self._costs[depth + 1] = depth + 1, True, cost
            return
        elif cost + leaf_cost < self.best_cost:
            self.best, self.best_cost, self._rival_cost = self.integers[:], cost + leaf_cost, self.best_cost
            self._bound = min(self._rival_cost, harmless_cost(len(self.best), self.best_cost))
        else:
            self._rival_cost = min(self._rival_cost, cost + leaf_cost)
            self._bound = min(self._bound, self._rival_cost)
        if depth < 0 or self.nodes > self._most_nodes:
            self.is_done = True
            if depth >= 0:
                self.best = []
            return
        stride = self._strides[depth]
        self.integers[depth] += stride
        self.depth, self._strides[depth] = depth, -stride - (1 if stride > 0 else -1)
