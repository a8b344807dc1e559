"""Joins in which a child competes with those that are like it, so that several optima can be held at once."""

from typing import Any

import numpy as np

from evolang import Context, Population, Rank, Setup, Trait, stage

from .. import draw
from ..checks import metric
from ..parameters import Count, Distance
from .slots import always, challenged, no_worse


def _placed_by_likeness(pop: Population, ctx: Context, window: int) -> Population:
    """Each child in the slot of the nearest of some random parents."""
    rows, candidates = np.arange(len(pop)), draw.below(len(ctx.parents), (len(pop), window), ctx.rng)
    distances = ctx.prepared.paired(pop.inside, rows[:, None], ctx.parents.inside, candidates)
    return pop.replace(slots=candidates[rows, distances.argmin(axis=1)])


@stage(role="join", compares=True, prepare=metric, strict=True)
def crowding(
    pop: Population, ctx: Context, window: Count = 3, *, distance: Distance = None, by: Rank | None = None
) -> Population:
    """Each child replaces the nearest of `window` random parents. Of several for one place, the best gets it."""
    return challenged(ctx.parents, _placed_by_likeness(pop, ctx, window), always, ctx)


@stage(role="join", compares=True, prepare=metric, strict=True)
def restricted_tournament(
    pop: Population, ctx: Context, window: Count = 20, *, distance: Distance = None, by: Rank | None = None
) -> Population:
    """As `crowding`, but the child must be no worse than that parent."""
    return challenged(ctx.parents, _placed_by_likeness(pop, ctx, window), no_worse, ctx)


def _families(setup: Setup, distance: Distance) -> tuple[str, Any]:
    setup.declare(traits=[Trait(setup.mate, -1)])
    return setup.mate, metric(setup, distance)


@stage(role="join", compares=True, prepare=_families, strict=True)
def deterministic_crowding(
    pop: Population, ctx: Context, *, distance: Distance = None, by: Rank | None = None
) -> Population:
    """Two siblings are matched with their two parents by likeness, and each replaces its parent if no worse.

    A child without its sibling meets the nearer parent.

    >>> from evolang import crossover, mutate, select
    >>> step = select.shuffled() >> crossover.sbx() >> mutate.polynomial() >> deterministic_crowding()
    """
    (mate, measure), own = ctx.prepared, pop.slots
    mates = np.where(pop.traits[mate] < 0, own, pop.traits[mate])
    to_own, to_mate = measure.paired(pop.inside, np.arange(len(pop)), ctx.parents.inside, np.array([own, mates]))
    family, reversed_family = own * len(ctx.parents) + mates, mates * len(ctx.parents) + own
    by_family = family.argsort(kind="stable")
    siblings = by_family[family[by_family].searchsorted(reversed_family).clip(max=len(pop) - 1)]
    gain = to_own - to_mate
    gain = gain + np.where(family[siblings] == reversed_family, gain[siblings], 0)
    children = pop.replace(traits={mate: np.full(len(pop), -1)}, slots=np.where(gain > 0, mates, own))
    return challenged(ctx.parents, children, no_worse, ctx)
