"""Bit strings and choices."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from evolang.spaces.options import Admitted, all_numbers, array_of, by_size, declared, index_of, listed
from evolang.spaces.space import Array, Rng, Space, checked_dim, held, shape_of
from evolang.spaces.values import is_listed, items_of


def indices(length: int, count: int) -> tuple[Array, Array, Array]:
    """The limits of genes that each hold one of 0 to count - 1."""
    return np.full(length, -0.5), np.full(length, count - 0.5), np.ones(length, bool)


def _n(n: int) -> int:
    return held("The length n", n)


class BitString(Space):
    """A space whose genome is bits."""

    genome = "bits"

    def _limits(self) -> tuple[Array, Array, Array]:
        return indices(self.length, 2)

    def sample(self, n: int, rng: Rng) -> Array:
        words = rng.integers(2**32, size=-(-n * self.length // 32), dtype=np.uint32)  # five times as fast as bools
        bits = np.unpackbits(words.view(np.uint8), count=n * self.length, bitorder="little")
        return bits.view(bool).reshape(n, self.length)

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

    def _shown(self, genes: Array) -> Any:
        return genes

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
    """One of some options, or `dim` of them. The objective gets the very objects given here.

    If it is `ordered`, neighbouring options count as near and it is searched as an integer. Options that are all
    numbers are ordered, by size, unless `ordered=False`. numpy's functions work on an array of such options.

    >>> "7075" in Choice(["2024", "7075"]), Choice([12, 16, 20]).ordered
    (True, True)
    """

    options: tuple[Any, ...] = attrs.field(converter=declared, hash=False)
    dim: Any = attrs.field(default=None, converter=checked_dim)
    ordered: bool | None = attrs.field(default=None, kw_only=True)
    _separable = True
    _declared_kind = "choice"

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.ordered, bool | np.bool_ | None):
            raise ValueError(f"ordered must be True or False, not {self.ordered!r}.")
        object.__setattr__(self, "ordered", all_numbers(self.options) if self.ordered is None else bool(self.ordered))

    @classmethod
    def _parsed(cls, options: Any, dim: Any = None, *, ordered: bool = False) -> "Choice":
        """A run file may have spaces among its options, and says so if they are ordered."""
        return cls(Admitted(listed(options)), dim, ordered=ordered)

    def _unordered_choices(self) -> Space:
        return self._parsed(self.options, self.dim) if self.ordered else self

    @cached_property
    def kinds(self) -> frozenset[str]:
        return frozenset({"integer" if self.ordered else "choice"})

    @property
    def _shape(self) -> tuple[int, ...]:
        return shape_of(self.dim)

    @property
    def _length(self) -> int:
        return math.prod(self._shape)

    @property
    def size(self) -> float:
        return int(len(self.options) ** self.length)

    def _limits(self) -> tuple[Array, Array, Array]:
        return indices(self.length, len(self.options))

    @cached_property
    def _objects(self) -> Array:
        return np.fromiter(self.options, object)

    @cached_property
    def _array(self) -> Array:
        return array_of(self.options)

    @cached_property
    def _by_value(self) -> dict[Any, Any]:
        return dict(zip(self._array.tolist(), self.options, strict=True))

    @cached_property
    def _order(self) -> Array | None:
        """The index of the option that each value of a gene stands for, unless that is the value itself."""
        return by_size(self.options) if self.ordered else None

    def _canonical(self, genes: Array) -> Array:
        places = self.rounded(genes).astype(np.intp)
        return places if self._order is None else self._order[places]

    def _features(self, genes: Array) -> tuple[Array, Array]:
        if not self.ordered:
            return super()._features(genes)
        return self.rounded(genes) / self.span, np.empty((len(genes), 0))

    def decode(self, genes: Array) -> Any:
        return self._array[self._canonical(genes).reshape(len(genes), *self._shape)]

    def _split(self, points: Any) -> list[Any]:
        if self.dim is None and points.dtype != object:
            return [self._by_value[value] for value in points.tolist()]
        return super()._split(points)

    def encode(self, point: Any, *, exact: bool = False) -> Array:
        values = [point]
        for count in self._shape:
            if not all(is_listed(row) and len(row) == count for row in values):
                raise self._outside(point, f"it must be a list of {' × '.join(map(str, self._shape))} options")
            values = [value for row in values for value in items_of(row)]
        found = np.array([self._index(value) for value in values])
        return (found if self._order is None else self._order.argsort()[found]).astype(float)

    def part(self, variables: Sequence[int]) -> tuple[Space, Array]:
        return Choice(Admitted(self.options), len(variables), ordered=self.ordered), np.array(variables)

    def _index(self, value: Any) -> int:
        if (index := index_of(value, self.options)) is None:
            raise self._outside(value, "it is none of the options")
        return index

    def __repr__(self) -> str:
        dim = "" if self.dim is None else f", dim={self.dim}"
        return f"Choice({list(self.options)!r}{dim}{', ordered=True' * bool(self.ordered)})"
