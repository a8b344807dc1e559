"""Two players, each from its own space."""

from typing import Any

import numpy as np

from evolang.spaces.mixed import Mixed, SpaceLike, as_space
from evolang.spaces.space import Array, Space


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
