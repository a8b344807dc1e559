"""Ranks that make one order of several objectives. The feasible come first."""

from collections.abc import Callable, Sequence

import numpy as np

from evolang.language import fitness as fit
from evolang.language.context import Context
from evolang.language.fitness import Fitness
from evolang.language.flow import Flow, known
from evolang.language.ordering import AdjustedOrdering, KeyedOrdering, Ordering, dense_ranks
from evolang.language.parameters import Weights, Whole
from evolang.operators.rank.decorator import built_in
from evolang.spaces import Array


def _merged(merge: Callable[[Array, Context], Array], *, rowwise: bool = True) -> Ordering:
    def adjust(fitness: Fitness, ctx: Context) -> Fitness:
        return fitness | {"cost": merge(fit.table(fit.criteria(fitness)[2]), ctx)}

    return AdjustedOrdering(adjust, Ordering(), rowwise=rowwise)


def _check_numbers(flow: Flow, numbers: Sequence[int]) -> None:
    if not numbers or not all(type(number) is int and 0 <= number < flow.frame.objectives for number in numbers):
        flow.refuse(f"needs the numbers of objectives, which are 0 to {flow.frame.objectives - 1} in this run")


@built_in(alone=False)
def position(flow: Flow) -> Ordering:
    """By row, first row first. `join.plus` and `select.best` leave the best first, so a costly rank is done once."""
    return KeyedOrdering(lambda pop, ctx: np.arange(len(pop)))


@built_in(alone=True)
def objective(flow: Flow, number: Whole) -> Ordering:
    """By one of the objectives, counted from 0."""
    _check_numbers(flow, [known(number) or 0])
    read, last = flow.argument("number"), flow.frame.objectives - 1
    return _merged(lambda cost, ctx: cost[:, min(read(ctx), last)])


@built_in(alone=True)
def weighted_sum(flow: Flow, weights: Weights = 1.0) -> Ordering:
    """By a weighted sum of the objectives, each in its own direction. It cannot reach a concave part of a front."""
    if np.size(weights) not in (1, flow.frame.objectives):
        flow.refuse(f"needs a weight for each of the {flow.frame.objectives} objective(s)")
    read = flow.weights("weights", flow.frame.objectives)

    @np.errstate(over="ignore", invalid="ignore")
    def merge(cost: Array, ctx: Context) -> Array:
        each = read(ctx)
        return np.fmin((cost[:, each > 0] * each[each > 0]).sum(axis=1), np.inf)  # type: ignore[no-any-return]

    return _merged(merge)


@built_in(alone=True)
def lexicographic(flow: Flow, order: Sequence[int] | None = None) -> Ordering:
    """By the first objective, its ties by the second, and so on; or by those numbered in `order`."""
    numbers = list(range(flow.frame.objectives) if order is None else order)
    _check_numbers(flow, numbers)
    return _merged(lambda cost, ctx: dense_ranks(*cost.T[numbers]), rowwise=False)
