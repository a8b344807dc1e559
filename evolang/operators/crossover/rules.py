"""SAMUEL's crossover."""

from typing import Any

import numpy as np

from evolang import Context, Population, stage

from ..arrays import Array, Rng, column
from ..parameters import Probability
from ..usage import rule_sets, usages


def _leaving(rules: int, usage: Any, rng: Rng) -> Array:
    """Each rule goes with the others of one good episode in which it was active, or else by itself."""
    leaving: Array = rng.random(rules) < 0.5
    episodes = np.zeros(rules, np.int64) if usage is None else usage.successes.astype(np.int64)
    for bit in rng.permutation(int(episodes.max()).bit_length()):
        leaving[episodes >> bit & 1 == 1] = rng.random() < 0.5
    return leaving


@stage(role="vary", needs_fitness="own", least=2, prepare=rule_sets, strict=True)
def clustered(pop: Population, ctx: Context, *, chance: Probability = 1.0) -> Population:
    """Share out two sets of rules, so that those which were active together in a good episode stay together."""
    space: Any = ctx.space
    genes, told, half = pop.genes[:, 0].tolist(), usages(pop, ctx), len(pop) // 2
    for i in np.flatnonzero(ctx.rng.random(half) < chance):
        pair = i, i + len(pop) - half
        items = [space.unpack(genes[row]) for row in pair]
        going = [_leaving(len(own), told[row], ctx.rng) for own, row in zip(items, pair, strict=True)]
        for k, row in enumerate(pair):
            child = np.vstack([items[k][~going[k]], items[1 - k][going[1 - k]]])
            genes[row] = space.legal_or(space.pack(child), genes[row])
    return pop.replace(column(genes))
