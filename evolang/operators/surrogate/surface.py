"""A response surface: linear, then with squares, then fully quadratic, as there come to be enough points.

The sizes, weights and truncation are those of Hansen, "A Global Surrogate Assisted CMA-ES" (2019).
"""

import math

import numpy as np

from evolang import Space

from ..arrays import Array
from ..model.labels import Labels

_MOST_TERMS = 300  # beyond this the products of genes are left out
_USED, _SPARE, _HEAVIEST = 0.75, 1.1, 20.0  # the best share of the points; points for each term; the best's weight
_FAR = 3.0  # how many times further than a step down a slope a curved surface's optimum may lie


class Terms:
    """The terms that a surface over a space can have. Choices and bits enter with a constant for each value."""

    def __init__(self, space: Space) -> None:
        self.space, self.labels = space, Labels(space) if space.unordered.any() else None
        self.numbers = np.flatnonzero(~space.unordered & (space.span > space.whole))
        k = len(self.numbers)
        linear = 1 + k + (int((self.labels.counts - 1).sum()) if self.labels else 0)
        self.counts = [linear, linear + k, linear + k * (k + 1) // 2][: 2 + (linear + k * (k + 1) // 2 <= _MOST_TERMS)]
        self.pairs = [(np.arange(0),) * 2, (np.arange(k),) * 2, np.triu_indices(k) if len(self.counts) > 2 else None]
        self.memory = 2 * self.counts[-1]  # how many points are worth keeping


class Surface:
    """A weighted least-squares fit of several outputs at once, to genomes that come best first."""

    def __init__(self, terms: Terms, genes: Array, outputs: Array) -> None:
        n = max(math.ceil(_USED * len(genes)), min(len(genes), terms.counts[0] + 1))
        self._terms, self._degree = terms, sum(n >= _SPARE * count for count in terms.counts[1:])
        x = terms.space.rounded(genes[:n])[:, terms.numbers].astype(float)
        self._centre, self._offset = x[0], outputs[0]
        self._whiten(x - x.mean(axis=0))
        weights = 1 - np.arange(n)[:, None] * ((1 - 1 / _HEAVIEST) / max(n - 1, 1))
        design = self._design(genes[:n]) * weights
        gram = design.T @ design
        gram.flat[:: len(gram) + 1] += 1e-13 * gram.trace()
        self._coefficients = np.linalg.solve(gram, design.T @ ((outputs[:n] - self._offset) * weights))

    def _whiten(self, deviations: Array) -> None:
        """Coordinates in which the points have unit spread, so that a narrow valley costs no digits."""
        spread = np.sqrt(np.vecdot(deviations.T, deviations.T) / len(deviations))
        self._spread = np.where(spread > 1e-150, spread, 1.0)
        self._axes = self._inverse = None
        if self._degree == 2 and len(spread):
            unit = deviations / self._spread
            variances, axes = np.linalg.eigh(unit.T @ unit / len(unit))
            lengths = np.sqrt(np.maximum(variances, 1e-14))
            self._axes, self._inverse = axes / lengths, (axes * lengths).T

    def _design(self, genes: Array) -> Array:
        terms = self._terms
        u = (terms.space.rounded(genes)[:, terms.numbers] - self._centre) / self._spread
        u = np.minimum(np.maximum(u if self._axes is None else u @ self._axes, -1e50), 1e50)
        i, j = terms.pairs[self._degree]  # type: ignore[misc]
        labels = [terms.labels.indicators(genes)[:, terms.labels.exists]] if terms.labels else []
        return np.concatenate([u, u.take(i, 1) * u.take(j, 1), np.ones((len(u), 1)), *labels], 1)

    def __call__(self, genes: Array) -> Array:
        """The predicted outputs, (n, outputs)."""
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(np.fmin(self._design(genes) @ self._coefficients + self._offset, np.inf))

    def lowest(self, genome: Array) -> Array:
        """The genome with its numbers where the first output is least, as far as the points give ground for it."""
        space, numbers = self._terms.space, self._terms.numbers
        k, (i, j) = len(numbers), self._terms.pairs[self._degree]  # type: ignore[misc]
        slope, products, reach = self._coefficients[:k, 0], self._coefficients[k : k + len(i), 0], 3 * math.sqrt(k)
        if self._degree == 2:
            hessian = np.zeros((k, k))
            hessian[i, j] = products
            curvatures, turn = np.linalg.eigh(hessian + hessian.T)
            slope = slope @ turn
        else:
            curvatures = 2 * products if self._degree else np.zeros(k)
        step = -slope / np.maximum(np.maximum(np.abs(curvatures), np.abs(slope).max() / reach / _FAR), 1e-300)
        step *= min(1, _FAR * reach / max(math.sqrt(step @ step), 1e-300)) if self._degree else 1 / _FAR
        step = step @ turn.T @ self._inverse if self._degree == 2 else step
        moved = genome.copy()
        moved[numbers] = (self._centre + step * self._spread).clip(space.low[numbers], space.high[numbers])
        return moved
