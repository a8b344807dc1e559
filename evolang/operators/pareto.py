"""The geometry of several objectives. Each function takes costs, (n, objectives), that hold no NaN."""

import itertools
import math
from functools import lru_cache

import numpy as np

from evolang import fronts

from .arrays import Array, read_only, stable_order

_HUGE = 1e150


def _tame(cost: Array) -> bool:
    return not cost.size or bool(cost.item(cost.argmin()) > -_HUGE and cost.item(cost.argmax()) < _HUGE)


def finite(cost: Array) -> Array:
    """Costs that distances can be taken between. An infinite one lies as far beyond the rest as those spread."""
    if _tame(cost):
        return cost
    tame = np.abs(cost) < _HUGE
    low, high = np.where(tame, cost, np.inf).min(axis=0), np.where(tame, cost, -np.inf).max(axis=0)
    low, high = np.where(low > high, 0, [low, high])
    margin = np.where(high > low, high - low, 1 + np.abs(high))
    return cost.clip(low - margin, high + margin)


def normalised(cost: Array) -> Array:
    """Each objective as a share of its range."""
    cost = finite(cost)
    cost = cost - cost.min(axis=0)
    high = cost.max(axis=0)
    return np.asarray(cost / np.where(high > 0, high, 1.0))


def copies(cost: Array) -> Array:
    """For each row, how many equal rows come before it."""
    count, first = np.zeros(len(cost), np.intp), np.sort(cost[:, 0])
    if (first[1:] == first[:-1]).any():
        order, places = np.lexsort(cost.T), np.arange(len(cost))
        new = np.append(True, (cost[order[1:]] != cost[order[:-1]]).any(axis=1))
        count[order] = places - np.maximum.accumulate(places * new)
    return count


def crowded_fronts(cost: Array) -> tuple[Array, Array]:
    """Each row's front, and its crowding distance there.

    That is the gap between its two neighbours, summed over the objectives as shares of the front's ranges.
    The ends of a front are infinitely far. A copy of an earlier row has 0, and is nobody's neighbour.
    """
    order = stable_order(cost[:, 0]) if cost.shape[1] == 2 else np.lexsort(cost.T[::-1])
    level = fronts(cost.take(order, 0))  # moocore is quicker on sorted rows
    by_front = (level.astype(np.int16) if len(cost) < 2**15 else level).argsort(kind="stable")
    order, level = order[by_front], level[by_front]
    front, distance = np.empty(len(cost)), np.zeros(len(cost))
    front[order] = level
    columns = cost.T.take(order, 1)
    new = np.ones(len(cost), bool)
    np.logical_or.reduce(columns[:, 1:] != columns[:, :-1], 0, out=new[1:])
    if len(distinct := new.nonzero()[0]) < len(cost):
        order, level, columns = order[distinct], level[distinct], columns.take(distinct, 1)
    distance[order] = _gaps(columns if _tame(cost) else finite(columns.T).T, level)
    return front, distance


def _gaps(columns: Array, front: Array) -> Array:
    """The crowding distances of distinct rows, as (objectives, n), in order of front and first objective."""
    sizes, within = np.bincount(front), None
    lasts = sizes.cumsum() - 1
    firsts = lasts + 1 - sizes
    if len(columns) > 2:  # with two objectives, the second falls as the first rises
        within = np.array([np.lexsort((column, front)) for column in columns])
        columns = np.take_along_axis(columns, within, 1)
    ranges = columns.take(lasts, 1) - columns.take(firsts, 1)
    flat = ranges == 0
    gaps = np.zeros(columns.shape)
    np.divide(columns[:, 2:] - columns[:, :-2], (ranges + flat).take(front[1:-1], 1), gaps[:, 1:-1])
    if within is None:
        total: Array = gaps[0] + gaps[-1]
        total[firsts] = total[lasts] = np.inf
        return total
    gaps[:, firsts] = gaps[:, lasts] = np.where(flat & (sizes > 1), 0, np.inf)
    np.put_along_axis(gaps, within, gaps.copy(), 1)
    return np.asarray(gaps.sum(axis=0))


def without_copies(cost: Array, n: int) -> Array:
    """The rows that are left when copies go, the most repeated first, for as long as more than n remain."""
    count = copies(cost)
    return np.sort(count.argsort(kind="stable")[: max(n, np.count_nonzero(count == 0))])


def least_crowded(cost: Array, n: int) -> Array:
    """The n rows of one front that are left when the most crowded goes, again and again.

    A removal only widens its neighbours' gaps. So each row that is due and is more crowded than all its
    neighbours can go in the same round, which gives the same rows in a few rounds.
    """
    rows = without_copies(cost, n)
    while (excess := len(rows) - n) > 0:
        left = cost[rows]
        urgency = np.empty(len(rows), np.intp)
        urgency[crowded_fronts(left)[1][::-1].argsort(kind="stable")] = np.arange(len(rows))
        urgency = urgency[::-1]  # of equals, the last goes first
        goes = urgency < excess
        for j in range(left.shape[1] if left.shape[1] > 2 else 1):
            order = np.lexsort((*left.T[::-1], left[:, j]))
            rising = urgency[order[:-1]] < urgency[order[1:]]
            goes[np.where(rising, order[1:], order[:-1])] = False
        rows = rows[~goes]
    return rows


def _lattice(parts: int, objectives: int) -> Array:
    cuts = np.array(list(itertools.combinations_with_replacement(range(parts + 1), objectives - 1)))
    return np.diff(cuts, axis=1, prepend=0, append=parts) / parts


@lru_cache(maxsize=16)
def directions(n: int, objectives: int) -> Array:
    """n weight vectors that sum to 1: the largest lattice of Das and Dennis that fits, with its gaps filled."""
    if objectives == 1:
        return read_only(np.ones((n, 1)))

    def parts_for(size: int) -> int:
        return next(parts for parts in itertools.count(1) if math.comb(parts + objectives - 1, parts) > size)

    chosen = _lattice(max(parts_for(n) - 1, 1), objectives)[:n]
    if len(chosen) < n:
        from scipy.spatial import KDTree

        candidates, extra = _lattice(parts_for(8 * n), objectives), []
        gaps = KDTree(chosen).query(candidates)[0]
        for _ in range(n - len(chosen)):
            extra.append(candidates[gaps.round(9).argmax()])
            gaps = np.minimum(gaps, np.linalg.norm(candidates - extra[-1], axis=1))
        chosen = np.vstack([chosen, extra])
    return read_only(chosen)
