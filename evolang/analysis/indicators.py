"""How good a front is, by moocore."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from evolang.engine.result import Result
from evolang.language import fitness as fit
from evolang.language.population import Population
from evolang.language.task import Task
from evolang.spaces import Array, Bits


def front_costs(points: Any, direction: str | Sequence[str] | None) -> tuple[Array, Any]:
    """The costs of the feasible points that have a value, and the signs that turn values into costs."""
    points = points.front if isinstance(points, Result) else points
    if isinstance(points, Population):
        if direction is not None:
            raise ValueError("A result or a population knows its directions. Leave out direction=.")
        status, violation, cost = fit.criteria(points._known(judged=False))
        return fit.table(cost)[(status == fit.OK) & (violation == 0)], points._task.sign
    values = np.asarray(points, float)
    if values.ndim != 2 or not values.shape[1]:
        raise ValueError(f"A front is a result, a population or an (n, objectives) array, not shape {values.shape}.")
    sign = Task.of(Bits(1), direction or "min", values.shape[1]).sign
    return values[~np.isnan(values).any(axis=1)] * sign, sign


def _given(name: str, values: Any, ndim: int, objectives: int) -> Array:
    array = np.asarray(values, float)
    if array.ndim != ndim or array.shape[-1] != objectives or not array.size or not np.isfinite(array).all():
        shape = f"{objectives} finite numbers" if ndim == 1 else f"rows of {objectives} finite numbers"
        raise ValueError(f"{name} must be {shape}, one for each objective, not {values!r:.200}.")
    return array


def hypervolume(front: Any, reference: Any, *, direction: str | Sequence[str] | None = None) -> float:
    """The volume that a front dominates, up to a `reference` point that is worse in every objective. More is better.

    The front is a result or a population, of which only the feasible count, or an array of values with
    their `direction`, by default "min".

    >>> hypervolume([[1, 3], [2, 1]], [4, 4])
    7.0
    """
    import moocore

    cost, sign = front_costs(front, direction)
    corner = _given("The reference point", reference, 1, cost.shape[1]) * sign
    cost = cost[(cost < corner).all(axis=1)]
    if not len(cost) or np.isinf(cost).any():
        return np.inf if len(cost) else 0.0
    return float(moocore.hypervolume(cost, ref=corner))


def igd(front: Any, true_front: Any, *, plus: bool = False, direction: str | Sequence[str] | None = None) -> float:
    """The mean distance from each point of the true front to the nearest of a front. Less is better.

    With `plus`, only the objectives in which that point is worse count. The front is as for `hypervolume`.

    >>> igd([[0, 4], [3, 0]], [[0, 1], [1, 0]])
    2.5
    """
    import moocore

    cost, sign = front_costs(front, direction)
    true_front = true_front.front if isinstance(true_front, Result) else true_front
    goal = _given(
        "The true front", true_front.f if isinstance(true_front, Population) else true_front, 2, cost.shape[1]
    )
    cost = cost[np.isfinite(cost).all(axis=1)]
    return float((moocore.igd_plus if plus else moocore.igd)(cost, goal * sign)) if len(cost) else np.inf
