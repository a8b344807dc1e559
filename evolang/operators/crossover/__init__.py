"""Stages that recombine genomes. The count is kept, odd or even. `chance` is per pair, and `rate` per gene.

The first half of the population mates with the second, row by row.
"""

from evolang.operators.crossover.blending import intermediate, interpolation, line, sbx
from evolang.operators.crossover.decorator import operator
from evolang.operators.crossover.differential import binomial, exponential
from evolang.operators.crossover.exchanging import multi_point, one_point, relink, two_point, uniform
from evolang.operators.crossover.groups import es, uniform_among
from evolang.operators.crossover.orders import cycle, edge_recombination, order, pmx
from evolang.operators.crossover.rules import clustered
from evolang.operators.crossover.structures import derivation, innovation, own, subgraph, subset, subtree
from evolang.operators.crossover.suited import auto

__all__ = [
    "auto",
    "binomial",
    "clustered",
    "cycle",
    "derivation",
    "edge_recombination",
    "es",
    "exponential",
    "innovation",
    "intermediate",
    "interpolation",
    "line",
    "multi_point",
    "one_point",
    "operator",
    "order",
    "own",
    "pmx",
    "relink",
    "sbx",
    "subgraph",
    "subset",
    "subtree",
    "two_point",
    "uniform",
    "uniform_among",
]
