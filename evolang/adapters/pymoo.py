"""pymoo's problems."""

from typing import Any

import numpy as np

import evolang as ev
from evolang.extras import required
from evolang.language.genes import points_of

__all__ = ["problem"]


def problem(given: Any) -> ev.Problem:
    """A pymoo problem, with its objectives and constraints, as an `ev.Problem`. One with `vars` gets a dict space."""
    if not isinstance(given, required("pymoo.core.problem", "pymoo").Problem):
        raise TypeError(f"Expected a pymoo problem, such as pymoo.problems.get_problem('zdt1'), not {given!r}.")
    named = getattr(given, "vars", None)

    def objective(x: Any) -> ev.Outcome:
        told = given.evaluate(np.array(points_of(x)) if named else x, return_as_dictionary=True)
        return ev.Outcome(told["F"] if given.n_obj > 1 else told["F"][:, 0], told.get("G", ()), told.get("H", ()))

    space = {name: _variable(name, variable) for name, variable in named.items()} if named else _vector(given)
    direction = ["min"] * given.n_obj if given.n_obj > 1 else "min"
    return ev.Problem(objective, space, direction=direction, vectorized=True, name=given.name())


def _vector(given: Any) -> ev.Space:
    kind = np.dtype(given.vtype or float).kind
    if kind == "b":
        return ev.Bits(given.n_var)
    low, high = -np.inf if given.xl is None else given.xl, np.inf if given.xu is None else given.xu
    return ev.Integer(low, high, given.n_var) if kind in "iu" else ev.Real(low, high, given.n_var)


def _variable(name: str, variable: Any) -> ev.Space:
    kinds = required("pymoo.core.variable", "pymoo")
    if isinstance(variable, kinds.Binary | kinds.Choice):
        return ev.Choice(getattr(variable, "options", [False, True]))
    if isinstance(variable, kinds.Real | kinds.Integer):
        return (ev.Real if isinstance(variable, kinds.Real) else ev.Integer)(*variable.bounds)
    raise ValueError(f"The variable {name!r} is {variable!r}, and no Real, Integer, Binary or Choice.")
