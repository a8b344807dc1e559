"""How far apart points are."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np

from evolang.spaces.values import Array, unmasked

Distance: TypeAlias = Callable[[Any, Any], float] | str | None

_BLOCK = 2_000_000  # distances that are held at once


class Metric:
    """Distances between genomes that are inside their limits.

    By default: the root mean square of the differences between numbers, each as a share of its range,
    plus the share of the other variables that differ. Or the name of a scipy metric, in the variables'
    own units, or a function of two points.
    """

    def __init__(self, space: Any, distance: Distance = None) -> None:
        self._space, self._distance = space, distance
        if isinstance(distance, str):
            if space._structures:
                raise ValueError(f"{distance!r} is for vectors. Give a function of two points, or no distance.")
            one = np.ones((2, 1))
            try:
                _cdist(one, one, distance)
            except ValueError:
                raise ValueError(f"{distance!r} is not a metric that scipy's cdist knows.") from None

    def blocks(self, genes: Array) -> Iterator[tuple[slice, Array]]:
        """The distances between all rows, some rows at a time."""
        everyone, rows = self._features(genes), max(1, _BLOCK // max(1, len(genes)))
        for start in range(0, len(genes), rows):
            block = slice(start, start + rows)
            yield block, self._between([part[block] for part in everyone], everyone)

    def paired(self, a: Array, i: Array, b: Array, j: Array) -> Array:
        """The distance from a[i] to b[j], for index arrays that broadcast together."""
        first, second, (i, j) = self._features(a), self._features(b), np.broadcast_arrays(i, j)
        if self._distance is not None:
            pairs = zip(i.flat, j.flat, strict=True)
            each = [self._between([first[0][p : p + 1]], [second[0][q : q + 1]]) for p, q in pairs]
            return np.reshape(each, i.shape)
        numbers, labels = first[0][i] - second[0][j], first[1][i] != second[1][j]
        distances: Array = np.sqrt(np.vecdot(numbers, numbers)) + labels.sum(axis=-1) / self._count(first)
        return distances

    def farthest(self, genes: Array, n: int, first: Array) -> Array:
        """n rows: the `first` or else row 0, and then always the one that is farthest from the nearest so far."""
        everyone, gaps, rows = self._features(genes), np.full(len(genes), np.inf), list[int]()
        while len(rows) < min(n, len(genes)):
            rows.append(row := int(first[len(rows)] if len(rows) < len(first) else gaps.argmax()))
            np.minimum(gaps, self._between([part[row : row + 1] for part in everyone], everyone)[0], out=gaps)
            gaps[row] = -1
        return np.array(rows)

    def _features(self, genes: Array) -> list[Any]:
        space = self._space
        if callable(self._distance):
            return [space.points(genes)]
        if self._distance is not None:
            return [space._canonical(genes).astype(float)]
        numbers, labels = features = list(space._features(genes))
        return [numbers / np.sqrt(self._count(features)), labels]

    def _count(self, features: list[Array]) -> int:
        return int(self._space._measured(sum(part.shape[1] for part in features)))

    def _between(self, a: list[Any], b: list[Any]) -> Array:
        if callable(self._distance):
            distances = unmasked([[self._distance(p, q) for q in b[0]] for p in a[0]])
            if distances.ndim != 2 or distances.dtype.kind not in "biuf" or not (distances >= 0).all():
                raise ValueError("A distance must be a function of two points that returns a number of at least 0.")
            return distances.astype(float)
        if self._distance is not None:
            return _cdist(a[0], b[0], self._distance)
        distances = _cdist(a[0], b[0], "euclidean") if a[0].shape[1] else np.zeros((len(a[0]), len(b[0])))
        if a[1].shape[1]:
            distances += _cdist(a[1], b[1], "hamming") * (a[1].shape[1] / self._count(a))
        return distances


def _cdist(a: Array, b: Array, metric: str) -> Array:
    from scipy.spatial.distance import cdist

    distances: Array = cdist(a, b, metric)
    return distances
