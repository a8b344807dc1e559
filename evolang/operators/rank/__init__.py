"""Orderings. Selectors, joins and learning take one as `by=`, and `algorithm.ranked_by` gives one to them all."""

from evolang.operators.rank.constraints import (
    epsilon,
    feasibility,
    penalty,
    value,
    violation,
    violation_dominance,
    violation_fronts,
)
from evolang.operators.rank.decorator import operator
from evolang.operators.rank.directions import decomposition, reference_directions
from evolang.operators.rank.dominance import crowding, hypervolume, majority, pareto, strength
from evolang.operators.rank.exploring import improvement, novelty
from evolang.operators.rank.niching import implicit_sharing, sharing
from evolang.operators.rank.scalar import lexicographic, objective, position, weighted_sum
from evolang.operators.rank.structures import guided, parsimony, size
from evolang.operators.rank.sweeps import stochastic

__all__ = [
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
    "stochastic",
    "strength",
    "value",
    "violation",
    "violation_dominance",
    "violation_fronts",
    "weighted_sum",
]
