"""IOHexperimenter's problems, BBOB among them."""

import math
from typing import Any

import evolang as ev
from evolang.extras import required

__all__ = ["problem"]


def problem(given: Any) -> ev.Problem:
    """An `ioh` problem as an `ev.Problem`. Its loggers see every evaluation. It cannot be sent to other processes."""
    ioh = required("ioh", "ioh")
    if not isinstance(given, ioh.problem.RealSingleObjective | ioh.problem.IntegerSingleObjective):
        raise TypeError(f"Expected an ioh problem, such as ioh.get_problem(1, dimension=5), not {given!r}.")
    low, high, about, real = given.bounds.lb, given.bounds.ub, given.meta_data, "Real" in type(given.bounds).__name__
    bits = not real and not low.any() and (high == 1).all()
    return ev.Problem(
        lambda x: given(x.astype(float if real else int).tolist()),
        ev.Real(low, high) if real else ev.Bits(len(low)) if bits else ev.Integer(low, high),
        direction="max" if about.optimization_type == ioh.OptimizationType.MAX else "min",
        name=about.name,
        optimum=given.optimum.y if math.isfinite(given.optimum.y) else None,
        version=f"instance {about.instance}",
    )
