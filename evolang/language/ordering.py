"""The one notion of better."""

from collections.abc import Callable
from typing import Any

import numpy as np

from evolang.language import fitness as fit
from evolang.language.context import Context
from evolang.language.fitness import Fitness
from evolang.language.population import Population
from evolang.language.stage_input import StageInput
from evolang.language.term import Rank as Rank
from evolang.spaces import Array


class Ordering:
    """A compiled rank. This one is the default: feasible by value, infeasible by violation, NaN, failed."""

    def keys(self, pop: Population, ctx: Context) -> Array:
        """A number for each row, never NaN: lower is better, and ties are equal."""
        fitness = (pop._learned or pop._fitness) if pop._basis is None else pop._judged()
        return fitness["cost"] if len(fitness) == 1 else default_keys(fitness)

    def joint_keys(self, a: Population, b: Population, ctx: Context) -> tuple[Array, Array]:
        """The keys of two populations that are ranked together."""
        first, second = a._judged(), b._judged()
        if fit.plain(first) and fit.plain(second):
            return first["cost"], second["cost"]
        keys = _keys(fit.concatenate([fit.essence(fit.comparable(first)), fit.essence(fit.comparable(second))]))
        return keys[: len(a)], keys[len(a) :]

    def no_worse(self, a: Population, b: Population, ctx: Context) -> Array:
        """Row by row, whether a is at least as good as b. A pair is incomparable if neither is."""
        first, second = a._judged(), b._judged()
        if "status" in first or "status" in second:
            return np.less_equal(*self.joint_keys(a, b, ctx))
        by_cost: Array = first["cost"] <= second["cost"]
        if "violation" not in first and "violation" not in second:
            return by_cost
        if "violation" in first and fit.unbounded(first["violation"]):
            return np.less_equal(*self.joint_keys(a, b, ctx))
        own, other = first.get("violation", 0.0), second.get("violation", 0.0)
        return np.where(own == other, by_cost, own < other)

    def better(self, a: Population, b: Population, ctx: Context) -> Array:
        """Row by row, whether a is strictly better than b."""
        return self.no_worse(a, b, ctx) & ~self.no_worse(b, a, ctx)

    def kept(self, pop: Population, n: int, ctx: Context) -> Array:
        """The n rows that are left if the worst goes, again and again, and the others are ranked anew."""
        return self.keys(pop, ctx).argsort(kind="stable")[:n]

    def magnitudes(self, pop: Population, ctx: Context) -> Array:
        """Keys whose differences mean something. An infeasible row lies its violation behind the feasible."""
        fitness = pop._judged()
        if fit.plain(fitness):
            return fitness["cost"]
        status, violation, cost = fit.criteria(fitness)
        feasible = cost[(violation == 0) & np.isfinite(cost)]
        behind = violation + (feasible.max() if len(feasible) else 0.0)
        return np.where(status != fit.OK, np.inf, np.where(violation > 0, behind, cost))

    def levels(self, pop: Population, ctx: Context) -> Array:
        """As `magnitudes`, on a scale that is the same in every call: an infeasible row lies beyond 1e150."""
        if fit.plain(fitness := pop._judged()):
            return fitness["cost"].copy()
        status, violation, cost = fit.criteria(fitness)
        return np.where(
            status != fit.OK, np.inf, np.where(violation > 0, 1e150 * (1 + violation.clip(max=1e150)), cost)
        )


class KeyedOrdering(Ordering):
    """An ordering by a function of the rows that have a value. The others come last, NaN before failed."""

    def __init__(self, function: Callable[[Population, Context], Any]) -> None:
        self._function = function

    def keys(self, pop: Population, ctx: Context) -> Array:
        keys = self.magnitudes(pop, ctx)
        if "status" not in pop._judged():
            return keys
        status, violation, _ = fit.criteria(pop._judged())
        return dense_ranks(status, np.where(status, violation, 0), keys) if status.any() else keys

    def joint_keys(self, a: Population, b: Population, ctx: Context) -> tuple[Array, Array]:
        keys = self.keys(together(a, b), ctx)
        return keys[: len(a)], keys[len(a) :]

    def no_worse(self, a: Population, b: Population, ctx: Context) -> Array:
        return np.less_equal(*self.joint_keys(a, b, ctx))

    def kept(self, pop: Population, n: int, ctx: Context) -> Array:
        rows = np.arange(len(pop))
        while len(rows) > n:
            rows = np.delete(rows, -1 - self.keys(pop.take(rows), ctx)[::-1].argmax())
        return rows

    def magnitudes(self, pop: Population, ctx: Context) -> Array:
        status = pop._judged().get("status")
        if len(pop) and (status is None or not status.any()):
            return np.fmin(self._function(pop, ctx), np.inf, dtype=float)  # type: ignore[no-any-return]
        keys = np.full(len(pop), np.inf)
        if status is not None and not status.all():
            keys[status == fit.OK] = self.magnitudes(pop.take(status == fit.OK), ctx)
        return keys

    levels = magnitudes


