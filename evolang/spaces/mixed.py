"""Spaces side by side: a dict of them, or the two of a game."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Self, TypeAlias

import attrs
import numpy as np

from evolang.spaces.branches import Entries, OneOf, checked_entries, count, flattened
from evolang.spaces.discrete import Choice
from evolang.spaces.space import Array, Rng, Space
from evolang.spaces.values import is_blank

SpaceLike: TypeAlias = Space | Mapping[str, Any]


def as_space(space: SpaceLike) -> Space:
    """The space that a user's argument stands for."""
    if isinstance(space, Space):
        return space
    if isinstance(space, OneOf):
        raise TypeError("A OneOf is an entry of a dict, which names what is chosen: {'kernel': ev.OneOf(...)}.")
    if not isinstance(space, Mapping):
        raise TypeError(f"Expected a space such as ev.Real(-5, 5, dim=3), or a dict of them, not {space!r}.")
    if not space:
        raise ValueError("A dict space needs at least one entry.")
    entries = checked_entries(space)
    flat = tuple((name, e._choice if isinstance(e, OneOf) else e) for name, e in flattened(entries).items())
    return Conditional(flat, entries) if any(isinstance(entry, OneOf) for _, entry in entries) else Mixed(flat)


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
        return count(self._declared)

    @property
    def _declared(self) -> Entries:
        """The entries as they were given."""
        return self._entries

    def _unordered_choices(self) -> Space:
        return as_space({name: entry._unordered_choices() for name, entry in self._declared})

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
        if self._structures:
            return np.hstack([entry.rounded(part) for _, entry, part in self._each(genes)])
        whole = super().rounded(genes)  # a new array, if any entry snaps
        for name, entry in self._entries if self._snaps else ():
            if entry._snaps:
                whole[..., self._columns[name]] = entry.rounded(genes[..., self._columns[name]])
        return whole

    @cached_property
    def _snaps(self) -> bool:  # type: ignore[override]
        return any(entry._snaps for _, entry in self._entries)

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
        if not _is_named(point) or len(point) != len(self._columns) or set(point.keys()) != set(self._columns):
            raise ValueError(f"{point!r} is not a point here: it must be a dict of {list(self._columns)}.")
        return self.cast(np.concatenate([_encoded(name, e, point, exact=exact) for name, e in self._entries]))

    def __repr__(self) -> str:
        return repr(dict(self._declared))


def _is_named(point: Any) -> bool:
    return isinstance(point, Mapping) or (hasattr(point, "keys") and getattr(point, "ndim", 0) == 1)  # or a series


def _encoded(name: str, entry: Space, point: Any, *, exact: bool) -> Array:
    try:
        return entry.encode(point[name], exact=exact)
    except ValueError as error:
        raise type(error)(f"In {name!r}: {error}") from None


