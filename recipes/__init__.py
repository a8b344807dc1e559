"""Well-known algorithms, each a short composition of evolang's public stages."""

from collections.abc import Callable, Mapping
from types import MappingProxyType

from evolang import Algorithm
from evolang.recipes.coevolution import competitive, cooperative, host_parasite
from evolang.recipes.default import auto, random_search
from evolang.recipes.diversity import (
    cellular_ga,
    deterministic_crowding,
    fitness_sharing,
    island_ga,
    restricted_tournament,
)
from evolang.recipes.genetic import elitist_ga, ga, steady_state_ga
from evolang.recipes.learning import baldwinian, lamarckian, memetic
from evolang.recipes.strategies import cma_es, ep, es_comma, es_plus, one_plus_one
from evolang.recipes.swarms import de, pso

__all__ = [
    "auto",
    "baldwinian",
    "catalog",
    "cellular_ga",
    "cma_es",
    "competitive",
    "cooperative",
    "de",
    "deterministic_crowding",
    "elitist_ga",
    "ep",
    "es_comma",
    "es_plus",
    "fitness_sharing",
    "ga",
    "host_parasite",
    "island_ga",
    "lamarckian",
    "memetic",
    "one_plus_one",
    "pso",
    "random_search",
    "restricted_tournament",
    "steady_state_ga",
]

catalog: Mapping[str, Callable[..., Algorithm]] = MappingProxyType(
    {name: globals()[name] for name in __all__ if name != "catalog"}
)
"""Each recipe by its name. All work with no arguments."""
