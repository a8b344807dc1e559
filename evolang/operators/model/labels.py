"""A probability for each value of the genes that have no order."""

import numpy as np

from evolang import Space

from ..arrays import Array, Rng

_UNCHANGED = 0.73  # the most of the samples that may have every gene at its likeliest value, as in CatCMA
_PACE = 0.1


class Labels:
    """Chances are (genes, values) arrays, with 0 for a value that a gene lacks."""

    def __init__(self, space: Space) -> None:
        self._space, self.columns = space, np.flatnonzero(space.unordered)
        self.counts = space.span[self.columns].astype(np.intp)
        self.exists = np.arange(self.counts.max(initial=1)) < self.counts[:, None]
        others = np.maximum(self.counts[:, None] - 1, 1)
        self._floor = self.exists * (1 - _UNCHANGED ** (1 / max(len(self.columns), 1))) / others

    def even(self) -> Array:
        return np.asarray(self.exists / self.counts[:, None])

    def values(self, genes: Array) -> Array:
        return self._space.rounded(self._space.reflect(genes))[:, self.columns].astype(np.intp)

    def indicators(self, genes: Array) -> Array:
        """(n, genes, values)."""
        return np.asarray(self.values(genes)[..., None] == np.arange(self.exists.shape[1]))

    def sample(self, chances: Array, n: int, rng: Rng) -> Array:
        passed = rng.random((n, len(chances), 1)) >= chances[:, :-1].cumsum(axis=1)
        return np.minimum(passed.sum(axis=2), self.counts - 1)  # type: ignore[no-any-return]

    def shares(self, genes: Array, weights: Array) -> Array:
        """The weight that each value has among these genomes."""
        cells = self.values(genes) + self.exists.shape[1] * np.arange(len(self.columns))
        sums = np.bincount(cells.ravel(), weights.repeat(len(self.columns)), self.exists.size)
        return sums.reshape(self.exists.shape)

    def bounded(self, chances: Array) -> Array:
        """Chances that sum to 1, and are kept off 0 so that no value is lost for ever."""
        above = np.maximum(chances - self._floor, 0) * self.exists
        room = 1 - self._floor.sum(axis=1, keepdims=True)
        return np.asarray(self._floor + above * room / np.maximum(above.sum(axis=1, keepdims=True), 1e-300))

    def moved(self, chances: Array, genes: Array, weights: Array, rate: float) -> Array:
        """The chances, moved at this rate towards genomes whose weights sum to 1."""
        return self.bounded(chances + rate * (self.shares(genes, weights) - chances))

    def pace(self, parents: float) -> float:
        """A rate at which so many parents a generation do not drift far by luck."""
        return min(0.5, _PACE * parents / np.sqrt((self.counts - 1).sum() + 1))
