"""Joins in which children challenge the parent in their own slot."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from evolang.language.context import Context
from evolang.language.ordering import Ordering, Rank, ordering
from evolang.language.plan import Flow, Plan, begin
from evolang.language.population import Population
from evolang.language.stage import primitive
from evolang.spaces import Array


@primitive("join", alone=True, reads_parents=True)
def pairwise(flow: Flow, *, incomparable: Literal["parent", "both"] = "parent", by: Rank | None = None) -> Plan:
    """Each parent meets its own best child, and gives up its slot if that is no worse: DE and hill climbing.

    Where neither is as good as the other, as with several objectives, the parent stays, or "both" do.
    """
    order = ordering(flow, by)
    if incomparable == "parent":
        return challenging(flow, order, order.no_worse)
    flow.need(1, flow.parents, "parents")

    def call(pop: Population, ctx: Context) -> Population:
        children = _best_in_slots(pop, order, ctx)
        parents = ctx.parents.take(children.slots)
        won, lost = order.no_worse(children, parents, ctx), order.no_worse(parents, children, ctx)
        return ctx.parents.put(children.slots[won], children.take(won)).concat(children.take(~won & ~lost))

    return begin(flow, needs_fitness=True).then(call, size=None)


Contest = Callable[[Population, Population, Context], Array]


def challenging(flow: Flow, order: Ordering, wins: Contest) -> Plan:
    flow.need(1, flow.parents, "parents")
    return begin(flow, needs_fitness=True).then(
        lambda pop, ctx: challenged(ctx.parents, pop, order, wins, ctx), size=flow.parents
    )


def challenged(holders: Population, rivals: Population, order: Ordering, wins: Contest, ctx: Context) -> Population:
    """The holders, each replaced by the best rival in its slot if that rival wins."""
    if rivals._slots is None and len(rivals) == len(holders):
        return holders.where(wins(rivals, holders, ctx), rivals)
    rivals = _best_in_slots(rivals, order, ctx)
    slots = rivals.slots
    if len(slots) == len(holders):
        return holders.where(wins(rivals, holders, ctx), rivals._in_slots(holders._slots))
    won = wins(rivals, holders.take(slots), ctx).nonzero()[0]
    return holders.put(slots[won], rivals.take(won))._in_slots(holders._slots) if len(won) else holders


def _best_in_slots(pop: Population, order: Ordering, ctx: Context) -> Population:
    """The best of each slot that has anyone, in the order of the slots."""
    rows = np.lexsort((order.keys(pop, ctx), pop.slots))
    slots, first = pop.slots[rows], np.ones(len(rows), bool)
    np.not_equal(slots[1:], slots[:-1], first[1:])
    return pop.take(rows[first])
