"""Well-known algorithms, each a short composition of evolang's public stages."""

from collections.abc import Callable, Mapping
from types import MappingProxyType

from evolang import Algorithm

from .climbing import (
    hill_climbing,
    iterated_local_search,
    random_restarts,
    simulated_annealing,
    steepest_ascent,
    tabu_search,
)
from .coevolution import competitive, cooperative, host_parasite
from .constraints import constrained, stochastic_ranking_es
from .construction import ant_colony_system, ant_system, grasp, guided_local_search, tsp_memetic
from .covariance import al_cma_es, bipop_cma_es, cma_es, ipop_cma_es, noisy_cma_es, sep_cma_es
from .default import auto, random_search
from .descent import bfgs, gradient_ascent, nelder_mead, newton, pattern_search, sqp
from .differential import de, lshade
from .diversity import cellular_ga, deterministic_crowding, fitness_sharing, island_ga, restricted_tournament
from .genetic import elitist_ga, ga, steady_state_ga
from .illumination import cma_mae, map_elites
from .learning import baldwinian, lamarckian, memetic, scatter_search
from .models import boa, compact_ga, lem, pbil, umda
from .objectives import gde3, moead, nsga2, nsga3, sms_emoa, spea2
from .programs import cartesian_gp, gp, grammatical_evolution, neat, symbolic_regression
from .rules import pitt, samuel
from .strategies import ep, es_comma, es_plus, one_plus_one
from .surrogates import dycors, surrogate, surrogate_nsga2, trust_region
from .swarms import cuckoo_search, firefly, pso
from .thesis import baldwinian_de, baldwinian_es, constrained_de, constrained_es

__all__ = [
    "al_cma_es",
    "ant_colony_system",
    "ant_system",
    "auto",
    "baldwinian",
    "baldwinian_de",
    "baldwinian_es",
    "bfgs",
    "bipop_cma_es",
    "boa",
    "cartesian_gp",
    "catalog",
    "cellular_ga",
    "cma_es",
    "cma_mae",
    "compact_ga",
    "competitive",
    "constrained",
    "constrained_de",
    "constrained_es",
    "cooperative",
    "cuckoo_search",
    "de",
    "deterministic_crowding",
    "dycors",
    "elitist_ga",
    "ep",
    "es_comma",
    "es_plus",
    "firefly",
    "fitness_sharing",
    "ga",
    "gde3",
    "gp",
    "gradient_ascent",
    "grammatical_evolution",
    "grasp",
    "guided_local_search",
    "hill_climbing",
    "host_parasite",
    "ipop_cma_es",
    "island_ga",
    "iterated_local_search",
    "lamarckian",
    "lem",
    "lshade",
    "map_elites",
    "memetic",
    "moead",
    "neat",
    "nelder_mead",
    "newton",
    "noisy_cma_es",
    "nsga2",
    "nsga3",
    "one_plus_one",
    "pattern_search",
    "pbil",
    "pitt",
    "pso",
    "random_restarts",
    "random_search",
    "restricted_tournament",
    "samuel",
    "scatter_search",
    "sep_cma_es",
    "simulated_annealing",
    "sms_emoa",
    "spea2",
    "sqp",
    "steady_state_ga",
    "steepest_ascent",
    "stochastic_ranking_es",
    "surrogate",
    "surrogate_nsga2",
    "symbolic_regression",
    "tabu_search",
    "trust_region",
    "tsp_memetic",
    "umda",
]

catalog: Mapping[str, Callable[..., Algorithm]] = MappingProxyType(
    {name: globals()[name] for name in __all__ if name != "catalog"}
)
"""Each recipe by its name. All work with no arguments."""
