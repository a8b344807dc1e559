"""Learning: each individual searches alone, all in one batch, and returns the best point that it visited."""

from evolang.operators.learn.constants import constants
from evolang.operators.learn.decorator import operator
from evolang.operators.learn.direct import coordinates, explore, extrapolate
from evolang.operators.learn.guided import penalties
from evolang.operators.learn.rules import cover, generalize, merge, prune, specialize
from evolang.operators.learn.scopes import baldwinian, lamarckian, partly
from evolang.operators.learn.simplices import contract, expand, reflect, shrink, simplex
from evolang.operators.learn.slopes import bfgs, gradient, line_search, newton
from evolang.operators.learn.tours import two_opt

__all__ = [
    "baldwinian",
    "bfgs",
    "constants",
    "contract",
    "coordinates",
    "cover",
    "expand",
    "explore",
    "extrapolate",
    "generalize",
    "gradient",
    "lamarckian",
    "line_search",
    "merge",
    "newton",
    "operator",
    "partly",
    "penalties",
    "prune",
    "reflect",
    "shrink",
    "simplex",
    "specialize",
    "two_opt",
]
