"""SAMUEL's crossover."""

import numpy as np

from evolang.language.context import Context
from evolang.language.flow import Flow
from evolang.language.parameters import Probability
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage import primitive
from evolang.operators.usage import rules_of, usages
from evolang.spaces import Array, Rng
from evolang.spaces.policies import Usage
from evolang.spaces.structure import column


def _leaving(rules: int, usage: Usage | None, rng: Rng) -> Array:
    """Each rule goes with the others of one good episode in which it was active, or else by itself."""
    leaving: Array = rng.random(rules) < 0.5
    episodes = np.zeros(rules, np.int64) if usage is None else usage.successes.astype(np.int64)
    for bit in rng.permutation(int(episodes.max()).bit_length()):
        leaving[episodes >> bit & 1 == 1] = rng.random() < 0.5
    return leaving


@primitive("crossover", breeds=True)
def clustered(flow: Flow, *, chance: Probability = 1.0) -> Plan:
    """Share out two sets of rules, so that those which were active together in a good episode stay together."""
    flow.need(2, flow.size)
    space, share = rules_of(flow), flow.argument("chance")

    def call(pop: Population, ctx: Context) -> Population:
        genes, told, half = pop._genes[:, 0].tolist(), usages(pop, flow), len(pop) // 2
        for i in np.flatnonzero(ctx.rng.random(half) < share(ctx)):
            pair = i, i + len(pop) - half
            items = [space._items(genes[row]) for row in pair]
            going = [_leaving(len(own), told[row], ctx.rng) for own, row in zip(items, pair, strict=True)]
            for k, row in enumerate(pair):
                child = np.vstack([items[k][~going[k]], items[1 - k][going[1 - k]]])
                genes[row] = space._kept(space._flat(child), genes[row])
        return pop._bred(column(genes))

    return begin(flow, needs_fitness=True).then(call, evaluated=False)
