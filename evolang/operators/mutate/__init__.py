"""Stages that perturb genomes. `rate` is per gene, and `chance` is per individual."""

from evolang.operators.mutate.adaptive import one_fifth, self_adaptive
from evolang.operators.mutate.decorator import operator
from evolang.operators.mutate.differential import differential, reweight
from evolang.operators.mutate.discrete import bit_flip, inversion, random_walk, reset, shuffle, swap
from evolang.operators.mutate.real import cauchy, gaussian, levy, noise, polynomial, uniform
from evolang.operators.mutate.suited import auto
from evolang.operators.mutate.swarm import accelerate, attract, move
from evolang.operators.mutate.traits import trait

__all__ = [
    "accelerate",
    "attract",
    "auto",
    "bit_flip",
    "cauchy",
    "differential",
    "gaussian",
    "inversion",
    "levy",
    "move",
    "noise",
    "one_fifth",
    "operator",
    "polynomial",
    "random_walk",
    "reset",
    "reweight",
    "self_adaptive",
    "shuffle",
    "swap",
    "trait",
    "uniform",
]
