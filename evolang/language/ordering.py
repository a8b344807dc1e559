"""The one notion of better."""

from collections.abc import Callable
from typing import Any

import numpy as np

from evolang.language import fitness as fit
from evolang.language.context import Context
from evolang.language.fitness import Fitness
from evolang.language.plan import Flow
from evolang.language.population import Population
from evolang.language.term import Term
from evolang.spaces import Array


class Rank(Term):
    """An ordering of individuals. Selectors, joins and learning take one as `by=`."""

    __slots__ = ()


class Ordering:
    """A compiled rank. This one is the default: feasible by value, infeasible by violation, NaN, failed."""

    def keys(self, pop: Population, ctx: Context) -> Array:
        """A number for each row, never NaN: lower is better, and ties are equal."""
        return default_keys(pop._judged())

    def joint_keys(self, a: Population, b: Population, ctx: Context) -> tuple[Array, Array]:
        """The keys of two populations that are ranked together."""
        first, second = a._judged(), b._judged()
        if fit.plain(first) and fit.plain(second):
            return first["cost"], second["cost"]
        keys = default_keys(fit.concatenate([first, second]))
        return keys[: len(a)], keys[len(a) :]

    def no_worse(self, a: Population, b: Population, ctx: Context) -> Array:
        """Row by row, whether a is at least as good as b. A pair is incomparable if neither is."""
        first, second = self.joint_keys(a, b, ctx)
        return first <= second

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
        status, violation, cost = fit.criteria(pop._judged())
        return np.where(
            status != fit.OK, np.inf, np.where(violation > 0, 1e150 * (1 + violation.clip(max=1e150)), cost)
        )


class KeyedOrdering(Ordering):
    """An ordering by a function of the rows that have a value. The others come last, NaN before failed."""

    def __init__(self, function: Callable[[Population, Context], Any]) -> None:
        self._function = function

    def keys(self, pop: Population, ctx: Context) -> Array:
        status, violation, _ = fit.criteria(pop._judged())
        keys = self.magnitudes(pop, ctx)
        return dense_ranks(status, np.where(status, violation, 0), keys) if status.any() else keys

    def joint_keys(self, a: Population, b: Population, ctx: Context) -> tuple[Array, Array]:
        if a._traits.keys() != b._traits.keys():  # one of them is remembered, and has no traits
            a, b = a._bare(), b._bare()
        keys = self.keys(a.concat(b), ctx)
        return keys[: len(a)], keys[len(a) :]

    def magnitudes(self, pop: Population, ctx: Context) -> Array:
        valued = fit.criteria(pop._judged())[0] == fit.OK
        keys = np.full(len(pop), np.inf)
        if valued.any():
            keys[valued] = self._function(pop if valued.all() else pop.take(valued), ctx)
        return np.where(np.isnan(keys), np.inf, keys)

    levels = magnitudes


def default_keys(fitness: Fitness) -> Array:
    return fitness["cost"] if len(fitness) == 1 or fit.plain(fitness) else dense_ranks(*fit.criteria(fitness))


def natural_keys(fitness: Fitness) -> Array:
    """The default order, for any number of objectives."""
    return default_keys(fitness) if fitness["cost"].ndim == 1 else pareto_keys(fitness)


def pareto_keys(fitness: Fitness) -> Array:
    """The default order with several objectives: the feasible go by their non-dominated front."""
    import moocore

    status, violation, cost = fit.criteria(fitness)
    feasible, fronts = (status == fit.OK) & (violation == 0), np.zeros(len(cost))
    if feasible.any():  # moocore gets each objective's ranks, which keep the order and are finite
        places = np.column_stack([dense_ranks(column) for column in cost.reshape(len(cost), -1)[feasible].T])
        fronts[feasible] = moocore.pareto_rank(places) if places.shape[1] > 1 else places[:, 0]
    return dense_ranks(status, violation, fronts)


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


def ordering(flow: Flow, by: Rank | None = None) -> Ordering:
    """The compiled form of `by=`, or of the rank that holds where none is given."""
    rank = by or flow.rank
    if rank is None:
        single_objective(flow)
        return Ordering()
    compiled: Ordering = rank.definition.build(rank, flow)
    return compiled


def single_objective(flow: Flow) -> None:
    if flow.frame.objectives > 1:
        flow.refuse(
            f"orders by one objective, but the run has {flow.frame.objectives}",
            "Give each selector and join by=rank.pareto(), or return one value.",
        )