@attrs.frozen(slots=False, repr=False)
class Conditional(Mixed):
    """A dict with a `OneOf`. Its entries are flat: a choice for each `OneOf`, and every variable under any option.

    So operators vary it as any other dict. The genes of an inactive variable stay in the genome, and count for nothing.
    """

    _nested: Entries
    _snaps = True

    @property
    def _declared(self) -> Entries:
        return self._nested

    def _in_units(self, units: Array) -> Self:
        return type(self)(Mixed(self._entries)._in_units(units)._entries, self._nested)

    @cached_property
    def _resting(self) -> dict[str, Array]:
        """For each variable under an option, the genome that stands in while it is inactive."""
        always = dict(self._nested)
        return {name: middle(entry) for name, entry in self._entries if name not in always}

    def _active(self, genes: Array) -> dict[str, Array]:
        """In which rows each of those variables is active."""
        active = {name: np.zeros(len(genes), bool) for name in self._resting}
        waiting = [(self._nested, np.ones(len(genes), bool))]
        for entries, rows in waiting:
            for name, entry in entries:
                if name in active:
                    active[name] |= rows
                if isinstance(entry, OneOf) and rows.any():
                    chosen = entry._choice._canonical(genes[:, self._columns[name]].astype(float))[:, 0]
                    waiting += [(own, rows & (chosen == i)) for i, (_, own) in enumerate(entry._options) if own]
        return active

    def _at_rest(self, genes: Array) -> Array:
        """The same points, with one genome for all that differ only in what is inactive."""
        genes = genes.copy()
        rows = genes.reshape(-1, self.length)
        for name, active in self._active(rows).items():
            rows[~active, self._columns[name]] = self._resting[name]
        return genes

    def rounded(self, genes: Array) -> Array:
        return self._at_rest(super().rounded(genes))

    def _canonical(self, genes: Array) -> Array:
        return super()._canonical(self._at_rest(genes))

    def _features(self, genes: Array) -> tuple[Array, Array]:
        return super()._features(self._at_rest(genes))

    def sizes(self, genes: Array) -> Array:
        active = self._active(genes)
        return np.asarray(sum(entry.sizes(part) * active.get(name, 1) for name, entry, part in self._each(genes)))

    def decode(self, genes: Array) -> Any:
        columns = super().decode(self._at_rest(genes))
        for name, active in self._active(genes).items():
            mask = np.zeros(columns[name].shape, bool)
            mask[~active] = True
            columns[name] = np.ma.MaskedArray(np.asarray(columns[name]), mask)
        return columns

    def _split(self, points: Any) -> list[Any]:
        rows = super()._split({name: _unmasked(entry, points[name]) for name, entry in self._entries})
        for name in self._resting:
            for row in np.argwhere(np.ma.getmaskarray(points[name]).all(axis=tuple(range(1, points[name].ndim)))):
                del rows[row[0]][name]
        return rows

    def _names(self, point: Any, entries: Entries) -> Iterator[str]:
        """Those that the options chosen in a point call for."""
        for name, entry in entries:
            if name not in point.keys():  # noqa: SIM118  # it may be a series
                raise ValueError(f"{point!r} is not a point here: it needs {name!r}.")
            yield name
            if isinstance(entry, OneOf):
                chosen = int(_encoded(name, entry._choice, point, exact=True)[0])
                yield from self._names(point, entry._options[chosen][1])

    def _record(self, point: Any) -> Any:
        names = set(self._names(point, self._nested))
        return {name: entry._record(point[name]) for name, entry in self._entries if name in names}

    def encode(self, point: Any, *, exact: bool = False) -> Array:
        """An inactive variable may be left out or blank. Unless `exact`, a value for it is passed over."""
        if not _is_named(point) or not set(point.keys()) <= self._columns.keys():
            raise ValueError(f"{point!r} is not a point here: it must be a dict with names of {list(self._columns)}.")
        names = set(self._names(point, self._nested))
        for name in sorted(set(point.keys()) - names) if exact else ():
            if not is_blank(point[name]):
                raise ValueError(f"{point!r} is not a point here: its options have no {name!r}. Leave that out.")
        parts = [_encoded(n, e, point, exact=exact) if n in names else self._resting[n] for n, e in self._entries]
        return self.cast(np.concatenate(parts))


def middle(space: Space) -> Array:
    """One fixed genome: for numbers the middle of each range, or without one the nearest to 0."""
    if space.genome != "numbers":
        return np.asarray(space.sample(1, np.random.default_rng(0))[0])
    low, high = (np.where(space.bounded, limit, 0.0) for limit in (space.low, space.high))
    return np.asarray(space.rounded(((low + high) / 2).clip(space.low, space.high)[None])[0])


def _unmasked(entry: Space, column: Any) -> Any:
    if not isinstance(column, np.ma.MaskedArray):
        return column
    return column.data.view(type(entry._array)) if isinstance(entry, Choice) else column.data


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

    def _unordered_choices(self) -> Space:
        return Sides(self.first._unordered_choices(), self.second._unordered_choices())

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
