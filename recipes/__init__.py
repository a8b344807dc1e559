"""Well-known algorithms, each a short composition of evolang's public stages."""

from collections.abc import Callable, Mapping
from types import MappingProxyType

from evolang import Algorithm
from evolang.recipes.coevolution import competitive, cooperative, host_parasite
from evolang.recipes.constraints import constrained, stochastic_ranking_es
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
from evolang.recipes.objectives import gde3, moead, nsga2, nsga3, sms_emoa, spea2
from evolang.recipes.strategies import cma_es, ep, es_comma, es_plus, one_plus_one
from evolang.recipes.swarms import de, pso
from evolang.recipes.thesis import baldwinian_de, baldwinian_es, constrained_de, constrained_es

__all__ = [
    "auto",
    "baldwinian",
    "baldwinian_de",
    "baldwinian_es",
    "catalog",
    "cellular_ga",
    "cma_es",
    "competitive",
    "constrained",
    "constrained_de",
    "constrained_es",
    "cooperative",
    "de",
    "deterministic_crowding",
    "elitist_ga",
    "ep",
    "es_comma",
    "es_plus",
    "fitness_sharing",
    "ga",
    "gde3",
    "host_parasite",
    "island_ga",
    "lamarckian",
    "memetic",
    "moead",
    "nsga2",
    "nsga3",
    "one_plus_one",
    "pso",
    "random_search",
    "restricted_tournament",
    "sms_emoa",
    "spea2",
    "steady_state_ga",
    "stochastic_ranking_es",
]

catalog: Mapping[str, Callable[..., Algorithm]] = MappingProxyType(
    {name: globals()[name] for name in __all__ if name != "catalog"}
)
"""Each recipe by its name. All work with no arguments."""
