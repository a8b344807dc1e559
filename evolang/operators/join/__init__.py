"""Stages that pick survivors from the children and the scope's parents: as many as the parents unless `n=`.

Parents and children are ranked together, and ties go to the child.
"""

from .basic import archive, comma, elitist, generation_gap, plus, replace, steady_state
from .decorator import operator
from .niching import crowding, deterministic_crowding, restricted_tournament
from .slots import anneal, pairwise, successor

__all__ = [
    "anneal",
    "archive",
    "comma",
    "crowding",
    "deterministic_crowding",
    "elitist",
    "generation_gap",
    "operator",
    "pairwise",
    "plus",
    "replace",
    "restricted_tournament",
    "steady_state",
    "successor",
]
