"""Tournaments for several objectives, or for any several ranks."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from evolang.language.context import Context
from evolang.language.flow import Flow, known
from evolang.language.ordering import Ordering, Rank, ordering
from evolang.language.parameters import Count, Range, Size, Weights
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage import primitive
from evolang.language.term import BUILT_IN
from evolang.operators import draw
from evolang.spaces import Array

_SIZES = Range("one or more whole numbers of at least 1", 1, whole=True, arrays=True, schedules=True)


def _orderings(flow: Flow, ranks: Sequence[Rank] | None, by: Rank | None) -> list[Ordering]:
    """The given ranks or one for each objective, under the handling of constraints that `by` has."""
    flow.need(1, flow.size)
    if ranks is None:
        ranks = [BUILT_IN["rank.objective"](number) for number in range(flow.frame.objectives)]
    if not ranks or not all(isinstance(rank, Rank) for rank in ranks):
        flow.refuse("needs a list of ranks", "Try [rank.objective(0), rank.objective(1)].")
    return [ordering(flow.at(i), by._instead_of(rank) if by else rank) for i, rank in enumerate(ranks, 1)]


def _winners(entrants: Array, keys: Array) -> Array:
    return np.asarray(entrants[np.arange(len(entrants)), keys.argmin(axis=1)])


@primitive("select")
def duel(flow: Flow, k: Count = 2, *, n: Size | None = None, by: Rank | None = None) -> Plan:
    """A tournament of pairs: one is drawn, and each of k − 1 others takes its place if strictly better.

    With `rank.pareto()` it is the Pareto tournament, and with `rank.majority()` the majority tournament.
    """
    flow.need(1, flow.size)
    order, arguments = ordering(flow, by), flow.arguments(["k", "n"])

    def call(pop: Population, ctx: Context) -> Population:
        k, n = arguments(ctx).values()
        holders, *others = draw.below(len(pop), (k, n or len(pop)), ctx.rng)
        for challengers in others:
            holders = np.where(order.better(pop.take(challengers), pop.take(holders), ctx), challengers, holders)
        return pop.take(holders)

    return begin(flow, needs_fitness=True).then(call, size=known(n, flow.size))


@primitive("select")
def ratio_tournament(
    flow: Flow,
    k: Count = 2,
    *,
    weights: Weights = 1.0,
    ranks: Sequence[Rank] | None = None,
    n: Size | None = None,
    by: Rank | None = None,
) -> Plan:
    """The best of k by one objective, or one of `ranks`, that is drawn by `weights` for each tournament.

    `by` is a way of handling constraints.
    """
    orders, arguments = _orderings(flow, ranks, by), flow.arguments(["k", "n"])
    if np.size(weights) not in (1, len(orders)) or not np.any(weights):
        flow.refuse(f"needs {len(orders)} weights, and one above 0")
    shares = flow.weights("weights", len(orders))

    def call(pop: Population, ctx: Context) -> Population:
        k, n = arguments(ctx).values()
        keys = np.array([order.keys(pop, ctx) for order in orders])
        entrants = draw.below(len(pop), (n or len(pop), k), ctx.rng)
        judges = draw.weighted(shares(ctx), ctx.rng.random((len(entrants), 1)))
        return pop.take(_winners(entrants, keys[judges, entrants]))

    return begin(flow, needs_fitness=True).then(call, size=known(n, flow.size))


@primitive("select")
def multiple_tournament(
    flow: Flow,
    k: Annotated[int | Sequence[int], _SIZES] = 2,
    *,
    ranks: Sequence[Rank] | None = None,
    n: Size | None = None,
    by: Rank | None = None,
) -> Plan:
    """The winners of tournaments by the first objective, or of `ranks`, enter tournaments by the second, and so on.

    `k` is their size, or a size for each round. `by` is a way of handling constraints.
    """
    orders, count, read = _orderings(flow, ranks, by), flow.argument("n"), flow.argument("k")
    if np.shape(k) not in ((), (len(orders),)):
        flow.refuse(f"needs a whole number of at least 1 for each of its {len(orders)} rounds")

    def call(pop: Population, ctx: Context) -> Population:
        sizes = np.broadcast_to(read(ctx), len(orders)).tolist()
        rows = draw.below(len(pop), (count(ctx) or len(pop)) * np.prod(sizes), ctx.rng)
        for order, size in zip(orders, sizes, strict=True):
            entrants = rows.reshape(-1, size)
            rows = _winners(entrants, order.keys(pop, ctx)[entrants])
        return pop.take(rows)

    return begin(flow, needs_fitness=True).then(call, size=known(n, flow.size))
