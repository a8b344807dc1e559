"""Test problems, vectorised and with known optima. Each is a function that returns an `ev.Problem`."""

from evolang.problems.bits import leading_ones, leading_ones_blocks, one_max, trap
from evolang.problems.reals import (
    ackley,
    branin,
    ellipsoid,
    griewank,
    linear,
    michalewicz,
    rastrigin,
    rosenbrock,
    schwefel,
    sphere,
    step,
    total,
    wheelers_ridge,
)
from evolang.problems.rotation import rotated

__all__ = [
    "ackley",
    "branin",
    "ellipsoid",
    "griewank",
    "leading_ones",
    "leading_ones_blocks",
    "linear",
    "michalewicz",
    "one_max",
    "rastrigin",
    "rosenbrock",
    "rotated",
    "schwefel",
    "sphere",
    "step",
    "total",
    "trap",
    "wheelers_ridge",
]
