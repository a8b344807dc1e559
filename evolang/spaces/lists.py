"""Lists whose length varies."""

from collections.abc import Hashable, Iterable
from functools import cached_property
from numbers import Integral
from typing import Any

import attrs
import numpy as np

from evolang.spaces.mixed import as_space
from evolang.spaces.space import Array, Rng, Space, positive_count
from evolang.spaces.structure import OverLimit, Structure, between, objects

_TRIES = 100  # to draw a list of distinct items


class Listing(Structure):
    """A gene is the genomes of its items, end to end in one tuple."""

    kind = "list"
    item: Space
    shortest: int
    longest: int
    distinct = False

    def __attrs_post_init__(self) -> None:
        positive_count("longest", self.longest)
        if not isinstance(self.shortest, Integral) or not 0 <= self.shortest <= self.longest:
            raise ValueError(f"shortest must be a whole number from 0 to {self.longest}, not {self.shortest!r}.")
        if self.distinct and self.item.size < self.shortest:
            raise ValueError(f"{self.item!r} has too few points for {self.shortest} distinct items.")

    @cached_property
    def width(self) -> int:
        return self.item.length

    @property
    def storable(self) -> bool:
        return self.item.storable

    def flat(self, genes: Array) -> tuple[Any, ...]:
        """The gene that holds these items."""
        return tuple(self.item.rounded(genes).ravel().tolist())

    def items(self, gene: tuple[Any, ...]) -> Array:
        """The genomes of a gene's items."""
        cells = objects(gene) if self.item.structures else np.array(gene, float)
        return self.item.from_numbers(cells.reshape(-1, self.width))

    def _unique(self, gene: tuple[Any, ...]) -> tuple[Any, ...]:
        if not (self.distinct and gene):
            return gene
        items = self.items(gene)
        first_rows = {key: row for row, key in reversed(list(enumerate(self.item.keys(items))))}
        return self.flat(items[sorted(first_rows.values())])

    def kept(self, gene: tuple[Any, ...], parent: Any) -> Any:
        """The gene without duplicates if those are forbidden; or the parent, if its length is not allowed."""
        gene = self._unique(gene)
        return gene if self.shortest <= self.extent(gene) <= self.longest else parent

    def drawn(self, length: int, rng: Rng) -> tuple[Any, ...]:
        """So many random items, less their duplicates."""
        gene: tuple[Any, ...] = ()
        for _ in range(_TRIES):
            gene = self._unique(gene + self.flat(self.item.sample(length, rng)))[: length * self.width]
            if self.extent(gene) >= self.shortest:
                return gene
        raise ValueError(f"No {self.shortest} distinct items of {self.item!r} were found.")

    def random(self, rng: Rng) -> Any:
        return self.drawn(between(self.shortest, self.longest, rng), rng)

    def points(self, gene: tuple[Any, ...]) -> list[Any]:
        return self.item.split(self.item.decode(self.items(gene)))

    def read(self, point: Any) -> Any:
        listed = isinstance(point, list | tuple | np.ndarray)
        if not listed or not self.shortest <= len(point) <= self.longest:
            raise (OverLimit if listed else ValueError)(f"it must be a list of {self.shortest} to {self.longest} items")
        gene = self.flat(self.item.encode_all(point))
        if self.kept(gene, None) != gene:
            raise OverLimit("its items must be distinct")
        return gene

    def extent(self, gene: Any) -> int:
        return len(gene) // self.width

    def parts(self, gene: Any) -> Iterable[tuple[Hashable, float]]:
        for start in range(0, len(gene), self.width):
            yield (item := gene[start : start + self.width]), 1.0
            yield (start, item), 1.0


@attrs.frozen(slots=False, repr=False)
class List(Listing):
    """From `shortest` to `longest` points of the space `item`, which may be a dict. The objective gets a list.

    With `distinct`, later duplicates are removed after every operator.

    >>> import evolang as ev
    >>> [3, 1, 3] in List(ev.Integer(0, 9)), [3, 1, 3] in List(ev.Integer(0, 9), distinct=True)
    (True, False)
    """

    item: Space = attrs.field(converter=as_space)
    shortest: int = 1
    longest: int = 50
    distinct: bool = attrs.field(default=False, kw_only=True)

    def shown(self, gene: Any) -> Any:
        return self.points(gene)

    def record(self, point: Any) -> Any:
        return [self.item.record(item) for item in point]

    def __repr__(self) -> str:
        return f"List({self.item!r}, {self.shortest}, {self.longest}{', distinct=True' * self.distinct})"
