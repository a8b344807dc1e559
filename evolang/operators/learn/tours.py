"""Local search of tours by what each move costs, with no evaluation, and the penalties that guide it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Any

import numpy as np

from evolang import Context, Population, Setup, Tour, stage

from ..arrays import Array, read_only
from ..checks import PENALTIES, components, one_objective
from ..distances import TABLE, ruler, tour_of
from ..draw import anyone
from ..parameters import Count, Positive, Whole
from .moves import shorten


def _neighbourhood(setup: Setup) -> tuple[Callable[[int], tuple[Array, Array]], Callable[[], Array]]:
    """Functions that give so many of each place's nearest with their distances, and a table that may be written to."""
    space = tour_of(setup)

    @lru_cache(maxsize=1)
    def nearest(count: int) -> tuple[Array, Array]:
        inward = space if space.symmetric else Tour(space.distances.T)  # the link into a place is the one that is new
        near = inward.nearest(count)
        return near, inward.between(np.arange(space.n)[:, None], near)

    return nearest, cache(lambda: space.distances.copy())


@stage(least=1, rowwise=True, prepare=_neighbourhood, strict=True)
def two_opt(
    pop: Population, ctx: Context, *, stretch: Whole = 3, neighbours: Count = 8, guided: bool = False
) -> Population:
    """Shorten each tour of an `ev.Tour` by 2-opt moves, and by moving up to `stretch` places, until none helps.

    Only new links to a place's nearest `neighbours` are tried. It reads the distances, and evaluates nothing. If
    `guided`, `learn.penalties` add to them. Where the two ways between places differ, no stretch is reversed.
    """
    space: Any = ctx.space
    (nearest, own_table), n, tours = ctx.prepared, space.n, np.array(pop.genes, order="C")

    def shortened(data: Array, rule: int, places: Array) -> Population:
        near, reach = nearest(neighbours)
        for tour in tours:
            work = np.zeros((4, max(n, 6)), np.intp)
            shorten(tour, places, data, rule, near, reach, int(stretch), space.symmetric, *work)
        return pop.replace(tours)

    if not (guided and (penalties := ctx.state_of(PENALTIES, "population"))):
        return shortened(*ruler(space), np.arange(n))
    latest = np.unique(np.divmod(penalties["latest"], n))
    with _penalised(own_table(), penalties["components"], penalties["amounts"], space) as table:
        return shortened(table, TABLE, latest if len(latest) else np.arange(n))


@contextmanager
def _penalised(table: Array, links: Array, amounts: Array, space: Tour) -> Iterator[Array]:
    """Distances plus penalties. A step of guided search takes less time than a copy of the table, so one is reused."""
    a, b = np.divmod(links, space.n)
    if space.symmetric:
        a, b, amounts = np.append(a, b), np.append(b, a), np.tile(amounts, 2)
    try:
        table[a, b] += amounts
        yield read_only(table.view())
    finally:
        table[a, b] = space.distances[a, b]


@stage(needs_fitness="own", keeps_fitness=True, prepare=[one_objective, components], strict=True)
def penalties(pop: Population, ctx: Context, strength: Positive = 0.2) -> Population:
    """Penalise each individual's least appealing component, among those that have been penalised least.

    One penalty is `strength` times the value that a component had on average at the first. `rank.guided()` and
    `learn.two_opt(guided=True)` add them.
    """
    space: Any = ctx.space
    state, used = ctx.state_of(PENALTIES, "population"), space.components(pop.genes)
    if not state:
        values = np.abs(pop.f)
        mean = values[np.isfinite(values)].sum() / max(1, sum(map(len, used)))
        state.update(unit=float(mean) or 1.0, components=np.empty(0, np.intp), counts=np.empty(0))
    penalised, times, latest = state["components"], state["counts"].copy(), []
    for own in filter(len, used):
        at = penalised.searchsorted(own)
        met = np.append(penalised, -1)[at] == own
        merit = space.desirability[own] * (1 + np.append(times, 0)[at] * met)
        latest.append(own[worst := anyone(np.flatnonzero(merit == merit.min()).tolist(), ctx.rng)])
        if met[worst]:
            times[at[worst]] += 1
        else:
            penalised, times = np.insert(penalised, at[worst], own[worst]), np.insert(times, at[worst], 1)
    amounts = strength * state["unit"] * times
    state.update(components=penalised, counts=times, amounts=amounts, latest=np.array(latest, np.intp))
    return pop
