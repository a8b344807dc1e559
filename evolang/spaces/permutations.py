"""Permutations and tours, which like subsets can be built from components: here their links.

Such spaces have `desirability`, a number above 0 for each component; `components(genes)`, those of each genome; and
`construct(n, pick, rng)`, which makes n genomes one component at a time.
"""

import math
import zlib
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import attrs
import numpy as np

from evolang.spaces.discrete import Direct, indices
from evolang.spaces.space import Array, Rng, read_only
from evolang.spaces.structure import Label
from evolang.spaces.values import floats, reordered

# Given components, (builders, candidates), and which of them may be taken, it returns a column for each builder.
Pick: TypeAlias = Callable[[Array, Array, Rng], Array]


def cheapness(cost: Array) -> Array:
    """1 / cost. What is free counts as half as dear as the cheapest that is not."""
    return np.asarray(1 / np.maximum(cost, cost[cost > 0].min() / 2 if (cost > 0).any() else 1))


@attrs.frozen(slots=False, repr=False)
class Permutation(Direct):
    """The orderings of 0 to n - 1.

    >>> [2, 0, 1] in Permutation(3), [2, 2, 1] in Permutation(3)
    (True, False)
    """

    genome = "permutation"
    _symmetric = False  # whether a link is the same component in both directions

    @property
    def size(self) -> float:
        return math.factorial(self.n)

    def _limits(self) -> tuple[Array, Array, Array]:
        return indices(self.n, self.n)

    def cast(self, numbers: Array) -> Array:
        """Each number's rank in its row: a permutation stays itself, and any floats act as random keys."""
        return numbers.argsort(axis=1, kind="stable").argsort(axis=1)

    def encode(self, point: Any, *, exact: bool = False) -> Array:
        row = self._numbers(point, (self.n,))
        if (np.sort(row) != np.arange(self.n)).any():
            raise self._outside(point, f"it must hold each of 0 to {self.n - 1} once")
        return row.astype(np.intp)

    @cached_property
    def desirability(self) -> Array:
        return np.ones(self.n * self.n)

    def _links(self, a: Array, b: Array) -> Array:
        return np.asarray(np.minimum(a, b) * self.n + np.maximum(a, b) if self._symmetric else a * self.n + b)

    def components(self, genes: Array) -> list[Array]:
        return list(self._links(genes, np.roll(genes, -1, axis=1)))

    def construct(self, n: int, pick: Pick, rng: Rng) -> Array:
        tours, free, rows = np.empty((n, self.n), np.intp), np.ones((n, self.n), bool), np.arange(n)
        links, here = self._links(*np.ogrid[: self.n, : self.n]), rng.integers(self.n, size=n)
        for place in range(self.n):
            tours[:, place] = here = pick(links[here], free, rng) if place else here
            free[rows, here] = False
        return tours


@attrs.frozen(slots=False, repr=False, init=False)
class Tour(Permutation):
    """The orders in which to visit some places and return, where `distances[i, j]` is the cost from i to j.

    The objective still says what a tour is worth. The distances guide ants, GRASP and `learn.two_opt`, and
    looking them up is no evaluation.

    >>> [2, 0, 1] in Tour([[0, 2, 9], [2, 0, 6], [9, 6, 0]])
    True
    """

    distances: Array = attrs.field(eq=False)
    _checksum: int

    def __init__(self, distances: Any) -> None:
        matrix = floats("Tour's square table of distances", distances)
        if matrix.ndim != 2 or not 0 < len(matrix) == matrix.shape[1]:
            raise ValueError(f"Tour needs a square table of distances, not one of shape {matrix.shape}.")
        if reordered(getattr(distances, "columns", None), getattr(distances, "index", None)) and matrix.trace():
            matrix = matrix.take(distances.columns.get_indexer(distances.index), axis=1)
        np.fill_diagonal(matrix, 0)
        if not (np.isfinite(matrix) & (matrix >= 0)).all():
            raise ValueError("Distances must be finite and at least 0. Give a missing link a large one.")
        self.__attrs_init__(len(matrix), read_only(matrix), zlib.crc32(matrix.astype("<f8").tobytes()))

    @classmethod
    def _parsed(cls, distances: Any, n: Any = None, checksum: Any = None) -> "Tour":
        """A run file holds the number of places and a checksum, but not the distances."""
        if isinstance(distances, Label):
            (tour := cls.__new__(cls)).__attrs_init__(n, distances, checksum)  # type: ignore[arg-type]
        elif checksum not in (None, (tour := cls(distances))._checksum):
            raise ValueError("these are not the distances that the run began with")
        return tour

    @cached_property
    def _symmetric(self) -> bool:  # type: ignore[override]
        return bool((self.distances == self.distances.T).all())

    @cached_property
    def desirability(self) -> Array:
        return cheapness(self.distances.ravel())

    def __repr__(self) -> str:
        return f"Tour(<{self.n} places, checksum {self._checksum}>)"
