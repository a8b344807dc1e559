"""Relative fitness, which holds only in the context that it was found in: some opponents, or a team.

Such fitness carries a "context" column. Before individuals are compared, those from another context are
assessed again.
"""

from collections.abc import Callable
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from evolang.language import fitness as fit
from evolang.language.context import Context
from evolang.language.evaluation import Suspended, witnessed
from evolang.language.fitness import Fitness
from evolang.language.population import Population
from evolang.spaces import Array


class Assessor(NamedTuple):
    """What evaluation means in a game or a team."""

    assess: Callable[[Array, Context], Suspended[Fitness]]
    cost: Callable[[int], int | None]  # the most trials that so many individuals take
    # The number of the present context. Without one, the individuals are each other's context.
    context: Callable[[Context], float] | None = None


def _never(*_: object) -> Any:
    raise AssertionError


# For the stages around populations that play games: they have nobody to play against.
OUT_OF_REACH = Assessor(_never, _never)


def assessed(
    assessor: Assessor, pop: Population, ctx: Context, *, with_parents: bool = False, anew: bool = False
) -> Suspended[Population]:
    """The population, its remembered individuals and perhaps the scope's parents, all judged in one context."""
    pop = pop._reflected()
    memories = pop._remembered()
    groups = [pop, *memories.values(), *([ctx.parents] if with_parents and ctx.parents is not pop else [])]
    contexts = [group._own().get("context", np.full(len(group), np.nan)) for group in groups]
    # A memory that has no fitness yet is about to be overwritten.
    present = [group.evaluated | (not 0 < i <= len(memories)) for i, group in enumerate(groups)]
    context = contexts[0][0] if assessor.context is None else assessor.context(ctx)
    stale = [np.flatnonzero(here & (found != context)) for here, found in zip(present, contexts, strict=True)]
    if assessor.context is None and (anew or any(map(len, stale))):
        stale, context = [np.flatnonzero(here) for here in present], ctx.rng.random()
    if any(map(len, stale)):
        genes = np.concatenate([group.inside[rows] for group, rows in zip(groups, stale, strict=True)])
        fitness = (yield from assessor.assess(genes, ctx)) | {"context": np.full(len(genes), context)}
        for i, (rows, end) in enumerate(zip(stale, accumulate(map(len, stale)), strict=True)):
            groups[i] = revalued(groups[i], rows, fit.take(fitness, slice(end - len(rows), end)))
        pop = groups[0].replace(traits=dict(zip(memories, groups[1:], strict=False)))
        if len(groups) > 1 + len(memories):
            ctx.parents = groups[-1]
    return witnessed(pop, ctx)


def revalued(pop: Population, rows: Array, fitness: Fitness) -> Population:
    """The population with new fitness in some rows. What those had learned no longer holds."""
    if len(rows) == len(pop):
        return pop._valued(fitness)
    own = fit.put(pop._own(), rows, fitness)
    return pop._valued(own, pop._learned and fit.put(pop._learned, rows, fitness))
