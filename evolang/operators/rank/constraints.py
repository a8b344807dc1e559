"""Ranks that say how constraints count. Most leave the values to their own `by=`, so they suit any objectives."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from evolang.language import fitness as fit
from evolang.language.context import Context
from evolang.language.fitness import Fitness
from evolang.language.flow import Flow
from evolang.language.ordering import AdjustedOrdering, Handling, Ordering, Rank, ordering
from evolang.language.parameters import Count, NonNegative, Positive, Probability, Weights
from evolang.language.pareto import fronts
from evolang.language.population import Population
from evolang.operators.rank.decorator import built_in
from evolang.spaces import Array


def forgiven(fitness: Fitness, **changes: Array) -> Fitness:
    """The fitness with no violation in the rows that have a value. The others may have failed a cheap constraint."""
    if "status" in fitness and "violation" in fitness:
        return fitness | changes | {"violation": np.where(fitness["status"], fitness["violation"], 0.0)}
    return {name: column for name, column in fitness.items() if name != "violation"} | changes


def _violating(fitness: Fitness, violation: Array) -> Fitness:
    """The fitness with another violation in the rows that have a value."""
    if "status" in fitness:
        violation = np.where(fitness["status"], fitness["violation"], violation)
    return fitness | {"violation": violation}


def _excesses(fitness: Fitness, ctx: Context) -> Array:
    return np.where(fitness["violation"][:, None] > 0, fit.excesses(fitness, ctx._tolerance), 0.0)


def _weighted(flow: Flow, excess: Array, importance: Any) -> Array:
    if np.size(importance) not in (1, excess.shape[1]):
        flow.refuse(f"needs an importance for each of the {excess.shape[1]} constraints, inequalities first")
    return _times(excess, np.asarray(importance, float))


def _times(amount: Array, factor: Any) -> Array:
    """A product in which a factor of 0 cancels even an infinite amount."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.where(factor == 0, 0.0, amount * factor)


def _constrained(fitness: Fitness) -> bool:
    """A violation alone is that of points which failed a cheap constraint, and have no value."""
    return ("inequalities" in fitness or "equalities" in fitness) and len(fitness["cost"]) > 0


def _given_constraints(adjust: Callable[[Fitness, Context], Fitness]) -> Callable[[Fitness, Context], Fitness]:
    def adjusted(fitness: Fitness, ctx: Context) -> Fitness:
        return adjust(fitness, ctx) if _constrained(fitness) else fitness

    return adjusted


@built_in(alone=True, kind=Handling)
def feasibility(flow: Flow, *, importance: Weights | None = None, by: Rank | None = None) -> Ordering:
    """The default, or total violation rule: feasible by value, then infeasible by violation, then NaN, then failed.

    `importance` has a factor for each constraint, the inequalities first.
    """
    factors = flow.argument("importance")

    @np.errstate(over="ignore")
    def adjust(fitness: Fitness, ctx: Context) -> Fitness:
        return _violating(fitness, _weighted(flow, _excesses(fitness, ctx), factors(ctx)).sum(axis=1))

    inner = ordering(flow, by)
    return inner if importance is None else AdjustedOrdering(_given_constraints(adjust), inner)


@built_in(alone=True, kind=Handling)
def value(flow: Flow, *, by: Rank | None = None) -> Ordering:
    """By value alone, whatever the constraints say."""
    return AdjustedOrdering(lambda fitness, ctx: forgiven(fitness), ordering(flow, by))


@built_in(alone=True)
def violation(flow: Flow) -> Ordering:
    """By total violation alone: all the feasible are equal."""

    def adjust(fitness: Fitness, ctx: Context) -> Fitness:
        return forgiven(fit.essence(fitness), cost=fit.criteria(fitness)[1])

    return AdjustedOrdering(adjust, Ordering())


