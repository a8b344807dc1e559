"""Joins in which children challenge the parent in their own slot."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from evolang.language.context import Context
from evolang.language.flow import Flow
from evolang.language.ordering import Ordering, Rank, ordering, together
from evolang.language.parameters import NonNegative
from evolang.language.plan import Plan, begin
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
    flow.need_children()

    def call(pop: Population, ctx: Context) -> Population:
        children = _best_in_slots(pop, order, ctx)
        parents = ctx.parents.take(children.slots)
        won, lost = order.no_worse(children, parents, ctx), order.no_worse(parents, children, ctx)
        return ctx.parents.put(children.slots[won], children.take(won)).concat(children.take(~won & ~lost))

    return begin(flow, needs_fitness=True).then(call, size=None)


@primitive("join", alone=True, reads_parents=True)
def successor(flow: Flow, *, by: Rank | None = None) -> Plan:
    """Each parent gives way to its own best child, better or not: steepest ascent with replacement."""
    if flow.singly:
        flow.refuse("would take every child that comes alone")
    return challenging(flow, ordering(flow, by), lambda child, parent, ctx: np.ones(len(child), bool))


@primitive("join", alone=True, reads_parents=True)
def anneal(flow: Flow, temperature: NonNegative, *, relative: bool = False, by: Rank | None = None) -> Plan:
    """As `pairwise`, but a child that is worse by Δ still wins with probability exp(−Δ / `temperature`).

    If `relative`, the temperature is in units of the mean Δ of a slot's first 30 worse children, which suits any scale.
    """
    order, heat = ordering(flow, by), flow.argument("temperature")

    def wins(child: Population, parent: Population, ctx: Context) -> Array:
        own, other = order.magnitudes(together(child, parent), ctx).reshape(2, -1)
        with np.errstate(invalid="ignore", over="ignore"):
            loss = own - other
        unit = typical(loss, child.slots, ctx) if relative else 1.0
        return np.asarray(
            order.no_worse(child, parent, ctx) | (loss < heat(ctx) * unit * ctx.rng.exponential(size=len(loss)))
        )

    def typical(loss: Array, slots: Array, ctx: Context) -> Array:
        state = ctx._state_at(flow.place)
        if len(state.get("count", ())) != len(ctx.parents):
            state.update(count=np.zeros(len(ctx.parents)), mean=np.zeros(len(ctx.parents)))
        count, mean = state["count"], state["mean"]
        if (new := (loss > 0) & (loss < 1e300) & (count[slots] < 30)).any():
            count[slots[new]] += 1
            mean[slots[new]] += (loss[new] - mean[slots[new]]) / count[slots[new]]
        return np.asarray(mean[slots])

    return challenging(flow, order, wins)


Contest = Callable[[Population, Population, Context], Array]


def challenging(flow: Flow, order: Ordering, wins: Contest) -> Plan:
    flow.need_children()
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
