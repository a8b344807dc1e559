"""Selection among neighbours, for a population that is laid out on a ring, a grid or the weights of its objectives."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

import numpy as np

from evolang.language.context import Context
from evolang.language.flow import Flow, known, total
from evolang.language.ordering import Rank, ordering
from evolang.language.parameters import Count
from evolang.language.pareto import directions
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage import primitive
from evolang.operators import draw
from evolang.spaces import Array, Rng, read_only


def squarest(n: int) -> tuple[int, int]:
    """The rows and columns of the most nearly square grid of n cells."""
    rows = max(rows for rows in range(1, math.isqrt(n) + 1) if n % rows == 0)
    return rows, n // rows


@primitive("select")
def neighbours(
    flow: Flow,
    k: Count = 2,
    *,
    shape: Literal["grid", "ring"] | Sequence[int] = "grid",
    radius: Count = 1,
    walk: Count | None = None,
    wrap: bool = True,
    parents: Count = 2,
    by: Rank | None = None,
) -> Plan:
    """For each cell, `parents` winners of tournaments of k among its neighbours: those in a box, or a `walk` away.

    The rows are the cells in order. All first parents come before all second ones, so crossover mates each
    cell's pair, and `join.replace()` keeps each cell's first child.

    >>> from evolang import crossover, join, mutate
    >>> cellular = neighbours(shape=[10, 10]) >> crossover.uniform() >> mutate.bit_flip() >> join.replace()
    """
    flow.need(1, flow.size)
    order, arguments = ordering(flow, by), flow.arguments(["k", "radius", "walk", "parents"])

    def extent(n: int) -> Array:
        sides = (n,) if shape == "ring" else squarest(n) if shape == "grid" else shape
        if not all(isinstance(side, int) and side > 0 for side in sides) or math.prod(sides) != n:
            flow.refuse(f"needs a shape with one cell for each of the {n} individuals")
        return np.array([side for side in sides if side != 1] or [1])[:, None]

    if flow.size is not None:
        extent(flow.size)

    def call(pop: Population, ctx: Context) -> Population:
        (k, radius, walk, parents), sides = arguments(ctx).values(), extent(len(pop))
        cells = np.tile(np.arange(len(pop)), parents)
        places = np.array(np.unravel_index(cells.repeat(k), sides[:, 0].tolist()))
        places = (
            _in_box(places, sides, radius, wrap, ctx.rng)
            if walk is None
            else _walked(places, sides, walk, wrap, ctx.rng)
        )
        entrants = np.ravel_multi_index(tuple(places), sides[:, 0].tolist(), mode="wrap").reshape(-1, k)
        winners = entrants[np.arange(len(cells)), order.keys(pop, ctx)[entrants].argmin(axis=1)]
        return pop.take(winners)._in_slots(pop.slots[cells])

    return begin(flow, needs_fitness=True).then(call, size=total([flow.size], known(parents)))


@primitive("select")
def adjacent(flow: Flow, k: Count = 20, *, parents: Count | None = None) -> Plan:
    """For each slot, those in the k slots whose weights in `rank.decomposition` are nearest, its own included.

    With `parents` it picks that many of them at random, laid out as by `neighbours`.
    """
    flow.need(1, flow.size)
    arguments = flow.arguments()

    def call(pop: Population, ctx: Context) -> Population:
        (k, parents), cells = arguments(ctx).values(), np.arange(len(pop))
        near = _nearest_weights(len(pop), flow.frame.objectives, min(k, len(pop)))
        if parents is not None:
            pick = draw.distinct(len(near), min(parents, len(near)), len(pop), ctx.rng)
            near = near[np.resize(pick, (parents, len(pop))), cells]
        return pop.take(near.ravel())._in_slots(np.tile(pop.slots, len(near)))

    each = known(parents) if parents else known(k) and flow.size and min(k, flow.size)
    return begin(flow, needs_fitness=True).then(call, size=total([flow.size], each))


@lru_cache(maxsize=8)
def _nearest_weights(n: int, objectives: int, k: int) -> Array:
    """(k, n). With one objective the weights are all alike, and the slots lie in a row."""
    from scipy.spatial import KDTree

    weights = directions(n, max(objectives, 2))
    return read_only(KDTree(weights).query(weights, k)[1].reshape(n, k).T.copy())


def _in_box(places: Array, sides: Array, radius: int, wrap: bool, rng: Rng) -> Array:
    low = places - radius if wrap else np.maximum(places - radius, 0)
    width = np.minimum(2 * radius + 1, sides) if wrap else np.minimum(places + radius + 1, sides) - low
    drawn: Array = low + draw.below(width, places.shape, rng)
    return drawn


def _walked(places: Array, sides: Array, steps: int, wrap: bool, rng: Rng) -> Array:
    """Each step goes one cell along one axis. One that would leave the grid is drawn again."""
    for _ in range(steps if sides.max() > 1 else 0):
        walkers = np.arange(places.shape[1])
        while len(walkers):
            axis, forward = np.divmod(draw.below(2 * len(sides), len(walkers), rng), 2)
            reached = places[axis, walkers] + 2 * forward - 1
            allowed = wrap | ((reached >= 0) & (reached < sides[axis, 0]))
            places[axis[allowed], walkers[allowed]] = reached[allowed]
            walkers = walkers[~allowed]
    return places
