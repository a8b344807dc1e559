"""Tours that go from each place to one of the nearest that are left."""

import numpy as np

from evolang import Tour, compiled

from ..arrays import Array, Rng
from ..distances import cost, ruler


def greedy_tours(space: Tour, size: int, share: float, most: int, rng: Rng) -> Array:
    (data, rule), near, n = ruler(space), space.nearest(10), space.n
    choices = np.minimum(np.ceil(share * np.arange(n, 0, -1)), most)
    tours = np.empty((size, n), np.intp)
    for tour in tours:
        tour[:] = rng.permutation(n)  # which picks the first place, and breaks ties
        ranks = (rng.random(n) * choices).astype(np.intp)
        _build(tour, tour.argsort(), ranks, data, rule, near, np.empty(n, np.intp), np.empty(n))
    return tours


@compiled(indexed=True)
def _build(tour: Array, at: Array, ranks: Array, data: Array, rule: int, near: Array, best: Array, gaps: Array) -> None:
    """Fill each position i with the place that has `ranks[i]` nearer ones among those left, which stand behind it."""
    n, listed = len(tour), near.shape[1]
    for i in range(1, n):
        here, rank = tour[i - 1], ranks[i]
        for everyone in range(2):  # the neighbours nearly always settle it
            kept = 0
            for k in range(n - i if everyone else listed):
                place = tour[i + k] if everyone else near[here, k]
                if at[place] < i:
                    continue
                gap, j = cost(data, rule, here, place), kept
                while j and (gap < gaps[j - 1] or (gap == gaps[j - 1] and at[place] < at[best[j - 1]])):
                    best[j], gaps[j] = best[j - 1], gaps[j - 1]
                    j -= 1
                best[j], gaps[j], kept = place, gap, min(kept, rank) + 1
            if kept > rank and gaps[rank] < cost(data, rule, here, near[here, listed - 1]):
                break
        place, other = best[rank], tour[i]
        tour[at[place]], at[other] = other, at[place]
        tour[i], at[place] = place, i
