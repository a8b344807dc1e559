"""DE's crossovers, which mix each mutant with its own parent."""

from collections.abc import Callable
from typing import Any

import numpy as np

from evolang.language.context import Context
from evolang.language.flow import Flow
from evolang.language.parameters import Probability
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage import primitive
from evolang.operators import draw
from evolang.operators.crossover.exchanging import VECTORS
from evolang.operators.mutate.differential import DIFFERENCE
from evolang.spaces import Array, Rng


def _with_parent(flow: Flow, from_mutant: Callable[[int, int, Any, Rng], Array]) -> Plan:
    flow.accept(VECTORS)
    flow.need_children()
    rates, share = flow.personal("rate"), flow.argument("chance")

    def call(pop: Population, ctx: Context) -> Population:
        (pop, rate), chance, (n, length) = rates(pop, ctx), share(ctx), pop._genes.shape
        parents = ctx.parents._genes
        if pop._slots is not None or len(parents) != n:
            parents = parents.take(pop.slots, 0)
        mask = from_mutant(n, length, rate, ctx.rng)
        if chance < 1:
            mask[ctx.rng.random(n) >= chance] = True
        if DIFFERENCE.name in pop._traits:
            pop = pop._carrying({DIFFERENCE.name: pop._traits[DIFFERENCE.name] * mask})
        return pop._bred(np.where(mask, pop._genes, parents))

    return begin(flow).then(call, evaluated=False)


@primitive("crossover", alone=True, breeds=True)
def binomial(flow: Flow, rate: Probability = 0.9, *, chance: Probability = 1.0) -> Plan:
    """Keep one random gene of the mutant, and each other with probability `rate`; the rest are its parent's."""

    def from_mutant(n: int, length: int, rate: Any, rng: Rng) -> Array:
        mask = rng.random((n, length)) < rate if type(rate) is np.ndarray else draw.mask((n, length), rate, rng)
        mask.put(draw.below(length, n, rng) + draw.row_starts(n, length), True)
        return mask

    return _with_parent(flow, from_mutant)


@primitive("crossover", alone=True, breeds=True)
def exponential(flow: Flow, rate: Probability = 0.9, *, chance: Probability = 1.0) -> Plan:
    """Keep a run of the mutant's genes, which starts anywhere on the ring and goes on with probability `rate`."""

    def from_mutant(n: int, length: int, rate: Any, rng: Rng) -> Array:
        run = rng.geometric(np.maximum(1 - rate, 1e-15), (n, 1))
        return (np.arange(length) - draw.below(length, (n, 1), rng)) % length < run

    return _with_parent(flow, from_mutant)
