"""Joins in which a child competes with those that are like it, so that several optima can be held at once."""

import numpy as np

from evolang.language.context import Context
from evolang.language.flow import Flow
from evolang.language.ordering import Rank, ordering
from evolang.language.parameters import Count
from evolang.language.plan import Plan, begin
from evolang.language.population import Population, Trait
from evolang.language.stage import primitive
from evolang.operators import draw
from evolang.operators.decorators import metric
from evolang.operators.join.slots import challenged
from evolang.spaces import Array
from evolang.spaces.distance import Distance


def _by_likeness(flow: Flow, distance: Distance, by: Rank | None, *, must_be_better: bool) -> Plan:
    flow.need_children()
    order, measure, window = ordering(flow, by), metric(flow, distance), flow.argument("window")

    def wins(child: Population, parent: Population, ctx: Context) -> Array:
        return order.no_worse(child, parent, ctx) if must_be_better else np.ones(len(child), bool)

    def call(pop: Population, ctx: Context) -> Population:
        rows, candidates = np.arange(len(pop)), draw.below(len(ctx.parents), (len(pop), window(ctx)), ctx.rng)
        distances = measure.paired(pop._inside(), rows[:, None], ctx.parents._inside(), candidates)
        return challenged(ctx.parents, pop._in_slots(candidates[rows, distances.argmin(axis=1)]), order, wins, ctx)

    return begin(flow, needs_fitness=True).then(call, size=flow.parents)


@primitive("join", reads_parents=True)
def crowding(flow: Flow, window: Count = 3, *, distance: Distance = None, by: Rank | None = None) -> Plan:
    """Each child replaces the nearest of `window` random parents. Of several for one place, the best gets it."""
    return _by_likeness(flow, distance, by, must_be_better=False)


@primitive("join", reads_parents=True)
def restricted_tournament(flow: Flow, window: Count = 20, *, distance: Distance = None, by: Rank | None = None) -> Plan:
    """As `crowding`, but the child must be no worse than that parent."""
    return _by_likeness(flow, distance, by, must_be_better=True)


@primitive("join", reads_parents=True)
def deterministic_crowding(flow: Flow, *, distance: Distance = None, by: Rank | None = None) -> Plan:
    """Two siblings are matched with their two parents by likeness, and each replaces its parent if no worse.

    A child without its sibling meets the nearer parent.

    >>> from evolang import crossover, mutate, select
    >>> step = select.shuffled() >> crossover.sbx() >> mutate.polynomial() >> deterministic_crowding()
    """
    flow.need_children()
    flow.declare([Trait(flow.mate, -1)])
    order, measure = ordering(flow, by), metric(flow, distance)

    def call(pop: Population, ctx: Context) -> Population:
        own, mates, rows = pop.slots, pop._traits[flow.mate], np.arange(len(pop))
        mates = np.where(mates < 0, own, mates)
        to_own, to_mate = measure.paired(pop._inside(), rows, ctx.parents._inside(), np.array([own, mates]))
        family, reversed_family = own * len(ctx.parents) + mates, mates * len(ctx.parents) + own
        by_family = family.argsort(kind="stable")
        siblings = by_family[family[by_family].searchsorted(reversed_family).clip(max=len(pop) - 1)]
        gain = to_own - to_mate
        gain = gain + np.where(family[siblings] == reversed_family, gain[siblings], 0)
        children = pop._in_slots(np.where(gain > 0, mates, own))._carrying({flow.mate: np.full(len(pop), -1)})
        return challenged(ctx.parents, children, order, order.no_worse, ctx)

    return begin(flow, needs_fitness=True).then(call, size=flow.parents)
