"""Spaces whose points are built from components, one at a time."""

from collections.abc import Callable
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np

from evolang.spaces.space import Array, Rng

# Given components, (builders, candidates), and which of them may be taken, it returns a column for each builder.
Pick: TypeAlias = Callable[[Array, Array, Rng], Array]


@runtime_checkable
class Components(Protocol):
    """A subset is built from its members, and a permutation from the links between neighbours."""

    @property
    def _appeal(self) -> Array:
        """For each component, how good it looks before anything is known: a number above 0."""

    def _used(self, genes: Array) -> list[Array]:
        """The components of each genome."""

    def _built(self, n: int, pick: Pick, rng: Rng) -> Array:
        """n new genomes."""


def at_random(components: Array, free: Array, rng: Rng) -> Array:
    return np.asarray((free * (1 + rng.random(free.shape))).argmax(axis=1))


def cheapness(cost: Array) -> Array:
    """1 / cost. What is free counts as half as dear as the cheapest that is not."""
    return np.asarray(1 / np.maximum(cost, cost[cost > 0].min() / 2 if (cost > 0).any() else 1))
