"""Stages that pick parents: as many as came in, unless `n=` says otherwise."""

from evolang.operators.select.basic import (
    best,
    each,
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
from evolang.operators.select.spatial import adjacent, neighbours
from evolang.operators.select.wheels import roulette, stochastic_universal

__all__ = [
    "adjacent",
    "best",
    "duel",
    "each",
    "fitnessless",
    "multiple_tournament",
    "neighbours",
    "operator",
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
