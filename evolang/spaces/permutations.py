"""Permutations and tours, which like subsets can be built from components: here their links.

Such spaces have `desirability`, a number above 0 for each component; `components(genes)`, those of each genome; and
`construct(n, pick, rng)`, which makes n genomes one component at a time.
"""

import math
import zlib
from collections.abc import Callable, Iterator
from functools import cached_property, reduce
from typing import Any, TypeAlias

import attrs
import numpy as np

from evolang.spaces.discrete import Direct, indices
from evolang.spaces.geometries import GEOMETRIES, checked_coordinates, neighbours
from evolang.spaces.space import Array, Rng, positive_count, read_only
from evolang.spaces.structure import Label
from evolang.spaces.values import floats, reordered

# Given components, (builders, candidates), and which of them may be taken, it returns a column for each builder.
Pick: TypeAlias = Callable[[Array, Array, Rng], Array]

_FEW = 500  # places whose neighbours are sorted sooner than scipy's k-d tree is imported
_MOST_IN_A_TABLE = 22_360  # places, whose table takes 4 GB; run files depend on this number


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


@attrs.frozen(slots=False, repr=False, init=False, eq=False)
class Tour(Permutation):
    """The orders in which to visit some places and return, where `distances[i, j]` is the cost from i to j.

    Or give `coordinates`, a row for each place, and no table is held. Their `geometry` is "euclidean", "manhattan",
    "chebyshev", or one of TSPLIB's rounded types, such as "EUC_2D" and "GEO".

    The objective still says what a tour is worth. The distances guide ants, GRASP and `learn.two_opt`, and
    looking them up is no evaluation.

    >>> [2, 0, 1] in Tour([[0, 2, 9], [2, 0, 6], [9, 6, 0]])
    True
    >>> Tour(coordinates=[[0, 0], [3, 4], [3, 0]]).between(0, [1, 2])
    array([5., 3.])
    """

    _table: Any  # None if there are coordinates, and a label if a run file was opened without its distances
    coordinates: Array | None
    geometry: str | None

    def __init__(self, distances: Any = None, *, coordinates: Any = None, geometry: str = "euclidean") -> None:
        if (coordinates is None) == (distances is None):
            raise TypeError("A tour needs either coordinates or a table of distances, and not both.")
        if coordinates is not None:
            places = checked_coordinates(coordinates, geometry)
            self.__attrs_init__(len(places), None, places, geometry)
        elif geometry != "euclidean":
            raise TypeError("geometry= says how coordinates are measured, so a table of distances takes none.")
        else:
            table = _checked_table(distances)
            self.__attrs_init__(len(table), table, None, None)

    @classmethod
    def _parsed(cls, distances: Any, n: Any = None, checksum: Any = None) -> "Tour":
        """A run file holds the number of places and a checksum. The distances come as a table, or as a tour."""
        if isinstance(distances, Label):
            (tour := cls.__new__(cls)).__attrs_init__(n, distances, None, None)
            vars(tour)["_checksum"] = checksum
            return tour
        tour = distances if isinstance(distances, Tour) else cls(distances)
        if checksum is not None and checksum != tour._checksum:
            raise ValueError("these are not the distances that the run began with")
        return tour

    def between(self, a: Any, b: Any) -> Array:
        """The distances from the places `a` to the places `b`, which broadcast as in `distances[a, b]`."""
        if self.geometry is None:
            return np.asarray(self._table[a, b])
        found = GEOMETRIES[self.geometry].distance(self._axes.take(a, axis=1), self._axes.take(b, axis=1))
        return np.asarray(found * np.not_equal(a, b) if self.geometry == "GEO" else found)  # its formula gives 1

    def nearest(self, count: int) -> Array:
        """For each place a row of the `count` others that are nearest from it, or of all others, from near to far."""
        count = min(positive_count("count", count), self.n - 1)
        if count not in self._nearest:
            if self.geometry is not None and self.n > _FEW:
                found = neighbours(self._axes.T, self.geometry, count)
            else:
                found = np.empty((self.n, count), np.intp)
                for rows, distances in self._rows():
                    distances[np.arange(len(rows)), rows] = np.inf
                    found[rows] = distances.argsort(axis=1, kind="stable")[:, :count]
            self._nearest[count] = read_only(found)
        return self._nearest[count]

    @cached_property
    def distances(self) -> Array:
        """The whole table. From coordinates it is made on first use, and takes 8 n² bytes."""
        if self.geometry is None:
            return self._table  # type: ignore[no-any-return]
        if self.n > _MOST_IN_A_TABLE:
            raise ValueError(
                f"A table of the distances between {self.n:,} places would take {8e-9 * self.n**2:,.0f} GB. Ants and "
                "guided local search need one; recipes.tsp_memetic() and the tour's between(a, b) do not."
            )
        table = np.empty((self.n, self.n))
        for rows, distances in self._rows():
            table[rows] = distances
        return read_only(table)

    @cached_property
    def symmetric(self) -> bool:
        """Whether every link costs the same in both directions."""
        return self.geometry is not None or bool((self._table == self._table.T).all())

    @property
    def _symmetric(self) -> bool:  # type: ignore[override]
        return self.symmetric

    @cached_property
    def desirability(self) -> Array:
        return cheapness(self.distances.ravel())

    @cached_property
    def _axes(self) -> Array:
        assert self.coordinates is not None
        return np.ascontiguousarray(self.coordinates.T)

    @cached_property
    def _nearest(self) -> dict[int, Array]:
        return {}

    def _rows(self) -> Iterator[tuple[Array, Array]]:
        """The table, a few rows at a time."""
        places = np.arange(self.n)
        for rows in np.array_split(places, min(self.n, 1 + self.n**2 // 2**15)):
            yield rows, self.between(rows[:, None], places)

    def _lengths(self, genes: Array) -> Array:
        parts = np.array_split(genes, min(len(genes), genes.size // 2**14) + 1)  # that fit the cache
        return np.concatenate([self.between(part, np.roll(part, -1, axis=1)).sum(axis=1) for part in parts])

    @cached_property
    def _checksum(self) -> int:
        """Of the table wherever there can be one, so that a stored run goes on with either form of its distances."""
        if self.geometry is not None and self.n > _MOST_IN_A_TABLE:
            return zlib.crc32(self._axes.astype("<f8").tobytes() + self.geometry.encode())
        return reduce(lambda crc, part: zlib.crc32(part[1].astype("<f8").tobytes(), crc), self._rows(), 0)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Tour) and self.n == other.n and self._checksum == other._checksum)

    def __hash__(self) -> int:
        return hash(self.n)

    def __repr__(self) -> str:
        if self.geometry is not None:
            return f"Tour(<{self.n} places, {self.geometry}, checksum {zlib.crc32(self._axes.tobytes())}>)"
        return f"Tour(<{self.n} places, checksum {self._checksum}>)"


def _checked_table(distances: Any) -> Array:
    matrix = floats("Tour's square table of distances", distances)
    if matrix.ndim != 2 or not 0 < len(matrix) == matrix.shape[1]:
        raise ValueError(f"Tour needs a square table of distances, not one of shape {matrix.shape}.")
    if reordered(getattr(distances, "columns", None), getattr(distances, "index", None)) and matrix.trace():
        matrix = matrix.take(distances.columns.get_indexer(distances.index), axis=1)
    np.fill_diagonal(matrix, 0)
    if not (np.isfinite(matrix) & (matrix >= 0)).all():
        raise ValueError("Distances must be finite and at least 0. Give a missing link a large one.")
    return read_only(matrix)
