"""Learning: each individual searches alone, all in one batch, and returns the best point that it visited."""

from evolang.operators.learn.constants import constants
from evolang.operators.learn.decorator import operator
from evolang.operators.learn.direct import coordinates, nelder_mead, pattern
from evolang.operators.learn.guided import penalties
from evolang.operators.learn.rules import cover, generalise, merge, prune, specialise
from evolang.operators.learn.scopes import baldwinian, lamarckian, partly
from evolang.operators.learn.slopes import bfgs, gradient, line_search, newton
from evolang.operators.learn.tours import two_opt

__all__ = [
    "baldwinian",
    "bfgs",
    "constants",
    "coordinates",
    "cover",
    "generalise",
    "gradient",
    "lamarckian",
    "line_search",
    "merge",
    "nelder_mead",
    "newton",
    "operator",
    "partly",
    "pattern",
    "penalties",
    "prune",
    "specialise",
    "two_opt",
]
