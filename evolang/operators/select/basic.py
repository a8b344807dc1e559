"""Selectors that need at most the order of the individuals."""

import math
from typing import Annotated, Literal

import numpy as np

from evolang.language.context import Context
from evolang.language.flow import Flow, known, total
from evolang.language.ordering import Rank, ordering
from evolang.language.parameters import AtLeastOne, Count, Probability, Range, Size, Whole
from evolang.language.plan import Plan, begin
from evolang.language.population import Population, Trait
from evolang.language.stage import primitive
from evolang.operators import draw
from evolang.operators.decorators import metric
from evolang.operators.select.decorator import operator
from evolang.spaces import Array, Rng
from evolang.spaces.distance import Distance

WEIGHT = Trait("weight", 1.0)


@primitive("select")
def uniform(flow: Flow, n: Size | None = None) -> Plan:
    """Anyone, with replacement and without regard to fitness."""
    flow.need(1, flow.size)
    count = flow.argument("n")
    return begin(flow).then(
        lambda pop, ctx: pop.take(draw.below(len(pop), count(ctx) or len(pop), ctx.rng)), size=known(n, flow.size)
    )


@primitive("select")
def shuffled(flow: Flow) -> Plan:
    """Everyone once, in a random order, so that crossover pairs them off anew."""
    flow.need(1, flow.size)
    return begin(flow).then(lambda pop, ctx: pop.take(ctx.rng.permutation(len(pop))))


@primitive("select", alone=True)
def each(flow: Flow, times: Size) -> Plan:
    """Everyone, `times` times. With `join.pairwise()` this makes steepest ascent."""
    flow.need(1, flow.size)
    count = flow.argument("times")
    return begin(flow).then(
        lambda pop, ctx: pop.take(np.arange(len(pop)).repeat(count(ctx))), size=total([flow.size], known(times))
    )


@primitive("select")
def pairs(flow: Flow) -> Plan:
    """Every pair of individuals once, laid out so that crossover mates them: n(n − 1) rows."""
    flow.need(2, flow.size)
    size = flow.size and flow.size * (flow.size - 1)
    return begin(flow).then(lambda pop, ctx: pop.take(np.concatenate(np.triu_indices(len(pop), 1))), size=size)


@primitive("select")
def diverse(flow: Flow, n: Size, *, elites: Whole = 1, distance: Distance = None, by: Rank | None = None) -> Plan:
    """The `elites` best, and then again and again the one that is farthest from those already taken, up to n."""
    flow.need(known(n) or 1, flow.size)
    order, measure, arguments = ordering(flow, by), metric(flow, distance), flow.arguments(["n", "elites"])

    def call(pop: Population, ctx: Context) -> Population:
        n, elites = arguments(ctx).values()
        return pop.take(measure.farthest(pop._inside(), n, order.keys(pop, ctx).argsort(kind="stable")[:elites]))

    return begin(flow, needs_fitness=True).then(call, size=known(n))


@operator(_among="n")
def best(cost: Array, count: int, rng: Rng, n: Size | None = None) -> Array:
    """The n best, each once, best first.

    >>> best(2)([[1.0], [2.0], [3.0]], f=[30, 10, 20])
    array([[2.],
           [3.]])
    """
    return cost.argsort(kind="stable")[:count]


@primitive("select")
def thinned(flow: Flow, n: Size, *, by: Rank | None = None) -> Plan:
    """Drop the worst and rank the rest anew, until at most n are left. See `join.archive`."""
    flow.need(1, flow.size)
    order, count, most = ordering(flow, by), flow.argument("n"), known(n)

    def call(pop: Population, ctx: Context) -> Population:
        return pop if len(pop) <= count(ctx) else pop.take(order.kept(pop, count(ctx), ctx))

    return begin(flow, needs_fitness=True).then(call, size=most and flow.size and min(most, flow.size))


@operator(_among="k")
def truncation(cost: Array, n: int, rng: Rng, k: Count) -> Array:
    """Anyone among the k best, with replacement."""
    return cost.argsort(kind="stable")[draw.below(k, n, rng)]


@operator
def tournament(cost: Array, n: int, rng: Rng, k: AtLeastOne = 2, *, win: Probability = 1.0) -> Array:
    """The best of k drawn with replacement. The usual choice: only order matters, and k sets the pressure.

    A fractional k mixes the two nearest sizes. With `win` below 1 the best wins with that probability,
    else the second does with that probability, and so on.
    """
    size = math.ceil(k)
    entrants = draw.below(len(cost), (n, size), rng)
    costs, starts = cost.take(entrants), draw.row_starts(n, size)
    if size == k and win == 1:
        seats = costs.argmin(1)
    else:
        absent = rng.random(n) < size - k  # the last entrant stays away, and NaN sorts it to the end
        costs[absent, -1] = np.nan
        place = np.minimum(rng.geometric(win, n) - 1 if win else size, size - 1 - absent)
        seats = costs.argsort(axis=1, kind="stable").take(starts + place)
    seats += starts
    winners: Array = entrants.take(seats)
    return winners


@operator
def ranked(
    cost: Array, n: int, rng: Rng, pressure: Annotated[float, Range("a number from 1 to 2", 1, 2)] = 2.0
) -> Array:
    """Linear ranking: the best is picked `pressure` times as often as the average. Ties share their places."""
    ordered = np.sort(cost)
    place = (ordered.searchsorted(cost, "left") + ordered.searchsorted(cost, "right") - 1) / 2
    return draw.weighted(pressure - 2 * (pressure - 1) * place / max(len(cost) - 1, 1), rng.random(n))


def _shares_of_best(cost: Array) -> Array:
    """Where the best is 0, or others have another sign, those count for nothing."""
    with np.errstate(all="ignore"):
        shares = cost.min() / cost if cost.min() > 0 else cost / cost.min()
    return np.where(cost == cost.min(), 1.0, np.nan_to_num(shares).clip(0, 1) * (cost.min() != 0))


@primitive("select")
def weighted(
    flow: Flow, *, active: bool = True, merit: Literal["place", "value"] = "place", by: Rank | None = None
) -> Plan:
    """Keep everyone, and give each a `weight` trait for a model's update: ln((λ+1)/2) − ln(place).

    The worse half is negative, for the active update, or 0 with `active=False`. Ties share their weights.
    With `merit="value"` a weight is the value as a share of the best, or the best as a share of a cost.
    """
    flow.need(2, flow.size)
    flow.declare([WEIGHT])
    order = ordering(flow, by)
    by_place: dict[int, Array] = {}

    def call(pop: Population, ctx: Context) -> Population:
        if merit == "value":
            return pop._carrying({WEIGHT.name: _shares_of_best(order.magnitudes(pop, ctx))})
        n = len(pop)
        if n not in by_place:
            flow.need(2, n)
            signed = np.log((n + 1) / 2 / np.arange(1, n + 1))
            by_place[n] = signed if active else np.maximum(signed, 0)
        keys, weights = order.keys(pop, ctx), np.empty(n)
        weights[keys.argsort()] = by_place[n]
        if len(set(keys.tolist())) < n:
            tie = np.unique(keys, return_inverse=True)[1]
            weights = (np.bincount(tie, weights) / np.bincount(tie))[tie]
        return pop._carrying({WEIGHT.name: weights})

    return begin(flow, needs_fitness=True).then(call)
