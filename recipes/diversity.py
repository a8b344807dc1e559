"""Genetic algorithms that stay diverse: by distance between their members, or by niches."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

from evolang import Algorithm, crossover, init, islands, join, mutate, rank, recipe, select

from .genetic import elitist_ga

Distance = Callable[[Any, Any], float] | str | None


@recipe
def island_ga(count: int = 4, size: int = 25, *, every: int = 10, topology: Any = "ring") -> Algorithm:
    """Several genetic algorithms that each send their best to a neighbour now and then."""
    return islands([elitist_ga(size, elites=1)] * count, topology=topology, every=every)


@recipe
def cellular_ga(
    size: int = 100, *, shape: Literal["grid", "ring"] | Sequence[int] = "grid", radius: int = 1
) -> Algorithm:
    """Each cell of a grid breeds one child from its neighbours, and keeps it if it is no worse."""
    child = select.neighbours(shape=shape, radius=radius) >> crossover.auto() >> join.replace() >> mutate.auto()
    return Algorithm(init.auto(size), child >> join.pairwise())


@recipe
def fitness_sharing(size: int = 100, *, radius: float = 0.15, beta: float = 2, distance: Distance = None) -> Algorithm:
    """A genetic algorithm in which neighbours within `radius` share their fitness, so each optimum holds a crowd.

    The radius should be about half the distance between optima. `result.optima()` lists them.
    """
    shared = rank.sharing(radius, beta=beta, merit="place", distance=distance)
    breed = select.stochastic_universal(by=shared) >> crossover.auto(chance=0.3) >> mutate.auto()
    return Algorithm(init.auto(size), breed >> join.replace())


@recipe
def deterministic_crowding(size: int = 100, *, distance: Distance = None) -> Algorithm:
    """Parents pair off at random, and each child competes with the parent that it is more like.

    It keeps several optima, with no radius to choose.
    """
    breed = select.shuffled() >> crossover.auto(chance=1) >> mutate.auto()
    return Algorithm(init.auto(size), breed >> join.deterministic_crowding(distance=distance))


@recipe
def restricted_tournament(size: int = 100, *, window: int = 20, distance: Distance = None) -> Algorithm:
    """Each child competes with the nearest of `window` random members. Make that about four times the optima sought."""
    breed = select.uniform() >> crossover.auto() >> mutate.auto()
    return Algorithm(init.auto(size), breed >> join.restricted_tournament(window, distance=distance))
