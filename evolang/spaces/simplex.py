"""Shares of a whole."""

import math
from typing import Any

import attrs
import numpy as np

from evolang.spaces.discrete import Direct
from evolang.spaces.space import Array
from evolang.spaces.values import rounding

_MARGIN = 0.1  # how far a gene reaches below 0, where its share is exactly 0
_TYPED = 1e-9  # how far from 1 the sum of a given point may be


@attrs.frozen(slots=False, repr=False)
class Simplex(Direct):
    """`n` shares that sum to 1, as in a mixture or a portfolio. A share can be exactly 0.

    Each gene is a real weight, which counts as 0 when it is negative. The shares are in proportion to the weights.

    >>> [0.25, 0, 0.75] in Simplex(3), [0.5, 0.5, 0.5] in Simplex(3)
    (True, False)
    """

    kinds = frozenset({"real"})

    def __attrs_post_init__(self) -> None:
        if self.n < 2:
            raise ValueError("A Simplex needs at least 2 shares, since a single one is always 1.")

    @property
    def size(self) -> float:
        return math.inf

    def _limits(self) -> tuple[Array, Array, Array]:
        return np.full(self.n, -_MARGIN), np.ones(self.n), np.zeros(self.n, bool)

    def _canonical(self, genes: Array) -> Array:
        largest = genes.max(axis=1, keepdims=True)
        weights = np.ascontiguousarray(np.where(largest > 0, np.maximum(genes, 0.0), genes == largest))
        total = weights.sum(axis=1, keepdims=True)
        # A given point was scaled by a power of two. Dividing by just that gives it back to the last digit.
        power = np.exp2(np.rint(np.log2(total)))
        return np.asarray(np.minimum(weights / np.where(abs(total / power - 1) < 1e-14, power, total), 1.0))

    def _features(self, genes: Array) -> tuple[Array, Array]:
        return self._canonical(genes), np.empty((len(genes), 0))

    def decode(self, genes: Array) -> Any:
        return self._canonical(genes)

    def encode(self, point: Any, *, exact: bool = False) -> Array:
        row = self._numbers(point, (self.n,))
        if not ((row >= -_TYPED) & (row <= 1 + _TYPED)).all():
            raise self._outside(point, "each share must be between 0 and 1")
        last_digit = next((10.0**-digits for digits in range(3, 9) if (row.round(digits) == row).all()), 0)
        printed = min(last_digit * np.count_nonzero(row) / 2, 0.005)  # a table may hold a third as 0.333
        if abs(row.sum() - 1) > _TYPED + printed + 2 * rounding(point).sum():
            raise self._outside(point, f"its shares sum to {row.sum():.12g}, not 1")
        row = row.clip(0, 1)
        return np.asarray(row * np.exp2(np.floor(-np.log2(row.max()))))  # large weights, as a search has them
