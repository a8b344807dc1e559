"""Bit strings and unordered choices."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from evolang.spaces.options import Admitted, array_of, declared, index_of, listed
from evolang.spaces.space import Array, Rng, Space, held
from evolang.spaces.values import is_listed, items_of


def indices(length: int, count: int) -> tuple[Array, Array, Array]:
    """The limits of genes that each hold one of 0 to count - 1."""
    return np.full(length, -0.5), np.full(length, count - 0.5), np.ones(length, bool)


def _n(n: int) -> int:
    return held("The length n", n)


def _dim(dim: int | None) -> int | None:
    return None if dim is None else held("dim", dim)


class BitString(Space):
    """A space whose genome is bits."""

    genome = "bits"

    def _limits(self) -> tuple[Array, Array, Array]:
        return indices(self.length, 2)

    def sample(self, n: int, rng: Rng) -> Array:
        return rng.integers(0, 2, (n, self.length), dtype=bool)

    def cast(self, numbers: Array) -> Array:
        return numbers > 0.5


@attrs.frozen(slots=False, repr=False)
class Direct(Space):
    """A space whose points are its genomes, of `n` genes."""

    n: int = attrs.field(converter=_n)

    @property
    def _length(self) -> int:
        return self.n

    def decode(self, genes: Array) -> Any:
        return genes.copy()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.n})"


@attrs.frozen(slots=False, repr=False)
class Bits(Direct, BitString):
    """`n` bits. The objective gets an array of `bool`.

    >>> [True, False, True] in Bits(3)
    True
    """

    _separable = True

    @property
    def size(self) -> float:
        return 1 << self.n

    def encode(self, point: Any, *, exact: bool = False) -> Array:
        row = self._numbers(point, (self.n,))
        if ((row != 0) & (row != 1)).any():
            raise self._outside(point, "each bit must be 0 or 1")
        return row.astype(bool)

    def part(self, variables: Sequence[int]) -> tuple[Space, Array]:
        return Bits(len(variables)), np.array(variables)


@attrs.frozen(slots=False, repr=False)
class Choice(Space):
    """One of some unordered options, or `dim` of them. The objective gets the very objects given here.

    numpy's functions work on an array of options that are all numbers.

    >>> "7075" in Choice(["2024", "7075"])
    True
    """

    options: tuple[Any, ...] = attrs.field(converter=declared, hash=False)
    dim: int | None = attrs.field(default=None, converter=_dim)
    kinds = frozenset({"choice"})
    _separable = True

    @classmethod
    def _parsed(cls, options: Any, dim: int | None = None) -> "Choice":
        """A run file may have spaces among its options."""
        return cls(Admitted(listed(options)), dim)

    @property
    def _length(self) -> int:
        return self.dim or 1

    @property
    def size(self) -> float:
        return int(len(self.options) ** self.length)

    def _limits(self) -> tuple[Array, Array, Array]:
        return indices(self.dim or 1, len(self.options))

    @cached_property
    def _objects(self) -> Array:
        return np.fromiter(self.options, object)

    @cached_property
    def _array(self) -> Array:
        return array_of(self.options)

    @cached_property
    def _by_value(self) -> dict[Any, Any]:
        return dict(zip(self._array.tolist(), self.options, strict=True))

    def _canonical(self, genes: Array) -> Array:
        return self.rounded(genes).astype(np.intp)

    def decode(self, genes: Array) -> Any:
        points = self._array[self._canonical(genes)]
        return points[:, 0] if self.dim is None else points

    def _split(self, points: Any) -> list[Any]:
        if self.dim is None and points.dtype != object:
            return [self._by_value[value] for value in points.tolist()]
        return super()._split(points)

    def encode(self, point: Any, *, exact: bool = False) -> Array:
        if self.dim is None:
            return np.array([self._index(point)], float)
        if not is_listed(point) or len(point) != self.dim:
            raise self._outside(point, f"it must be a list of {self.dim} options")
        return np.array([self._index(value) for value in items_of(point)], float)

    def part(self, variables: Sequence[int]) -> tuple[Space, Array]:
        return Choice(Admitted(self.options), len(variables)), np.array(variables)

    def _index(self, value: Any) -> int:
        if (index := index_of(value, self.options)) is None:
            raise self._outside(value, "it is none of the options")
        return index

    def __repr__(self) -> str:
        return f"Choice({list(self.options)!r}{'' if self.dim is None else f', dim={self.dim}'})"
