"""The form that the constrained problems share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from evolang.engine.problem import Problem
from evolang.language.outcome import Outcome
from evolang.problems.constrained.best import BEST
from evolang.spaces import Array, Real


def posed(name: str, space: Real, formulas: Callable[[Array], tuple[Any, Any, Any]]) -> Problem:
    """`formulas` gets a row for each variable, and returns the value, the inequalities and the equalities."""

    def objective(x: Array) -> Outcome:
        with np.errstate(divide="ignore", invalid="ignore"):  # on a bound, some values are 0/0
            value, inequalities, equalities = formulas(np.ascontiguousarray(x.T, float))
        return Outcome(value, _columns(inequalities), _columns(equalities))

    optimum, solution = BEST[name]
    return Problem(objective, space, vectorized=True, name=name, optimum=optimum, solution=np.array(solution, float))


def _columns(constraints: Any) -> Any:
    return np.array(constraints).T if len(constraints) else ()
