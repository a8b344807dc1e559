"""Crossovers that draw on more than two parents."""

from typing import Annotated, Literal, TypeAlias

import numpy as np

from evolang.language.context import Context
from evolang.language.flow import Flow, known
from evolang.language.parameters import Probability, Range
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage import primitive
from evolang.operators import draw
from evolang.operators.crossover.exchanging import VECTORS
from evolang.spaces import Array, Rng

Rule: TypeAlias = Literal["discrete", "intermediate", "generalized_intermediate", "generalized", "none"]


@primitive("crossover", breeds=True)
def uniform_among(
    flow: Flow,
    k: Annotated[int, Range("a whole number of at least 2", 2, whole=True)],
    *,
    rate: Probability = 0.5,
    chance: Probability = 1.0,
) -> Plan:
    """In groups of k, shuffle each gene among the members with probability `rate`. The last group may be smaller."""
    flow.accept(VECTORS)
    flow.need(known(k) or 2, flow.size)
    arguments = flow.arguments()

    def call(pop: Population, ctx: Context) -> Population:
        (k, rate, chance), x, rng = arguments(ctx).values(), pop.genes, ctx.rng
        whole = len(x) - len(x) % k
        parts = []
        for groups in (x[:whole].reshape(k, -1, x.shape[1]), x[whole:, None]):
            mixed = draw.mask(groups.shape[1:], rate, rng) & (rng.random((groups.shape[1], 1)) < chance)
            parts.append(np.where(mixed, rng.permuted(groups, axis=0), groups).reshape(-1, x.shape[1]))
        return pop._bred(np.concatenate(parts))

    return begin(flow).then(call, evaluated=False)


@primitive("crossover", breeds=True)
def es(
    flow: Flow,
    genes: Rule = "discrete",
    traits: Rule = "intermediate",
    *,
    panmictic: bool | Literal["genes", "traits"] = False,
    chance: Probability = 1.0,
) -> Plan:
    """The recombination of evolution strategies, with one rule for genes and one for traits such as step sizes.

    A value is either parent's ("discrete"), their mean ("intermediate"), or a random blend with one weight
    for the child ("generalized_intermediate") or one for each value ("generalized"). Each individual
    has one random mate, or a new one for each value if `panmictic`. Only traits of floats are mixed.
    """
    flow.accept(VECTORS if genes in ("discrete", "none") else ["numbers"])
    flow.need(2, flow.size)
    share = flow.argument("chance")

    def call(pop: Population, ctx: Context) -> Population:
        n, rng = len(pop), ctx.rng
        if n == 1:
            return pop
        mates = draw.distinct(n, 1, n, rng, avoid=np.arange(n))[0]
        mating = rng.random((n, 1)) < share(ctx)

        def mixed(column: Array, rule: str, part: str) -> Array:
            own = column.reshape(n, -1)
            if panmictic in (True, part):
                other = np.take_along_axis(own, draw.below(n, own.shape, rng), axis=0)
            else:
                other = own.take(mates, 0)
            return np.where(mating, _combined(own, other, rule, rng), own).reshape(column.shape)

        floats = {name: c for name, c in pop._traits.items() if isinstance(c, np.ndarray) and c.dtype.kind == "f"}
        return pop._bred(mixed(pop.genes, genes, "genes"))._carrying(
            {name: mixed(column, traits, "traits") for name, column in floats.items()}
        )

    return begin(flow).then(call, evaluated=False)


def _combined(a: Array, b: Array, rule: str, rng: Rng) -> Array:
    if rule == "none":
        return a
    if rule == "discrete":
        return np.where(draw.mask(a.shape, 0.5, rng), a, b)
    weight = 0.5 if rule == "intermediate" else rng.random(a.shape if rule == "generalized" else (len(a), 1))
    return a + weight * (b - a)  # type: ignore[no-any-return]
