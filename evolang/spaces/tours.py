"""Permutations that are round trips with known distances."""

import zlib
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from evolang.spaces.components import cheapness
from evolang.spaces.discrete import Permutation
from evolang.spaces.space import Array, read_only
from evolang.spaces.structure import Label
from evolang.spaces.values import floats, reordered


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
    def _symmetric(self) -> bool:
        return bool((self.distances == self.distances.T).all())

    @cached_property
    def appeal(self) -> Array:
        return cheapness(self.distances.ravel())

    def __repr__(self) -> str:
        return f"Tour(<{self.n} places, checksum {self._checksum}>)"
