"""Stages that make a population. Starting points (`x0`) take the first places of a random one."""

from .decorator import operator
from .general import auto, distinct, diverse, points, uniform
from .structures import full, graphs, greedy, grow, lists, minimal, ptc2, ramped
from .vectors import cauchy, latin_hypercube, normal, sobol

__all__ = [
    "auto",
    "cauchy",
    "distinct",
    "diverse",
    "full",
    "graphs",
    "greedy",
    "grow",
    "latin_hypercube",
    "lists",
    "minimal",
    "normal",
    "operator",
    "points",
    "ptc2",
    "ramped",
    "sobol",
    "uniform",
]
