"""Stages that perturb genomes. `rate` is per gene, and `chance` is per individual."""

from evolang.operators.mutate.adaptive import one_fifth, self_adaptive
from evolang.operators.mutate.decorator import operator
from evolang.operators.mutate.differential import differential, reweight
from evolang.operators.mutate.discrete import bit_flip, insertion, inversion, or_opt, random_walk, reset, shuffle, swap
from evolang.operators.mutate.growth import add_edge, add_node, own, remove_edge, remove_node, resize
from evolang.operators.mutate.inside import items, labels, weights
from evolang.operators.mutate.real import cauchy, gaussian, levy, noise, polynomial, sparse, uniform
from evolang.operators.mutate.suited import auto
from evolang.operators.mutate.swarm import accelerate, attract, move
from evolang.operators.mutate.traits import trait
from evolang.operators.mutate.trees import constants, hoist, node, subtree, swap_children, swap_subtrees, term

__all__ = [
    "accelerate",
    "add_edge",
    "add_node",
    "attract",
    "auto",
    "bit_flip",
    "cauchy",
    "constants",
    "differential",
    "gaussian",
    "hoist",
    "insertion",
    "inversion",
    "items",
    "labels",
    "levy",
    "move",
    "node",
    "noise",
    "one_fifth",
    "operator",
    "or_opt",
    "own",
    "polynomial",
    "random_walk",
    "remove_edge",
    "remove_node",
    "reset",
    "resize",
    "reweight",
    "self_adaptive",
    "shuffle",
    "sparse",
    "subtree",
    "swap",
    "swap_children",
    "swap_subtrees",
    "term",
    "trait",
    "uniform",
    "weights",
]
