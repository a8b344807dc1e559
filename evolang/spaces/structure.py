"""Spaces whose genome is one structure of any size: a tree, a list, a graph."""

import math
import zlib
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from evolang.spaces.space import Array, Rng, Space

_BUCKETS = 128  # for distances, a structure's parts are hashed into so many numbers


def objects(items: Sequence[Any]) -> Array:
    """A flat array of these very items, even if they are sequences."""
    return np.fromiter(items, object, len(items))


def column(genes: Sequence[Any]) -> Array:
    """Genomes of one gene each."""
    return objects(genes)[:, None]


def genewise(change: Callable[[Any], Any], x: Array) -> Array:
    return column([change(gene) for gene in x[:, 0].tolist()])


def anyone(items: Sequence[Any], rng: Rng) -> Any:
    return items[int(rng.random() * len(items))]


def between(least: int, most: int, rng: Rng) -> int:
    return least + int(rng.random() * (most - least + 1))


def is_table(given: Any) -> bool:
    """Whether it has named columns: a dict or a data frame, but not a lone column with an index."""
    return hasattr(given, "keys") and getattr(given, "ndim", 2) == 2


def are_twins(made: Any, parent: Any) -> bool:
    """Whether what a user's crossover made is two children. A genome may be a tuple of two itself."""
    if type(made) is not tuple or len(made) != 2:
        return False
    return type(parent) is not tuple or all(type(p) is tuple for p in made) > any(type(p) is tuple for p in parent)


class OverLimit(ValueError):
    """A structure is well formed, but too large or too small for its space."""


class Structure(Space):
    """Its single gene is nested tuples of numbers and text, so it can be shared, compared and stored as it is.

    An operator whose child would break one of the space's limits gives back the parent.
    """

    size: float = math.inf
    _structures = 1

    @abstractmethod
    def _random(self, rng: Rng) -> Any:
        """A random gene."""

    @abstractmethod
    def _shown(self, gene: Any) -> Any:
        """The point of a gene."""

    @abstractmethod
    def _read(self, point: Any) -> Any:
        """The gene of a point as a user writes it. It raises ValueError with the cause if there is none."""

    def _extent(self, gene: Any) -> int:
        """The size that parsimony counts."""
        return len(gene)

    def _parts(self, gene: Any) -> Iterable[tuple[Hashable, float]]:
        """What two structures can have in common, each with an amount."""
        return ((part, 1.0) for part in gene)

    @property
    def unordered(self) -> Array:
        return np.ones(1, bool)

    def _limits(self) -> tuple[Array, Array, Array]:
        return np.zeros(1), np.ones(1), np.zeros(1, bool)

    def sample(self, n: int, rng: Rng) -> Array:
        return column([self._random(rng) for _ in range(n)])

    def from_unit(self, unit: Array) -> Array:
        return column([self._random(np.random.default_rng(int(place * 2**53))) for place in unit[:, 0]])

    def cast(self, numbers: Array) -> Array:
        return numbers.astype(object, copy=False)

    def decode(self, genes: Array) -> Any:
        return objects([self._shown(gene) for gene in genes[:, 0].tolist()])

    def encode(self, point: Any, *, exact: bool = False) -> Array:
        if isinstance(point, Point) and (point._space is self or point._space == self) and not point._edited():
            return objects([point._gene])
        try:
            return objects([self._read(point._written() if isinstance(point, Point) else point)])
        except ValueError as error:
            kind = OverLimit if isinstance(error, OverLimit) else ValueError
            raise kind(*self._outside(point, str(error).rstrip(".")).args) from None

    def _record(self, point: Any) -> Any:
        return point._written() if isinstance(point, Point) else point

    def sizes(self, genes: Array) -> Array:
        return np.fromiter(map(self._extent, genes[:, 0].tolist()), np.intp, len(genes))

    def _features(self, genes: Array) -> tuple[Array, Array]:
        """Directions, whose distance is 0 for the same parts and about 1 for none in common."""
        numbers = np.zeros((len(genes), _BUCKETS))
        for row, gene in zip(numbers, genes[:, 0].tolist(), strict=True):
            for part, amount in self._parts(gene):
                code = zlib.crc32(repr(part).encode(errors="replace"))
                row[code % _BUCKETS] += amount if code & 1 << 20 else -amount
        numbers /= np.sqrt(2 * np.vecdot(numbers, numbers) + 1e-300)[:, None]
        return numbers, np.empty((len(genes), 0))

    def _measured(self, columns: int) -> int:
        return columns - _BUCKETS + 1


class Varied(Structure):
    """A structure that brings its own mutation and crossover."""

    genome = "custom"

    @abstractmethod
    def mutated(self, gene: Any, rng: Rng) -> Any:
        """A small change."""

    @abstractmethod
    def crossed(self, a: Any, b: Any, rng: Rng) -> tuple[Any, Any]:
        """Two children."""


class Point:
    """A point that is no plain data. It keeps its gene, so that it can be given back to its space."""

    _space: Any
    _gene: Any
    _editable = False

    def __init__(self, space: Space, gene: Any) -> None:
        self._space, self._gene = space, gene

    def _written(self) -> Any:
        """As plain data, for a table of trials."""
        return str(self)

    def _edited(self) -> bool:
        """Whether the user has changed a part of it."""
        return self._editable and repr(self._written()) != repr(self._space._shown(self._gene)._written())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Point) and self._gene == other._gene

    def __hash__(self) -> int:
        return hash(self._gene)

    def __repr__(self) -> str:
        return str(self)


class Text(str, Point):
    """A point that is text."""

    def __new__(cls, space: Space, gene: Any, text: str) -> "Text":
        return super().__new__(cls, text)

    def __init__(self, space: Space, gene: Any, text: str) -> None:
        Point.__init__(self, space, gene)

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self._space, self._gene, str(self)


def function_or_label(name: str, value: Any) -> None:
    """A run file that is opened without its functions has their labels in their places."""
    if not (value is None or callable(value)):
        raise TypeError(f"{name} must be a function, not {value!r}.")


class Label(str):
    """Stands for something of the user's that a run file names, and nobody has supplied."""

    __slots__ = ()

    def __call__(self, *given: Any) -> Any:
        raise TypeError(f"This needs your function {self}. Give it to Run.open as names={{{str(self)!r}: ...}}.")


def supplied(function: Any) -> bool:
    return function is not None and not isinstance(function, Label)
