"""The pheromones of ant colony optimisation."""

from typing import Any

import numpy as np

from evolang.language.parameters import NonNegative, Probability
from evolang.operators.components import components_of
from evolang.operators.model.stages import operator
from evolang.spaces import Array, Rng, Space
from evolang.spaces.components import Components


class _Pheromones:
    """An amount on each component. An ant picks in proportion to amount^`alpha` × appeal^`beta`.

    An update evaporates the share `rate`, and then the solutions lay one unit between them, by their weights.
    With `elitist` only their own components evaporate, towards as many units as a solution has components. `greed` is
    an ant's chance of taking the best component, and `wear` how far each use takes its amount back to the first, 1.
    """

    size = 20

    def __init__(
        self,
        space: Space,
        rate: Probability = 0.5,
        *,
        alpha: NonNegative = 1.0,
        beta: NonNegative = 2.0,
        elitist: bool = False,
        greed: Probability = 0.0,
        wear: Probability = 0.0,
    ) -> None:
        assert isinstance(space, Components)
        self.space, self.appeal = space, (space.appeal / space.appeal.max()) ** beta
        self.rate, self.alpha, self.elitist, self.greed, self.wear = rate, alpha, elitist, greed, wear

    check = staticmethod(components_of)

    def start(self, genome: Array | None, rng: Rng) -> dict[str, Any]:
        return {"amounts": np.ones(len(self.appeal))}

    def sample(self, state: dict[str, Any], n: int, rng: Rng) -> Array:
        amounts = state["amounts"]

        def pick(components: Array, free: Array, rng: Rng) -> Array:
            desire = amounts.take(components) if self.alpha == 1 else amounts.take(components) ** self.alpha
            desire = (desire * self.appeal.take(components) + 1e-300) * free
            wheel, (spin, coin) = desire.cumsum(axis=1), rng.random((2, len(free)))
            columns: Array = (wheel > (spin * wheel[:, -1])[:, None]).argmax(axis=1)
            if self.greed:
                columns = np.where(coin < self.greed, desire.argmax(axis=1), columns)
            if self.wear:
                taken = components[np.arange(len(free)), columns]
                amounts[taken] += self.wear * (1 - amounts[taken])
            return columns

        return self.space.built(n, pick, rng)

    def update(self, state: dict[str, Any], x: Array, weights: Array) -> None:
        amounts, shares = state["amounts"], np.maximum(weights, 0) / (np.maximum(weights, 0).sum() or 1)
        if not self.elitist:
            amounts *= 1 - self.rate
        for used, share in zip(self.space.used(x), shares, strict=True):
            amounts[used] += self.rate * share * (len(used) - amounts[used]) if self.elitist else share


pheromones = operator(_Pheromones)
