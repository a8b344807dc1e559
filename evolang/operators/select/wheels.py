"""Selection in proportion to fitness."""

from collections.abc import Callable

import numpy as np

from evolang.language.context import Context
from evolang.language.flow import Flow, known
from evolang.language.ordering import Rank, ordering, single_objective
from evolang.language.parameters import Number, Size
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage import primitive
from evolang.operators import draw
from evolang.spaces import Array, Rng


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
        weights = proportions(cost, None if baseline is None else baseline * flow.frame.sign)
        if not weights.any():  # nothing sets them apart but their order
            keys = order.keys(pop, ctx)
            weights = (keys == keys.min()).astype(float)
        shuffled = ctx.rng.permutation(len(pop))
        return pop.take(shuffled[draw.weighted(weights[shuffled], positions(n or len(pop), ctx.rng))])

    return begin(flow, needs_fitness=True).then(call, size=known(given["n"], flow.size))


def proportions(cost: Array, baseline: float | None) -> Array:
    """How far each cost lies below the baseline or the worst, scaled so that no sum overflows."""
    finite = np.isfinite(cost)
    if not finite.any() or (cost == -np.inf).any():
        return np.zeros(len(cost))
    gains: Array = np.maximum((cost[finite].max() if baseline is None else baseline) / 2 - cost / 2, 0)
    return gains / gains.max() if gains.any() else gains


@primitive("select")
def roulette(flow: Flow, n: Size | None = None, *, baseline: Number | None = None, by: Rank | None = None) -> Plan:
    """In proportion to how much better each is than the worst, or than the value `baseline`.

    `baseline=0` on a maximised value is classic fitness-proportionate selection.
    """
    return _wheel(flow, lambda n, rng: rng.random(n))


@primitive("select")
def stochastic_universal(
    flow: Flow, n: Size | None = None, *, baseline: Number | None = None, by: Rank | None = None
) -> Plan:
    """As `roulette`, with one spin and evenly spaced pointers: each gets its expected share, rounded."""
    return _wheel(flow, lambda n, rng: np.minimum((rng.permutation(n) + rng.random()) / n, 1 - 2**-53))
