"""Tournaments for several objectives, or for any several ranks."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

from evolang import Context, Population, Range, Rank, Setup

from .. import draw
from ..arrays import Array
from ..parameters import Amounts, Count, Size, as_weights
from ..rank.scalar import objective
from .decorator import selector


def _judges(setup: Setup, ranks: Sequence[Rank] | None, by: Rank | None) -> list[Rank]:
    """The given ranks or one for each objective, under the handling of constraints that `by` has."""
    if ranks is None:
        ranks = [objective(number) for number in range(setup.objectives)]
    if not ranks or not all(isinstance(rank, Rank) for rank in ranks):
        setup.refuse("needs a list of ranks", "Try [rank.objective(0), rank.objective(1)].")
    judges = [by.instead_of(rank) if by else rank for rank in ranks]
    for i, rank in enumerate(judges, 1):
        setup.rank(rank, i)
    return judges


def _winners(entrants: Array, keys: Array) -> Array:
    return np.asarray(entrants[np.arange(len(entrants)), keys.argmin(axis=1)])


@selector(size="n", compares=True)
def duel(pop: Population, ctx: Context, k: Count = 2, *, n: Size | None = None, by: Rank | None = None) -> Population:
    """A tournament of pairs: one is drawn, and each of k − 1 others takes its place if strictly better.

    With `rank.pareto()` it is the Pareto tournament, and with `rank.majority()` the majority tournament.
    """
    holders, *rest = draw.below(len(pop), (k, n or len(pop)), ctx.rng)
    for challengers in rest:
        holders = np.where(ctx.better(pop.take(challengers), pop.take(holders)), challengers, holders)
    return pop.take(holders)


def _check_weights(setup: Setup, weights: Any, ranks: Any) -> None:
    if np.size(weights) not in (1, count := len(ranks or ()) or setup.objectives) or not np.any(weights):
        setup.refuse(f"needs {count} weights, and one above 0")


@selector(size="n", prepare=[_judges, _check_weights])
def ratio_tournament(
    pop: Population,
    ctx: Context,
    k: Count = 2,
    *,
    weights: Amounts = 1.0,
    ranks: Sequence[Rank] | None = None,
    n: Size | None = None,
    by: Rank | None = None,
) -> Population:
    """The best of k by one objective, or one of `ranks`, that is drawn by `weights` for each tournament.

    `by` is a way of handling constraints.
    """
    keys = np.array([ctx.keys(pop, by=rank) for rank in ctx.prepared])
    entrants = draw.below(len(pop), (n or len(pop), k), ctx.rng)
    judges = draw.weighted(as_weights(weights, len(keys)), ctx.rng.random((len(entrants), 1)))
    return pop.take(_winners(entrants, keys[judges, entrants]))


def _check_rounds(setup: Setup, k: Any, ranks: Any) -> None:
    if np.shape(k) not in ((), (rounds := len(ranks or ()) or setup.objectives,)):
        setup.refuse(f"needs a whole number of at least 1 for each of its {rounds} rounds")


@selector(size="n", prepare=[_judges, _check_rounds])
def multiple_tournament(
    pop: Population,
    ctx: Context,
    k: Annotated[int | Sequence[int], Range(1, whole=True, many=True)] = 2,
    *,
    ranks: Sequence[Rank] | None = None,
    n: Size | None = None,
    by: Rank | None = None,
) -> Population:
    """The winners of tournaments by the first objective, or of `ranks`, enter tournaments by the second, and so on.

    `k` is their size, or a size for each round. `by` is a way of handling constraints.
    """
    sizes = np.broadcast_to(k, len(ctx.prepared)).tolist()
    rows = draw.below(len(pop), (n or len(pop)) * np.prod(sizes), ctx.rng)
    for rank, size in zip(ctx.prepared, sizes, strict=True):
        entrants = rows.reshape(-1, size)
        rows = _winners(entrants, ctx.keys(pop, by=rank)[entrants])
    return pop.take(rows)
