"""A model of a run's trials: its total effects, its curves, and its error on trials that it has not seen."""

import math

import numpy as np

from evolang.engine.coordinates import Coordinates, spread_out
from evolang.engine.emulator import Emulator
from evolang.spaces import Array

_FOLDS, _HELD_OUT = 5, 40  # folds are held out in turn, until so many groups have been predicted
_NEAR = 0.1  # near-copies differ by less than this share of the range, in the variables that matter
_GROUPS = 16, 200  # the least and the most
_PREDICTIONS = 25_000


def _lattice(n: int, count: int) -> tuple[Array, Array]:
    """Two sets of n places in the unit cube. Each variable's pairs fill the square evenly, in an order of their own."""
    steps = np.random.default_rng(0).permuted(np.tile(np.arange(n) + 0.5, (count, 1)), axis=1).T
    return steps / n, steps * (5**0.5 - 1) / 2 % 1


class Sensitivity:
    """`shares` has one for each variable that varied. With an `offset`, all is of log(cost - best + offset).

    `error` is on held-out trials, and `doubt` is the model's own across the region. Both are in standard deviations.
    `distinct` are the rows that are no near-copies of each other.
    """

    def __init__(self, coordinates: Coordinates, genes: Array, cost: Array, offset: float | None = None) -> None:
        self.coordinates, self.offset, self._x = coordinates, offset, coordinates(genes)
        self._best = float(cost.min())
        y = cost if offset is None else np.log(cost - self._best + offset)
        self._size = np.abs(y).max() or 1.0  # so that no square overflows or vanishes
        self._y = y / self._size
        self._model = self._fitted(np.ones(len(y), bool))
        self.shares, self.doubt = self._total_effects()
        weights = (self.shares / np.bincount(coordinates.owners).clip(max=2))[coordinates.owners]
        self.distinct, groups = spread_out(self._x * weights**0.5, _NEAR, *_GROUPS)
        self.error, self.held_out = self._validated(groups)

    def _fitted(self, rows: Array) -> Emulator:
        return Emulator(self._x[rows], self._y[rows], self.coordinates.owners, self.coordinates.numeric)

    def _total_effects(self) -> tuple[Array, float]:
        """Sobol's, by Jansen's estimator: half the mean square of the change when one variable is drawn again."""
        coordinates, count = self.coordinates, len(self.coordinates.varied)
        first, second = map(coordinates.genes, _lattice(int(np.clip(_PREDICTIONS // count, 256, 2048)), count))
        before, totals = self._model(x := coordinates(first)), np.zeros(count)
        for i, gene in enumerate(coordinates.varied):
            changed = first.copy()
            changed[:, gene] = second[:, gene]
            totals[i] = np.mean((self._model(coordinates(changed)) - before) ** 2) + 1e-300
        unsure = self._model.variance(x[:256]).mean()
        return totals / totals.sum(), math.sqrt(unsure / (before.var() + unsure + 1e-300))

    def _validated(self, groups: Array) -> tuple[float, int]:
        """A group is held out whole, and only its centre is predicted. The kernel is fitted anew without it."""
        misses: list[float] = []
        for fold in range(min(_FOLDS, len(self.distinct))):
            if len(misses) < _HELD_OUT and (fitted := groups % _FOLDS != fold).any():
                rows = self.distinct[fold::_FOLDS]
                misses.extend(self._fitted(fitted)(self._x[rows]) - self._y[rows])
        spread = self._y[self.distinct].std()
        return float(np.sqrt(np.mean(np.square(misses))) / spread) if spread else math.inf, len(misses)

    def backgrounds(self, n: int) -> Array:
        """Genomes that are spread over the region."""
        return self.coordinates.genes(_lattice(n, len(self.coordinates.varied))[0])

    def mean_cost(self, genes: Array) -> float:
        mean = float(self._model(self.coordinates(genes)).mean() * self._size)
        return mean if self.offset is None else math.exp(min(mean, 700)) - self.offset + self._best