def together(a: Population, b: Population) -> Population:
    """Two populations as one, to be ranked. A remembered one has no traits, and then neither keeps any."""
    return a.concat(b) if a._traits.keys() == b._traits.keys() else a.bare.concat(b.bare)


def default_keys(fitness: Fitness) -> Array:
    if len(fitness) == 1 or fit.plain(fitness):
        return fitness["cost"]
    return _keys(fit.comparable(fitness))


def _keys(fitness: Fitness) -> Array:
    if "status" in fitness:
        return dense_ranks(*fit.criteria(fitness))
    violation = fitness["violation"]
    return dense_ranks(violation, fitness["cost"]) if np.count_nonzero(violation) else fitness["cost"]


def natural_keys(fitness: Fitness) -> Array:
    """The default order, for any number of objectives: with several, the feasible go by non-dominated front."""
    return default_keys(fitness) if fitness["cost"].ndim == 1 else feasible_first(fitness, fronts)


def feasible_first(fitness: Fitness, keys: Callable[[Array], Array]) -> Array:
    """Constrained domination: the feasible by a function of their costs, (n, objectives), then by violation."""
    if fit.plain(fitness):
        return keys(fit.table(fitness["cost"]))
    status, violation, cost = fit.criteria(fitness)
    feasible, among = (status == fit.OK) & (violation == 0), fit.undefined(fitness)
    if feasible.any():
        among[feasible] = keys(fit.table(cost)[feasible])
    return dense_ranks(status, violation, among)


def dense_ranks(*criteria: Array) -> Array:
    """Each row's place among the distinct rows, comparing the criteria in turn."""
    order = np.lexsort(criteria[::-1])
    differs = np.zeros(len(order), bool)
    for criterion in criteria:
        ordered = criterion[order]
        differs[1:] |= ordered[1:] != ordered[:-1]
    ranks = np.empty(len(order))
    ranks[order] = differs.cumsum()
    return ranks


def ordering(incoming: StageInput, by: Rank | None = None) -> Ordering:
    """The compiled form of `by=`, or of the rank that holds where none is given."""
    rank = by or incoming.rank
    if rank is not None:
        compiled: Ordering = rank._definition.build(rank, incoming)
        return compiled
    if incoming.task.objectives > 1 and not incoming.by_fronts:
        incoming.refuse(
            f"orders by one objective, but the run has {incoming.task.objectives}",
            "Try recipes.nsga2(), or algorithm.ranked_by(rank.crowding()); or return one value.",
        )
    return Ordering() if incoming.task.objectives == 1 else KeyedOrdering(lambda pop, ctx: natural_keys(pop._judged()))


def ordinal(cost: Array) -> Array:
    """Costs in the same order that moocore can take: finite, and in at least two columns."""
    if cost.size and not -1e150 < cost.item(cost.argmin()) <= cost.item(cost.argmax()) < 1e150:
        cost = np.column_stack([np.unique(column, return_inverse=True)[1] for column in cost.T]).astype(float)
    return cost if cost.shape[1] > 1 else cost.repeat(2, axis=1)


def fronts(cost: Array) -> Array:
    """For costs, (n, objectives), without NaN: 0 for the non-dominated rows, 1 for those that only they dominate, ...

    >>> fronts([[1, 4], [2, 2], [3, 3]])
    array([0, 0, 1], dtype=int32)
    """
    import moocore

    return np.asarray(moocore.pareto_rank(ordinal(np.asarray(cost, float))))
