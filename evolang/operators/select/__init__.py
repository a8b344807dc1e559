"""Stages that pick parents: as many as came in, unless `n=` says otherwise."""

from evolang.operators.select.basic import best, each, ranked, shuffled, tournament, truncation, uniform, weighted
from evolang.operators.select.decorator import operator
from evolang.operators.select.playing import fitnessless
from evolang.operators.select.spatial import neighbours
from evolang.operators.select.wheels import roulette, stochastic_universal

__all__ = [
    "best",
    "each",
    "fitnessless",
    "neighbours",
    "operator",
    "ranked",
    "roulette",
    "shuffled",
    "stochastic_universal",
    "tournament",
    "truncation",
    "uniform",
    "weighted",
]
