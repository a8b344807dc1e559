"""Stages that pick parents: as many as came in, unless `n=` says otherwise."""

from evolang.operators.select.basic import (
    best,
    diverse,
    each,
    pairs,
    ranked,
    shuffled,
    thinned,
    tournament,
    truncation,
    uniform,
    weighted,
)
from evolang.operators.select.decorator import operator
from evolang.operators.select.objectives import duel, multiple_tournament, ratio_tournament
from evolang.operators.select.playing import fitnessless
from evolang.operators.select.programs import double_tournament, lexicase
from evolang.operators.select.spatial import adjacent, neighbours
from evolang.operators.select.surrogate import promising
from evolang.operators.select.tabu import not_tabu
from evolang.operators.select.wheels import roulette, stochastic_universal

__all__ = [
    "adjacent",
    "best",
    "diverse",
    "double_tournament",
    "duel",
    "each",
    "fitnessless",
    "lexicase",
    "multiple_tournament",
    "neighbours",
    "not_tabu",
    "operator",
    "pairs",
    "promising",
    "ranked",
    "ratio_tournament",
    "roulette",
    "shuffled",
    "stochastic_universal",
    "thinned",
    "tournament",
    "truncation",
    "uniform",
    "weighted",
]
