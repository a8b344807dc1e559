"""Spaces side by side: a dict of them, or the two of a game."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Self, TypeAlias

import attrs
import numpy as np

from evolang.spaces.space import Array, Rng, Space

SpaceLike: TypeAlias = Space | Mapping[str, Any]


def as_space(space: SpaceLike) -> Space:
    """The space that a user's argument stands for."""
    if isinstance(space, Space):
        return space
    if not isinstance(space, Mapping):
        raise TypeError(f"Expected a space such as ev.Real(-5, 5, dim=3), or a dict of them, not {space!r}.")
    if not space:
        raise ValueError("A dict space needs at least one entry.")
    for name, entry in space.items():
        if not isinstance(name, str) or not isinstance(entry, Space) or isinstance(entry, Mixed):
            raise TypeError(
                f"A dict space maps names to spaces, such as 'span': ev.Real(8, 14), not {name!r}: {entry!r}."
            )
    return Mixed(tuple(space.items()))


@attrs.frozen(slots=False, repr=False)
class Mixed(Space):
    """Named spaces side by side in one array: of floats, of bits if all are bits, of objects if any is a structure."""

    _entries: tuple[tuple[str, Space], ...]

    @cached_property
    def genome(self) -> str:
        return "parts" if self._structures else "bits" if self.kinds == {"bits"} else "numbers"

    @cached_property
    def _structures(self) -> int:
        return sum(entry._structures for _, entry in self._entries)

    @property
    def _storable(self) -> bool:
        return all(entry._storable for _, entry in self._entries)

    @cached_property
    def kinds(self) -> frozenset[str]:
        return frozenset().union(*(entry.kinds for _, entry in self._entries))

    @property
    def size(self) -> float:
        sizes = [entry.size for _, entry in self._entries]
        return math.inf if math.inf in sizes else math.prod(sizes)

    @property
    def _length(self) -> int:
        return sum(entry.length for _, entry in self._entries)

    @property
    def _vast(self) -> bool:
        return super()._vast or any(entry._vast for _, entry in self._entries)

    @cached_property
    def _columns(self) -> dict[str, slice]:
        """Where each entry's genes lie."""
        ends = np.cumsum([entry.length for _, entry in self._entries]).tolist()
        return {name: slice(end - e.length, end) for (name, e), end in zip(self._entries, ends, strict=True)}

    @cached_property
    def unordered(self) -> Array:
        return np.concatenate([entry.unordered for _, entry in self._entries])

    @cached_property
    def logarithmic(self) -> Array:
        return np.concatenate([entry.logarithmic for _, entry in self._entries])

    @cached_property
    def _units(self) -> Array:
        return np.concatenate([entry._units for _, entry in self._entries])

    def _in_units(self, units: Array) -> Self:
        return type(self)(tuple((name, e._in_units(units[self._columns[name]])) for name, e in self._entries))

    @property
    def variables(self) -> Sequence[int | str]:
        return list(self._columns)

    def part(self, variables: Sequence[int]) -> tuple[Space, Array]:
        """A single entry is its own space."""
        entries = [self._entries[i] for i in variables]
        columns = np.concatenate([np.arange(self.length)[self._columns[name]] for name, _ in entries])
        return entries[0][1] if len(entries) == 1 else Mixed(tuple(entries)), columns

    def _features(self, genes: Array) -> tuple[Array, Array]:
        numbers, labels = zip(*(entry._features(part) for _, entry, part in self._each(genes)), strict=True)
        return np.hstack(numbers), np.hstack(labels)

    def _measured(self, columns: int) -> int:
        return columns + sum(entry._measured(0) for _, entry in self._entries)

    def sizes(self, genes: Array) -> Array:
        return np.asarray(sum(entry.sizes(part) for _, entry, part in self._each(genes)))

    def _limits(self) -> tuple[Array, Array, Array]:
        low, high, whole = zip(*(entry._limits() for _, entry in self._entries), strict=True)
        return np.concatenate(low), np.concatenate(high), np.concatenate(whole)

    def _each(self, genes: Array) -> Iterator[tuple[str, Space, Array]]:
        for name, entry in self._entries:
            yield name, entry, entry.cast(genes[:, self._columns[name]])

    def cast(self, numbers: Array) -> Array:
        if self.genome == "bits":
            return numbers > 0.5
        return numbers.astype(object if self._structures else float, copy=False)

    def rounded(self, genes: Array) -> Array:
        if not self._structures:
            return super().rounded(genes)
        return np.hstack([entry.rounded(part) for _, entry, part in self._each(genes)])

    def from_unit(self, unit: Array) -> Array:
        parts = [entry.from_unit(unit[:, self._columns[name]]) for name, entry in self._entries]
        return self.cast(np.hstack(parts))

    def sample(self, n: int, rng: Rng) -> Array:
        return self.cast(np.hstack([entry.sample(n, rng) for _, entry in self._entries]))

    def _canonical(self, genes: Array) -> Array:
        return np.hstack([entry._canonical(part) for _, entry, part in self._each(genes)])

    def decode(self, genes: Array) -> Any:
        return {name: entry.decode(part) for name, entry, part in self._each(genes)}

    def _split(self, points: Any) -> list[Any]:
        columns = [entry._split(points[name]) for name, entry in self._entries]
        return [dict(zip(self._columns, values, strict=True)) for values in zip(*columns, strict=True)]

    def _record(self, point: Any) -> Any:
        return {name: entry._record(point[name]) for name, entry in self._entries}

    def encode(self, point: Any, *, exact: bool = False) -> Array:
        named = isinstance(point, Mapping) or (hasattr(point, "keys") and getattr(point, "ndim", 0) == 1)  # or a series
        if not named or len(point) != len(self._columns) or set(point.keys()) != set(self._columns):
            raise ValueError(f"{point!r} is not a point here: it must be a dict of {list(self._columns)}.")
        parts = []
        for name, entry in self._entries:
            try:
                parts.append(entry.encode(point[name], exact=exact))
            except ValueError as error:
                raise type(error)(f"In {name!r}: {error}") from None
        return self.cast(np.concatenate(parts))

    def __repr__(self) -> str:
        return repr(dict(self._entries))


