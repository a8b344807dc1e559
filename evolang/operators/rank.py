"""Orderings. Selectors, joins and learning take one as `by=`, and hold no notion of better themselves."""

from collections.abc import Callable
from typing import Any

import numpy as np

from evolang.language import fitness as fit
from evolang.language.context import Context
from evolang.language.custom import require_leading
from evolang.language.ordering import KeyedOrdering, Ordering, Rank, pareto_keys, single_objective
from evolang.language.plan import Flow
from evolang.language.population import Population
from evolang.language.term import Term, define
from evolang.operators.decorators import AfterTwo, decorator
from evolang.spaces import Array

__all__ = ["feasibility", "operator", "pareto", "value"]


def _operator(function: Callable[..., Any], *, each: bool = False) -> Any:
    """Make a rank from `function(pop, rng, ...)`, which returns a number for each row. Lower is better.

    It sees only individuals that have a value; NaN and failures always come last. With `each=True` it is
    `function(x, cost, violation, ...)` for one individual.

    >>> @operator
    ... def penalised(pop, rng, *, weight=100.0):
    ...     return pop.cost + weight * pop.violation
    """
    names = ("x", "cost", "violation") if each else ("pop", "rng")
    require_leading(function, "rank.operator", names)

    def build(term: Term, flow: Flow) -> Ordering:
        arguments = flow._replace(term=term, place=f"{flow.place} rank").arguments()

        def keys(pop: Population, ctx: Context) -> Array:
            if each:
                rows = zip(pop.space.split(pop.x), pop.cost, pop.violation, strict=True)
                result = np.asarray([function(*row, **arguments(ctx)) for row in rows])
            else:
                result = np.asarray(function(pop, ctx.rng, **arguments(ctx)))
            if result.shape != (len(pop),) or result.dtype.kind not in "biuf":
                flow.refuse(f"needs {term} to give one number for each of {len(pop)} individuals")
            return result

        return KeyedOrdering(keys)

    return define(function, namespace="rank", kind=Rank, build=build, leading=len(names), alone=True)


operator: AfterTwo[Rank] = decorator(_operator)


def _built_in(function: Callable[[Flow], Ordering]) -> Callable[[], Rank]:
    factory: Callable[[], Rank] = define(
        function, namespace="rank", kind=Rank, build=lambda term, flow: function(flow), leading=1, alone=True
    )
    return factory


@_built_in
def feasibility(flow: Flow) -> Ordering:
    """The default: feasible by value, then infeasible by total violation, then NaN, then failed."""
    single_objective(flow)
    return Ordering()


@_built_in
def value(flow: Flow) -> Ordering:
    """By value alone, whatever the constraints say."""
    single_objective(flow)
    return KeyedOrdering(lambda pop, ctx: pop.cost)


@_built_in
def pareto(flow: Flow) -> Ordering:
    """For several objectives: feasible by non-dominated front, then infeasible by violation."""
    return _Pareto(lambda pop, ctx: pareto_keys(pop._judged()))


class _Pareto(KeyedOrdering):
    def no_worse(self, a: Population, b: Population, ctx: Context) -> Array:
        (status_a, violation_a, cost_a), (status_b, violation_b, cost_b) = (
            fit.criteria(pop._judged()) for pop in (a, b)
        )
        covers = (cost_a <= cost_b).reshape(len(a), -1).all(axis=1) | (violation_a > 0) | (status_a != fit.OK)
        by_violation = np.where(violation_a == violation_b, covers, violation_a < violation_b)
        return np.where(status_a == status_b, by_violation, status_a < status_b)
