"""Orderings. Selectors, joins and learning take one as `by=`, and hold no notion of better themselves."""

from collections.abc import Callable
from typing import Any, Concatenate, Literal, ParamSpec

import numpy as np

from evolang.language import fitness as fit
from evolang.language.context import Context
from evolang.language.custom import require_leading
from evolang.language.ordering import KeyedOrdering, Ordering, Rank, ordering, pareto_keys, single_objective
from evolang.language.parameters import Count, Number, Positive
from evolang.language.plan import Flow
from evolang.language.population import Population
from evolang.language.term import Term, define
from evolang.operators.decorators import AfterTwo, decorator, metric
from evolang.operators.select.wheels import proportions
from evolang.spaces import Array
from evolang.spaces.distance import Distance

__all__ = ["feasibility", "implicit_sharing", "operator", "pareto", "sharing", "value"]

P = ParamSpec("P")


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


def _built_in(function: Callable[Concatenate[Flow, P], Ordering]) -> Callable[P, Rank]:
    def build(term: Term, flow: Flow) -> Ordering:
        own = flow._replace(term=term, place=f"{flow.place} rank")
        return function(own, **term.arguments)  # type: ignore[call-arg]

    alone = "sharing" not in function.__name__
    factory: Callable[P, Rank] = define(function, namespace="rank", kind=Rank, build=build, leading=1, alone=alone)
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


@_built_in
def sharing(
    flow: Flow,
    radius: Positive = 0.1,
    *,
    alpha: Positive = 1.0,
    beta: Positive = 1.0,
    baseline: Number | None = None,
    merit: Literal["value", "place"] = "value",
    distance: Distance = None,
    by: Rank | None = None,
) -> Ordering:
    """Fitness sharing: merit to the power `beta`, divided by the crowd within `radius`.

    Merit is how much better one is than the worst, or than `baseline`; with `merit="place"` it is how many are
    no better, which suits any scale of values. A neighbour at distance d counts as 1 − (d / radius)^`alpha`.
    """
    raw, measure = ordering(flow._replace(rank=None), by), metric(flow, distance)
    arguments = flow.arguments(["radius", "alpha", "beta", "baseline"])

    def keys(pop: Population, ctx: Context) -> Array:
        radius, alpha, beta, baseline = arguments(ctx).values()
        crowd = np.empty(len(pop))
        for rows, distances in measure.blocks(pop._inside()):
            near = np.minimum(distances, radius, out=distances)
            near /= radius
            crowd[rows] = len(pop) - (near if alpha == 1 else near**alpha).sum(axis=1)
        if merit == "place":
            cost = raw.keys(pop, ctx)
            gain = 1 - np.sort(cost).searchsorted(cost) / len(pop)
        else:
            cost = raw.magnitudes(pop, ctx)
            gain = proportions(cost, None if baseline is None else baseline * flow.frame.sign)
        shared: Array = -((gain if gain.any() else cost == cost.min()) ** float(beta)) / np.maximum(crowd, 1)
        return shared

    return KeyedOrdering(keys)


@_built_in
def implicit_sharing(flow: Flow, sample: Count | None = None) -> Ordering:
    """Each test case's reward is split among the best on it in a random `sample`, by default everyone.

    It reads the `cases` of each `Outcome`, which are judged in the run's direction. The reward is the exact
    mean over all samples, so none is drawn.
    """
    single_objective(flow)
    size = flow.argument("sample")

    def keys(pop: Population, ctx: Context) -> Array:
        fitness, n = pop._judged(), len(pop)
        if "cases" not in fitness:
            flow.refuse("needs a value for each test case", "Return ev.Outcome(value, cases=[...]).")
        s = min(size(ctx) or n, n)
        # within[m]: the chance that a sample lies within m given individuals, C(m, s) / C(n, s)
        within = np.append(np.cumprod(np.maximum(1 - s / np.arange(n, 0, -1), 0))[::-1], 1.0)
        reward = np.zeros(n)
        for case in np.nan_to_num(-fitness["cases"] * flow.frame.sign, nan=-np.inf).T:
            ordered = np.sort(case)
            worse, no_better = ordered.searchsorted(case, "left"), ordered.searchsorted(case, "right")
            reward += (within[no_better] - within[worse]) / (no_better - worse) * n / s
        violation = fit.criteria(fitness)[1]
        return np.where(violation > 0, violation, -reward)

    return KeyedOrdering(keys)
