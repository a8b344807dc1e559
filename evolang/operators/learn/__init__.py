"""Learning: each individual searches alone, all in one batch, and returns the best point that it visited."""

from evolang.operators.learn.constants import constants
from evolang.operators.learn.decorator import operator
from evolang.operators.learn.direct import coordinates, nelder_mead, pattern
from evolang.operators.learn.guided import penalties
from evolang.operators.learn.scopes import baldwinian, lamarckian, partly
from evolang.operators.learn.slopes import bfgs, gradient, line_search, newton
from evolang.operators.learn.tours import two_opt

__all__ = [
    "baldwinian",
    "bfgs",
    "constants",
    "coordinates",
    "gradient",
    "lamarckian",
    "line_search",
    "nelder_mead",
    "newton",
    "operator",
    "partly",
    "pattern",
    "penalties",
    "two_opt",
]
