"""Ranks that look at what a genome is made of."""

from collections.abc import Callable

import numpy as np

from evolang.language.context import Context
from evolang.language.flow import Flow
from evolang.language.ordering import (
    AdjustedOrdering,
    KeyedOrdering,
    Ordering,
    Rank,
    dense_ranks,
    ordering,
    single_objective,
)
from evolang.language.parameters import NonNegative
from evolang.language.population import Population
from evolang.operators.components import PENALTIES, components_of
from evolang.operators.rank.decorator import built_in
from evolang.spaces import Array


class _Charged(AdjustedOrdering):
    """Another ordering, after a charge for each genome is added to its cost."""

    def __init__(self, charge: Callable[[Array, Context], Array], inner: Ordering) -> None:
        super().__init__(lambda fitness, ctx: fitness, inner)
        self._charge = charge

    def _seen(self, pop: Population, ctx: Context) -> Population:
        fitness = pop._judged()
        return pop._valued(fitness | {"cost": fitness["cost"] + self._charge(pop._inside(), ctx)})


@built_in(alone=True)
def size(flow: Flow) -> Ordering:
    """By the size of the genome alone, smallest first: nodes, items or rules."""
    return KeyedOrdering(lambda pop, ctx: flow.space._extents(pop._inside()))


@built_in(alone=False)
def parsimony(flow: Flow, weight: NonNegative | None = None, *, by: Rank | None = None) -> Ordering:
    """Against bloat. Of two that are equally good the smaller is better; or with a `weight`, each node costs that."""
    inner, space, charge = ordering(flow, by), flow.space, flow.argument("weight")
    if weight is None:
        return KeyedOrdering(lambda pop, ctx: dense_ranks(inner.keys(pop, ctx), space._extents(pop._inside())))
    single_objective(flow)
    return _Charged(lambda genes, ctx: charge(ctx) * space._extents(genes), inner)


@built_in(alone=True)
def guided(flow: Flow) -> Ordering:
    """By value, made worse by the `learn.penalties` of a solution's components."""
    single_objective(flow)
    space = components_of(flow)

    def charge(genes: Array, ctx: Context) -> Array:
        if not (state := ctx._state_at(PENALTIES)):
            return np.zeros(len(genes))
        known, amounts = np.append(state["components"], -1), np.append(state["amounts"], 0.0)
        found = [(known[:-1].searchsorted(own), own) for own in space._used(genes)]
        return np.array([amounts[at][known[at] == own].sum() for at, own in found])

    return _Charged(charge, Ordering())
