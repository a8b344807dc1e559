"""Spaces whose points are built from components: a subset from its members, a permutation from its links.

They have `appeal`, a number above 0 for each component; `used(genes)`, each genome's components; and
`built(n, pick, rng)`, which makes n genomes one component at a time.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from evolang.spaces.space import Array, Rng

# Given components, (builders, candidates), and which of them may be taken, it returns a column for each builder.
Pick: TypeAlias = Callable[[Array, Array, Rng], Array]


def at_random(components: Array, free: Array, rng: Rng) -> Array:
    return np.asarray((free * (1 + rng.random(free.shape))).argmax(axis=1))


def cheapness(cost: Array) -> Array:
    """1 / cost. What is free counts as half as dear as the cheapest that is not."""
    return np.asarray(1 / np.maximum(cost, cost[cost > 0].min() / 2 if (cost > 0).any() else 1))
