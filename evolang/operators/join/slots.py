"""Joins in which children challenge the parent in their own slot."""

from collections.abc import Callable

import numpy as np

from evolang.language.context import Context
from evolang.language.ordering import Ordering, Rank, ordering
from evolang.language.plan import Flow, Plan, begin
from evolang.language.population import Population
from evolang.language.stage import primitive
from evolang.spaces import Array


@primitive("join", alone=True, reads_parents=True)
def pairwise(flow: Flow, *, by: Rank | None = None) -> Plan:
    """Each parent meets its own best child, and gives up its slot unless it is better: DE and hill climbing."""
    order = ordering(flow, by)
    return challenging(flow, order, order.no_worse)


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
    by_slot = np.lexsort((order.keys(rivals, ctx), rivals.slots))
    slots, firsts = np.unique(rivals.slots[by_slot], return_index=True)
    rivals = rivals.take(by_slot[firsts])
    won = wins(rivals, holders.take(slots), ctx)
    return holders.put(slots[won], rivals.take(won))._in_slots(holders._slots)
