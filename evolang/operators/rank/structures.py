"""Ranks that look at what a genome is made of."""

from typing import Any

import numpy as np

from evolang import Context, Population, Rank, Setup

from ..arrays import Array
from ..checks import PENALTIES, components, one_objective
from ..decorators import AfterOne, decorator
from ..parameters import NonNegative
from .decorator import rank


@rank(rowwise=True)
def size(pop: Population, ctx: Context) -> Array:
    """By the size of the genome alone, smallest first: nodes, items or rules."""
    return ctx.space.sizes(pop.inside)


@rank
def _smaller_first(pop: Population, ctx: Context, *, by: Rank | None) -> tuple[Array, Array]:
    return ctx.keys(pop), ctx.space.sizes(pop.inside)


@rank(form="adjusted")
def _charged_by_size(pop: Population, ctx: Context, weight: NonNegative, *, by: Rank | None) -> tuple[Array, None]:
    return pop.cost + weight * ctx.space.sizes(pop.inside), None


_standing_in: AfterOne[Rank] = decorator(rank)


@_standing_in(rowwise=False)
def parsimony(setup: Setup, weight: NonNegative | None = None, *, by: Rank | None = None) -> Rank:
    """Against bloat. Of two that are equally good the smaller is better; or with a `weight`, each node costs that."""
    setup.declare(compares=True)
    if weight is None:
        return _smaller_first(by=by)
    one_objective(setup)
    return _charged_by_size(weight, by=by)


@rank(form="adjusted", rowwise=True, prepare=[one_objective, components])
def guided(pop: Population, ctx: Context) -> tuple[Array | None, None]:
    """By value, made worse by the `learn.penalties` of a solution's components."""
    space: Any = ctx.space
    if not (state := ctx.state_of(PENALTIES, "population")):
        return None, None
    penalised, amounts = np.append(state["components"], -1), np.append(state["amounts"], 0.0)
    found = [(penalised[:-1].searchsorted(own), own) for own in space.components(pop.inside)]
    return pop.cost + np.array([amounts[at][penalised[at] == own].sum() for at, own in found]), None
