"""The pheromones of ant colony optimisation."""

from typing import Any

import numpy as np

from evolang import Setup

from ..arrays import Array, Rng
from ..checks import components
from ..parameters import NonNegative, Probability
from .stages import Sampler, operator


class _Pheromones(Sampler):
    """An amount on each component. An ant picks in proportion to amount^`alpha` × appeal^`beta`.

    An update takes the share `evaporation`, and then the solutions lay one unit between them, by their weights.
    With `averaging`, only the components that they use change, by that share, towards their users' mean weight;
    the best's counts as many units as it has components. `greed` is an ant's chance of taking the best component, and
    `wear` how far each use takes its amount back to the first, 1.
    """

    size = 20

    def __init__(
        self,
        space: Any,
        evaporation: Probability = 0.5,
        *,
        alpha: NonNegative = 1.0,
        beta: NonNegative = 2.0,
        averaging: bool = False,
        greed: Probability = 0.0,
        wear: Probability = 0.0,
    ) -> None:
        self.space, self.appeal = space, (space.desirability / space.desirability.max()) ** beta
        self.evaporation, self.alpha, self.averaging, self.greed, self.wear = evaporation, alpha, averaging, greed, wear

    @staticmethod
    def before_the_run(setup: Setup, **arguments: Any) -> None:
        components(setup)

    def start(self, genome: Array | None, rng: Rng) -> dict[str, Any]:
        return {"amounts": np.ones(len(self.appeal))}

    def sample(self, state: dict[str, Any], n: int, rng: Rng) -> Array:
        amounts = state["amounts"]

        def pick(candidates: Array, free: Array, rng: Rng) -> Array:
            desire = amounts.take(candidates) if self.alpha == 1 else amounts.take(candidates) ** self.alpha
            desire = (desire * self.appeal.take(candidates) + 1e-300) * free
            wheel, (spin, coin) = desire.cumsum(axis=1), rng.random((2, len(free)))
            columns: Array = (wheel > (spin * wheel[:, -1])[:, None]).argmax(axis=1)
            if self.greed:
                columns = np.where(coin < self.greed, desire.argmax(axis=1), columns)
            if self.wear:
                taken = candidates[np.arange(len(free)), columns]
                amounts[taken] += self.wear * (1 - amounts[taken])
            return columns

        return np.asarray(self.space.construct(n, pick, rng))

    def update(self, state: dict[str, Any], x: Array, weights: Array) -> None:
        amounts, weights, used = state["amounts"], np.maximum(weights, 0), self.space.components(x)
        laid_on, counts = np.concatenate(used), [len(each) for each in used]
        if self.averaging:
            own, places = np.unique(laid_on, return_inverse=True)
            laid = np.repeat(weights / (weights.max() or 1) * counts, counts)
            worth = np.bincount(places, laid) / np.bincount(places)
            amounts[own] += self.evaporation * (worth - amounts[own])
        else:
            amounts *= 1 - self.evaporation
            np.add.at(amounts, laid_on, np.repeat(weights / (weights.sum() or 1), counts))


pheromones = operator(_Pheromones, strict=True)