class Sides(Mixed):
    """The spaces of a game's two populations. A point is a match: a pair with one player from each.

    >>> import evolang as ev
    >>> (3, [True, False]) in Sides(ev.Integer(0, 5), ev.Bits(2))
    True
    """

    def __init__(self, first: SpaceLike, second: SpaceLike) -> None:
        if isinstance(first, Sides) or isinstance(second, Sides):
            raise TypeError("A game has two sides, so one of them cannot be Sides itself.")
        super().__init__((("first", as_space(first)), ("second", as_space(second))))

    @property
    def first(self) -> Space:
        return self._entries[0][1]

    @property
    def second(self) -> Space:
        return self._entries[1][1]

    def _paired(self, first: Array, second: Array) -> Array:
        """The genomes of matches between these players."""
        return self.cast(np.hstack([first, second]))

    def decode(self, genes: Array) -> Any:
        return tuple(super().decode(genes).values())

    def _split(self, points: Any) -> list[Any]:
        return list(zip(self.first._split(points[0]), self.second._split(points[1]), strict=True))

    def _record(self, point: Any) -> Any:
        return self.first._record(point[0]), self.second._record(point[1])

    def encode(self, point: Any, *, exact: bool = False) -> Array:
        if not isinstance(point, tuple | list) or len(point) != 2:
            raise self._outside(point, "it must be a pair")
        return super().encode(dict(zip(self._columns, point, strict=True)), exact=exact)

    def __repr__(self) -> str:
        return f"Sides({self.first!r}, {self.second!r})"
