"""Stages that pick parents: as many as came in, unless `n=` says otherwise."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np

from evolang.language.context import Context
from evolang.language.ordering import Rank, ordering, single_objective
from evolang.language.parameters import AtLeastOne, Count, Number, Probability, Range
from evolang.language.plan import Flow, Plan, begin, known, total
from evolang.language.population import Population, Trait
from evolang.language.stage import Stage, primitive
from evolang.language.term import Term, define
from evolang.operators import draw
from evolang.operators.decorators import BY, AfterThree, N, checked_rows, decorator, supplied
from evolang.spaces import Array, Rng

__all__ = [
    "best",
    "each",
    "operator",
    "ranked",
    "roulette",
    "stochastic_universal",
    "tournament",
    "truncation",
    "uniform",
    "weighted",
]

WEIGHT = Trait("weight", 1.0)


def _operator(
    function: Callable[..., Any],
    *,
    reads: Literal["order", "magnitudes"] = "order",
    each: bool = False,
    _among: str = "",
) -> Any:
    """Make a selector from `function(cost, n, rng, ...)`, which returns n row numbers. It takes `n=` and `by=`.

    Lower cost is better. Only its order has meaning, unless `reads="magnitudes"`. With `each=True` the
    function is `function(cost, rng, ...)` and returns one row number.

    >>> @operator
    ... def worst(cost, n, rng):
    ...     return np.argsort(cost)[::-1][:n]
    """
    leading, takes_space = supplied(function, "select", ("cost", "rng") if each else ("cost", "n", "rng"))
    if reads not in ("order", "magnitudes"):
        raise ValueError(f"reads must be 'order' or 'magnitudes', not {reads!r}.")

    def build(term: Term, flow: Flow) -> Plan:
        # `_among` names an argument that the number of individuals must reach.
        flow.need((known(term.arguments[_among]) if _among else None) or 1, flow.size)
        order = ordering(flow, term.arguments["by"])
        costs = order.magnitudes if reads == "magnitudes" else order.keys
        arguments, count, extra = flow.own_arguments(), flow.argument("n"), (flow.space,) * takes_space
        trusted = term.definition.built_in

        def call(pop: Population, ctx: Context) -> Population:
            cost, n, given = costs(pop, ctx), count(ctx) or len(pop._genes), arguments(ctx)
            if _among:
                flow.need(given[_among] or 1, len(cost))
            if trusted:
                return pop.take(function(cost, n, ctx.rng, **given))
            cost = cost.copy()
            if each:
                rows = [function(cost, ctx.rng, *extra, **given) for _ in range(n)]
            else:
                rows = function(cost, n, ctx.rng, *extra, **given)
            return pop.take(flow.checked(checked_rows, rows, n, len(pop)))

        return begin(flow, needs_fitness=True).then(call, size=known(term.arguments["n"], flow.size))

    return define(function, namespace="select", kind=Stage, build=build, leading=leading, options=(N, BY))


operator: AfterThree = decorator(_operator)


@primitive("select")
def uniform(flow: Flow, n: Count | None = None) -> Plan:
    """Anyone, with replacement and without regard to fitness."""
    flow.need(1, flow.size)
    count = flow.argument("n")
    return begin(flow).then(
        lambda pop, ctx: pop.take(draw.below(len(pop), count(ctx) or len(pop), ctx.rng)), size=known(n, flow.size)
    )


@primitive("select", alone=True)
def each(flow: Flow, times: Count) -> Plan:
    """Everyone, `times` times. With `join.pairwise()` this makes steepest ascent."""
    flow.need(1, flow.size)
    count = flow.argument("times")
    return begin(flow).then(
        lambda pop, ctx: pop.take(np.arange(len(pop)).repeat(count(ctx))), size=total([flow.size], known(times))
    )


@operator(_among="n")
def best(cost: Array, count: int, rng: Rng, n: Count | None = None) -> Array:
    """The n best, each once, best first.

    >>> best(2)([[1.0], [2.0], [3.0]], f=[30, 10, 20])
    array([[2.],
           [3.]])
    """
    return cost.argsort(kind="stable")[:count]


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


def _wheel(flow: Flow, positions: Callable[[int, Rng], Array]) -> Plan:
    assert flow.term is not None
    flow.need(1, flow.size)
    given = flow.term.arguments
    order, arguments = ordering(flow, given["by"]), flow.arguments(["n", "baseline"])
    if given["baseline"] is not None:
        single_objective(flow)

    def call(pop: Population, ctx: Context) -> Population:
        n, baseline = arguments(ctx).values()
        cost = order.magnitudes(pop, ctx)
        weights = _proportions(cost, None if baseline is None else baseline * flow.frame.sign)
        if not weights.any():  # nothing sets them apart but their order
            keys = order.keys(pop, ctx)
            weights = (keys == keys.min()).astype(float)
        shuffled = ctx.rng.permutation(len(pop))
        return pop.take(shuffled[draw.weighted(weights[shuffled], positions(n or len(pop), ctx.rng))])

    return begin(flow, needs_fitness=True).then(call, size=known(given["n"], flow.size))


def _proportions(cost: Array, baseline: float | None) -> Array:
    """How far each cost lies below the baseline or the worst, scaled so that no sum overflows."""
    finite = np.isfinite(cost)
    if not finite.any() or (cost == -np.inf).any():
        return np.zeros(len(cost))
    gains: Array = np.maximum((cost[finite].max() if baseline is None else baseline) / 2 - cost / 2, 0)
    return gains / gains.max() if gains.any() else gains


@primitive("select")
def roulette(flow: Flow, n: Count | None = None, *, baseline: Number | None = None, by: Rank | None = None) -> Plan:
    """In proportion to how much better each is than the worst, or than the value `baseline`.

    `baseline=0` on a maximised value is classic fitness-proportionate selection.
    """
    return _wheel(flow, lambda n, rng: rng.random(n))


@primitive("select")
def stochastic_universal(
    flow: Flow, n: Count | None = None, *, baseline: Number | None = None, by: Rank | None = None
) -> Plan:
    """As `roulette`, with one spin and evenly spaced pointers: each gets its expected share, rounded."""
    return _wheel(flow, lambda n, rng: np.minimum((rng.permutation(n) + rng.random()) / n, 1 - 2**-53))


@primitive("select")
def weighted(flow: Flow, *, active: bool = True, by: Rank | None = None) -> Plan:
    """Keep everyone, and give each a `weight` trait for a model's update: ln((λ+1)/2) − ln(place).

    The worse half is negative, for the active update, or 0 with `active=False`.
    """
    flow.need(2, flow.size)
    flow.declare([WEIGHT])
    order = ordering(flow, by)
    by_place: dict[int, Array] = {}

    def call(pop: Population, ctx: Context) -> Population:
        n = len(pop)
        if n not in by_place:
            flow.need(2, n)
            signed = np.log((n + 1) / 2 / np.arange(1, n + 1))
            by_place[n] = signed if active else np.maximum(signed, 0)
        weights = np.empty(n)
        weights[order.keys(pop, ctx).argsort(kind="stable")] = by_place[n]
        return pop._carrying({WEIGHT.name: weights})

    return begin(flow, needs_fitness=True).then(call)
