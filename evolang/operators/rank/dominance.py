"""Ranks by Pareto dominance, under constrained domination: the feasible come first, and the rest by violation."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from evolang.language import fitness as fit
from evolang.language import pareto as geometry
from evolang.language.context import Context
from evolang.language.flow import Flow
from evolang.language.ordering import KeyedOrdering, Ordering, feasible_first
from evolang.language.population import Population
from evolang.operators.rank.decorator import built_in
from evolang.spaces import Array

Thinning = Callable[[Array, int], Array]  # the n rows that stay, of costs that have more
_BEYOND = 1.1  # the reference point for hypervolumes, as a share of the front's range


def _covers(a: Array, b: Array) -> Array:
    return np.asarray((a <= b).all(axis=1))


class Dominance(KeyedOrdering):
    """The feasible go by `keys(costs, ctx)`, and pairs of them by `covers`."""

    def __init__(
        self,
        keys: Callable[[Array, Context], Array],
        thin: Thinning | None = None,
        covers: Callable[[Array, Array], Array] = _covers,
    ) -> None:
        super().__init__(self.keys)
        self._keys, self._thin, self._covers = keys, thin, covers

    def keys(self, pop: Population, ctx: Context) -> Array:
        return feasible_first(pop._judged(), lambda cost: self._keys(cost, ctx))

    def joint_keys(self, a: Population, b: Population, ctx: Context) -> tuple[Array, Array]:
        keys = feasible_first(fit.concatenate([a._judged(), b._judged()]), lambda cost: self._keys(cost, ctx))
        return keys[: len(a)], keys[len(a) :]

    def no_worse(self, a: Population, b: Population, ctx: Context) -> Array:
        (status_a, violation_a, cost_a), (status_b, violation_b, cost_b) = (
            fit.criteria(pop._judged()) for pop in (a, b)
        )
        covers = self._covers(fit.table(cost_a), fit.table(cost_b)) | (violation_a > 0) | (status_a != fit.OK)
        if fit.unbounded(violation_a):
            covers &= fit.undefined(a._judged()) <= fit.undefined(b._judged())
        by_violation = np.where(violation_a == violation_b, covers, violation_a < violation_b)
        return np.where(status_a == status_b, by_violation, status_a < status_b)

    def kept(self, pop: Population, n: int, ctx: Context) -> Array:
        status, violation, cost = fit.criteria(pop._judged())
        feasible = np.flatnonzero((status == fit.OK) & (violation == 0))
        if self._thin is None or len(feasible) <= n:
            return Ordering.kept(self, pop, n, ctx)
        return feasible[self._thin(fit.table(cost)[feasible], n)]


def _front_by_front(thin: Thinning, cost: Array, n: int) -> Array:
    """The fronts that fit whole, and what `thin` leaves of the next."""
    front = geometry.fronts(cost)
    last = np.partition(front, n - 1)[n - 1]
    whole, split = np.flatnonzero(front < last), np.flatnonzero(front == last)
    return np.concatenate([whole, split[thin(cost[split], n - len(whole))]])


@built_in(alone=True)
def pareto(flow: Flow) -> Ordering:
    """By non-dominated front. Of two individuals, neither is better unless it dominates."""
    return Dominance(lambda cost, ctx: geometry.fronts(cost).astype(float))


@built_in(alone=False)
def crowding(flow: Flow) -> Ordering:
    """NSGA-II's order: by front, and within one by the gap between an individual's neighbours, widest first."""

    def keys(cost: Array, ctx: Context) -> Array:
        front, distance = geometry.crowded_fronts(cost)
        return front + 1 / (2 + distance)  # type: ignore[no-any-return]

    return Dominance(keys, partial(_front_by_front, geometry.least_crowded))


def _contributions(unit: Array) -> Array:
    """The hypervolume that each row of a front alone adds. With two objectives, its ends are never given up."""
    if unit.shape[1] > 2:
        import moocore

        return np.asarray(moocore.hv_contributions(unit, ref=np.full(unit.shape[1], _BEYOND)))
    order, volume = unit[:, 0].argsort(), np.full(len(unit), np.inf)
    first, second = unit[order, 0], unit[order, -1]
    volume[order[1:-1]] = (first[2:] - first[1:-1]) * (second[:-2] - second[1:-1])
    return volume


def _most_volume(cost: Array, n: int) -> Array:
    rows, unit = geometry.without_copies(cost, n), geometry.normalised(cost)
    while len(rows) > n:
        worst = len(rows) - 1 - _contributions(unit.take(rows, 0))[::-1].argmin()
        rows = rows[rows != rows[worst]]
    return rows


@built_in(alone=False)
def hypervolume(flow: Flow) -> Ordering:
    """SMS-EMOA's order: by front, and within one by the hypervolume that an individual alone adds to it.

    Its cost grows steeply beyond about four objectives.
    """

    def keys(cost: Array, ctx: Context) -> Array:
        front, distinct, volume = geometry.fronts(cost), geometry.copies(cost) == 0, np.zeros(len(cost))
        for number in range(front.max() + 1):
            rows = np.flatnonzero((front == number) & distinct)
            volume[rows] = _contributions(geometry.normalised(cost[rows]))
        return front + 1 / (2 + volume)

    return Dominance(keys, partial(_front_by_front, _most_volume))


def _votes(cost: Array) -> Iterator[tuple[slice, Array, Array]]:
    """In blocks of rows: in how many objectives each is better than each other row, and in how many worse."""
    block = max(1, 2**22 // len(cost))
    for start in range(0, len(cost), block):
        rows = slice(start, start + block)
        better, worse = np.zeros((2, len(cost[rows]), len(cost)), np.int16)
        for column in cost.T:
            better += column[rows, None] < column
            worse += column[rows, None] > column
        yield rows, better, worse


def _weakness(cost: Array) -> Array:
    """The summed strength of those that dominate each row, plus 1 / (2 + the distance to its k-th neighbour)."""
    from scipy.spatial import KDTree

    weakness, unit = np.zeros(len(cost)), geometry.normalised(cost)
    for _, better, worse in _votes(cost):
        dominates = (better > 0) & (worse == 0)
        weakness += dominates.sum(axis=1, dtype=float) @ dominates
    k = min(math.ceil(math.sqrt(len(cost))), len(cost) - 1)
    return weakness + 1 / (2 + KDTree(unit).query(unit, [k + 1])[0][:, 0])  # type: ignore[no-any-return]


def _most_apart(cost: Array, n: int) -> Array:
    """Drop the row that is nearest to another, or of several the one nearest to a second, and so on."""
    from scipy.spatial import KDTree, distance

    rows = geometry.without_copies(cost, n)
    if len(rows) <= n:
        return rows
    unit, gone = geometry.normalised(cost)[rows], np.zeros(len(rows))  # infinite for the rows that have gone
    gaps = np.linalg.norm(unit - unit[KDTree(unit).query(unit, [2])[1][:, 0]], axis=1)
    for _ in range(len(rows) - n):
        close = np.flatnonzero(gaps <= gaps.min() * (1 + 1e-9))[::-1]
        away = distance.cdist(unit[close], unit) + gone
        ranked = np.sort(away, axis=1).tolist()
        worst = ranked.index(min(ranked))
        gaps[close[worst]] = gone[close[worst]] = np.inf
        bereft = np.flatnonzero((away[worst] <= gaps * (1 + 1e-9)) & (gone == 0))
        gaps[bereft] = np.partition(distance.cdist(unit[bereft], unit) + gone, 1, axis=1)[:, 1]
    return np.asarray(rows[gone == 0])


@built_in(alone=False)
def strength(flow: Flow) -> Ordering:
    """SPEA2's order: by how many are dominated by those that dominate an individual, and then by its density.

    Distances are shares of the objectives' ranges.
    """

    def thin(cost: Array, n: int) -> Array:
        first = np.flatnonzero(geometry.fronts(cost) == 0)
        return first[_most_apart(cost[first], n)] if len(first) > n else _weakness(cost).argsort(kind="stable")[:n]

    return Dominance(lambda cost, ctx: _weakness(cost), thin)


@built_in(alone=True)
def majority(flow: Flow) -> Ordering:
    """Of two, the one that is ahead in more objectives. A population goes by each one's defeats less its wins."""

    def keys(cost: Array, ctx: Context) -> Array:
        return np.concatenate([np.sign(worse - better).sum(axis=1, dtype=float) for _, better, worse in _votes(cost)])

    return Dominance(keys, covers=lambda a, b: (a < b).sum(axis=1) >= (a > b).sum(axis=1))
