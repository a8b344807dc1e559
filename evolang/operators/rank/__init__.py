"""Orderings. Selectors, joins and learning take one as `by=`, and `algorithm.ranked_by` gives one to them all."""

from .constraints import (
    augmented_lagrangian,
    epsilon,
    feasibility,
    penalty,
    value,
    violation,
    violation_dominance,
    violation_fronts,
)
from .decorator import operator
from .directions import decomposition, reference_directions
from .dominance import crowding, hypervolume, majority, pareto, strength
from .exploring import improvement, novelty
from .niching import implicit_sharing, sharing
from .scalar import lexicographic, objective, position, weighted_sum
from .structures import guided, parsimony, size, size_fronts
from .sweeps import stochastic

__all__ = [
    "augmented_lagrangian",
    "crowding",
    "decomposition",
    "epsilon",
    "feasibility",
    "guided",
    "hypervolume",
    "implicit_sharing",
    "improvement",
    "lexicographic",
    "majority",
    "novelty",
    "objective",
    "operator",
    "pareto",
    "parsimony",
    "penalty",
    "position",
    "reference_directions",
    "sharing",
    "size",
    "size_fronts",
    "stochastic",
    "strength",
    "value",
    "violation",
    "violation_dominance",
    "violation_fronts",
    "weighted_sum",
]