@built_in(alone=True, kind=Handling)
def penalty(
    flow: Flow,
    weight: NonNegative,
    *,
    of: Literal["total", "maximum"] | Callable[[Array, Array], Any] = "total",
    power: Positive = 1.0,
    importance: Weights | None = None,
    by: Rank | None = None,
) -> Ordering:
    """The value made worse by `weight` times a penalty. Let the weight rise with a schedule.

    The penalty is the "total" of each constraint's excess to the `power`, times its `importance`; or the
    "maximum" of those among the inequalities plus that among the equalities; or your own
    `function(inequalities, equalities)`, from two (n, k) arrays to n numbers.

    >>> from evolang import schedule
    >>> rising = penalty(schedule.geometric(1, 1e6), power=2)
    """
    arguments, factors = flow.arguments(["weight", "power"]), flow.argument("importance")
    if callable(of) and (power != 1 or importance is not None):
        flow.refuse("has its own function, which power and importance do not reach", "Leave them out.")

    def amounts(fitness: Fitness, power: float, ctx: Context) -> Array:
        none = np.zeros((len(fitness["cost"]), 0))
        inequalities = fitness.get("inequalities", none)
        if callable(of):
            given = np.asarray(of(inequalities.copy(), fitness.get("equalities", none).copy()))
            if given.shape != (len(none),) or given.dtype.kind not in "biuf":
                flow.refuse(f"needs its function to give one number for each of {len(none)} individuals")
            return np.fmin(given, np.inf, dtype=float)  # type: ignore[no-any-return]
        each = _weighted(flow, _excesses(fitness, ctx) ** power, 1 if importance is None else factors(ctx))
        if of == "total":
            return each.sum(axis=1)  # type: ignore[no-any-return]
        first, second = (part.max(axis=1, initial=0) for part in np.hsplit(each, [inequalities.shape[1]]))
        return first + second  # type: ignore[no-any-return]

    def adjust(fitness: Fitness, ctx: Context) -> Fitness:
        weight, power = arguments(ctx).values()
        with np.errstate(over="ignore", invalid="ignore"):
            cost = (fitness["cost"].T + _times(amounts(fitness, power, ctx), weight)).T
        return forgiven(fitness, cost=np.fmin(cost, np.inf))

    return AdjustedOrdering(_given_constraints(adjust), ordering(flow, by))


@built_in(alone=True, kind=Handling)
def epsilon(
    flow: Flow,
    level: NonNegative | None = None,
    *,
    share: Probability = 0.2,
    generations: Count = 200,
    power: Positive = 5.0,
    by: Rank | None = None,
) -> Ordering:
    """Takahama and Sakai's ε-level method: a violation of at most `level` counts as none. It suits equalities.

    With no `level`, ε starts at the violation that the best `share` of the first population is within, and
    falls as (1 − t / `generations`)^`power` to 0. It starts again after a restart.
    """
    arguments, place = flow.arguments(["level", "share", "generations", "power"]), f"level of {flow.term}"

    def allowed(fitness: Fitness, ctx: Context) -> float:
        level, share, generations, power = arguments(ctx).values()
        if level is not None:
            return float(level)
        state = ctx._state_at(place)
        if not state:
            first = ctx.parents._judged() if len(ctx.parents) and ctx.parents.evaluated.all() else fitness
            status, violation, _ = fit.criteria(first)
            known = violation[(status == fit.OK) & (violation < np.inf)]
            start = np.quantile(known, share, method="lower").item() if len(known) else 0.0
            state.update(start=start, since=ctx.generation)
        return float(state["start"] * max(1 - (ctx.generation - state["since"]) / generations, 0) ** power)

    def adjust(fitness: Fitness, ctx: Context) -> Fitness:
        violation, level = fitness["violation"], allowed(fitness, ctx)
        return _violating(fitness, np.where(violation > level, violation, 0.0)) if level else fitness

    return AdjustedOrdering(_given_constraints(adjust), ordering(flow, by))


def _by_fronts(fitness: Fitness, ctx: Context, *, lenient: bool) -> Fitness:
    """Each row's front among the excesses stands for its violation, and within a front values do not count.

    If `lenient`, the first front passes for feasible even where it is not. An infinite violation never does.
    """
    status, violation, cost = fit.criteria(fitness)
    level = fronts(np.where(status[:, None], np.inf, _excesses(fitness, ctx))).astype(float)
    level = level + (violation == np.inf if lenient else violation > 0)
    return _violating(fitness, level) | {"cost": fit.rowwise(level > 0, np.zeros(cost.shape), cost)}


@built_in(alone=False, kind=Handling)
def violation_fronts(flow: Flow, *, by: Rank | None = None) -> Ordering:
    """Pareto rank of the violations, with each constraint as an objective. The first front goes by value."""
    adjust = _given_constraints(lambda fitness, ctx: _by_fronts(fitness, ctx, lenient=True))
    return AdjustedOrdering(adjust, ordering(flow, by), rowwise=False)


@built_in(alone=True, kind=Handling)
def violation_dominance(flow: Flow, *, by: Rank | None = None) -> Ordering:
    """Feasibility and dominance: of two infeasible individuals, one is better only if it is so in every constraint."""
    adjust = _given_constraints(lambda fitness, ctx: _by_fronts(fitness, ctx, lenient=False))
    return _Dominance(adjust, ordering(flow, by), rowwise=False)


class _Dominance(AdjustedOrdering):
    def no_worse(self, a: Population, b: Population, ctx: Context) -> Array:
        usual, both = self._inner.no_worse(a, b, ctx), fit.concatenate([a._judged(), b._judged()])
        if not _constrained(both):
            return usual
        status, violation, _ = fit.criteria(both)
        infeasible = ((status == fit.OK) & (violation > 0)).reshape(2, -1).all(axis=0)
        own, other = np.split(_excesses(both, ctx), 2)
        return np.where(infeasible, (own <= other).all(axis=1), usual)
