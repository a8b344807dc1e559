"""Lists whose length varies."""

from collections.abc import Hashable, Iterable
from functools import cached_property
from numbers import Integral
from typing import Any

import attrs
import numpy as np

from evolang.spaces.mixed import as_space
from evolang.spaces.space import Array, Rng, Space, held
from evolang.spaces.structure import OverLimit, Structure, between, objects
from evolang.spaces.values import is_listed, items_of

_TRIES = 100  # to draw a list of distinct items


class Listing(Structure):
    """A gene is the genomes of its items, end to end in one tuple."""

    genome = "list"
    item: Space
    shortest: int
    longest: int
    _distinct = False

    def __attrs_post_init__(self) -> None:
        held("longest", self.longest, self._width)
        if not isinstance(self.shortest, Integral) or not 0 <= self.shortest <= self.longest:
            raise ValueError(f"shortest must be a whole number from 0 to {self.longest}, not {self.shortest!r}.")
        if self._distinct and not self.item._vast and self.item.size < self.shortest:
            raise ValueError(f"{self.item!r} has too few points for {self.shortest} distinct items.")

    @cached_property
    def _width(self) -> int:
        return self.item.length

    @property
    def _storable(self) -> bool:
        return self.item._storable

    def pack(self, genes: Array) -> tuple[Any, ...]:
        """The gene that holds these items."""
        return tuple(self.item.rounded(genes).ravel().tolist())

    def unpack(self, gene: tuple[Any, ...]) -> Array:
        """The genomes of a gene's items."""
        cells = objects(gene) if self.item._structures else np.array(gene, float)
        return self.item.cast(cells.reshape(-1, self._width))

    def _unique(self, gene: tuple[Any, ...]) -> tuple[Any, ...]:
        if not (self._distinct and gene):
            return gene
        items = self.unpack(gene)
        first_rows = {key: row for row, key in reversed(list(enumerate(self.item.hashes(items))))}
        return self.pack(items[sorted(first_rows.values())])

    def legal_or(self, gene: tuple[Any, ...], parent: Any) -> Any:
        """The gene without duplicates if those are forbidden; or the parent, if its length is not allowed."""
        gene = self._unique(gene)
        return gene if self.shortest <= self._extent(gene) <= self.longest else parent

    def random_gene(self, length: int, rng: Rng) -> tuple[Any, ...]:
        """So many random items, less their duplicates."""
        gene: tuple[Any, ...] = ()
        for _ in range(_TRIES):
            gene = self._unique(gene + self.pack(self.item.sample(length, rng)))[: length * self._width]
            if self._extent(gene) >= self.shortest:
                return gene
        raise ValueError(f"No {self.shortest} distinct items of {self.item!r} were found.")

    def _random(self, rng: Rng) -> Any:
        return self.random_gene(between(self.shortest, self.longest, rng), rng)

    def _read(self, point: Any) -> Any:
        listed = is_listed(point)
        if not listed or not self.shortest <= len(point) <= self.longest:
            raise (OverLimit if listed else ValueError)(f"it must be a list of {self.shortest} to {self.longest} items")
        gene = self.pack(self.item._encode_all(items_of(point)))
        if self.legal_or(gene, None) != gene:
            raise OverLimit("its items must be distinct")
        return gene

    def _extent(self, gene: Any) -> int:
        return len(gene) // self._width

    def _parts(self, gene: Any) -> Iterable[tuple[Hashable, float]]:
        for start in range(0, len(gene), self._width):
            yield (item := gene[start : start + self._width]), 1.0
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

    @cached_property
    def _distinct(self) -> bool:  # type: ignore[override]
        return self.distinct

    def _shown(self, gene: Any) -> Any:
        return self.item.points(self.unpack(gene))

    def _record(self, point: Any) -> Any:
        return [self.item._record(item) for item in point]

    def __repr__(self) -> str:
        return f"List({self.item!r}, {self.shortest}, {self.longest}{', distinct=True' * bool(self._distinct)})"
