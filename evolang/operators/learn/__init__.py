"""Learning: each individual searches alone, all in one batch, and returns the best point that it visited."""

from evolang.operators.learn.decorator import operator
from evolang.operators.learn.direct import coordinates, nelder_mead, pattern
from evolang.operators.learn.scopes import baldwinian, lamarckian, partly
from evolang.operators.learn.slopes import bfgs, gradient, line_search, newton

__all__ = [
    "baldwinian",
    "bfgs",
    "coordinates",
    "gradient",
    "lamarckian",
    "line_search",
    "nelder_mead",
    "newton",
    "operator",
    "partly",
    "pattern",
]
