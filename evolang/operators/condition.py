"""Conditions, for `ev.when`, `ev.restart` and a run's `stop=`."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from operator import and_, or_
from typing import Any, Concatenate, Literal, ParamSpec, TypeAlias

import numpy as np

from evolang.language import fitness as fit
from evolang.language.context import Context
from evolang.language.flow import Flow, varies
from evolang.language.ordering import Ordering, single_objective
from evolang.language.parameters import Count, NonNegative, Probability, Whole
from evolang.language.population import Population
from evolang.language.question import Condition, Question, asked
from evolang.language.services import Services
from evolang.language.term import Term, compiling, define
from evolang.spaces import Array, Tour

__all__ = [
    "after",
    "both",
    "budget",
    "constrained",
    "converged",
    "distances",
    "either",
    "evaluations",
    "flat",
    "genes",
    "negated",
    "noisy",
    "objectives",
    "operator",
    "outclassed",
    "space",
    "spent",
    "stagnant",
    "stuck",
]

P = ParamSpec("P")
Asked: TypeAlias = Condition | Callable[[Population], Any]


def _condition(
    *, needs_fitness: bool, alone: bool = False, check: Callable[[Flow], None] | None = None
) -> Callable[[Callable[Concatenate[Population, Context, P], Any]], Callable[P, Condition]]:
    def decorate(function: Callable[..., Any]) -> Any:
        def build(term: Term, flow: Flow) -> Question:
            if check:
                check(flow)
            arguments, services = flow.arguments(), Services(flow)

            def test(pop: Population, ctx: Context) -> Any:
                services.enter(ctx)
                return function(pop, ctx, **arguments(ctx))

            return Question(test, needs_fitness=needs_fitness)

        return define(function, namespace="condition", kind=Condition, build=build, leading=2, alone=alone)

    return decorate


def operator(function: Callable[Concatenate[Population, Context, P], Any]) -> Callable[P, Condition]:
    """Make a condition from `function(pop, ctx, ...)`, which may keep `ctx.state`.

    >>> @operator
    ... def smaller(pop, ctx, *, than=10):
    ...     return len(pop) < than
    """
    return _condition(needs_fitness=True)(function)


@_condition(needs_fitness=False, alone=True)
def after(pop: Population, ctx: Context, generations: Whole) -> bool:
    """This many generations are complete."""
    return ctx.generation >= generations


@_condition(needs_fitness=False, alone=True)
def evaluations(pop: Population, ctx: Context, count: Whole) -> bool:
    """The run has spent this many evaluations."""
    return ctx.evaluations >= count


@_condition(needs_fitness=False, alone=True)
def spent(pop: Population, ctx: Context, share: Probability) -> bool:
    """This share of the run's horizon is spent: of its first budget, or with none of 10,000 evaluations."""
    return ctx.progress >= share


@_condition(needs_fitness=False)
def converged(pop: Population, ctx: Context, scale: NonNegative = 1e-9) -> bool:
    """In every gene, the population spreads over at most this share of the range. Structures must all be equal."""
    if pop.space._structures:
        return len(set(pop.space._keys(pop._genes))) == 1
    held = pop.space._rounded(pop._inside()).astype(float)
    return bool((np.ptp(held, axis=0) <= scale * pop.space.span).all())


@_condition(needs_fitness=True)
def flat(pop: Population, ctx: Context, tolerance: NonNegative = 1e-12) -> bool:
    """All have a value, and their values and their violations each differ by at most this share of their size."""
    fitness = pop._judged()
    if "status" in fitness and fitness["status"].any():
        return False
    columns = [*fit.table(fitness["cost"]).T, *([fitness["violation"]] if "violation" in fitness else [])]
    return all(math.isclose(c.item(c.argmin()), c.item(c.argmax()), rel_tol=tolerance) for c in columns)


@_condition(needs_fitness=True, check=single_objective)
def outclassed(pop: Population, ctx: Context, ratio: NonNegative = 1e-3) -> bool:
    """The population has settled behind the best seen here, restarts included: its spread is this share of the gap."""
    status, violation, cost = fit.criteria(pop._judged())
    low, high = cost.item(cost.argmin()), cost.item(cost.argmax())
    if status.any() or violation.any():
        return False
    record = ctx._lasting["record"] = min(ctx._lasting.get("record", math.inf), low)
    return bool(len(cost) > 1 and high - low < ratio * (low - record))


@_condition(needs_fitness=True, alone=True, check=single_objective)
def stuck(pop: Population, ctx: Context, generations: Count, *, tolerance: NonNegative = 1e-12) -> Array:
    """For each row by itself: it has not improved by this share of its value for so many generations.

    The count then starts again. With `ev.when`, this restarts single climbers.
    """
    level, state = Ordering().levels(pop, ctx), ctx.state
    if len(state.get("best", ())) != len(pop):
        state.update(best=np.full(len(pop), np.inf), idle=np.zeros(len(pop), int))
    improved = level + tolerance * np.abs(level.clip(-1e300, 1e300)) < state["best"]
    idle = np.where(improved, 0, state["idle"] + 1)
    done: Array = idle >= generations
    state.update(best=np.where(done, np.inf, np.where(improved, level, state["best"])), idle=idle * ~done)
    return done


@_condition(needs_fitness=True, check=single_objective)
def stagnant(pop: Population, ctx: Context, generations: Count, *, tolerance: NonNegative = 0.0) -> bool:
    """The best seen here has not improved by more than `tolerance` for this many generations."""
    status, violation, cost = fit.criteria(fit.comparable(pop._judged()))
    i = np.lexsort((cost, violation, status))[0]
    record = tuple(ctx.state.get("best", [math.inf]))
    if (status[i], violation[i], cost[i] + tolerance) < record:
        ctx.state.update(best=np.array([status[i], violation[i], cost[i]]), since=ctx.generation)
    return bool(ctx.generation - ctx.state["since"] >= generations)


def _compiling(function: Callable[Concatenate[Flow, P], Question | bool]) -> Callable[P, Condition]:
    """Define a condition by how it compiles. If that answers it, the other branch is not checked."""
    factory: Callable[P, Condition] = compiling(function, "condition", Condition, alone=_holds_no_function)
    return factory


def _holds_no_function(term: Term) -> bool:
    """A plain function may look at the whole population."""
    return not any(map(callable, [term.arguments.get("condition"), *term.arguments.get("conditions", ())]))


def _combined(flow: Flow, conditions: Sequence[Asked], combine: Any, *, decisive: bool) -> Question | bool:
    """All are asked each time, so that those which count keep counting."""
    questions = [asked(condition, flow.at(i)) for i, condition in enumerate(conditions, 1)]
    open_ones = [question for question in questions if isinstance(question, Question)]
    if decisive in questions or not open_ones:
        return (decisive in questions) == decisive
    return Question(
        lambda pop, ctx: reduce(combine, [question.test(pop, ctx) for question in open_ones]),
        needs_fitness=any(question.needs_fitness for question in open_ones),
    )


@_compiling
def either(flow: Flow, *conditions: Asked) -> Question | bool:
    """At least one of these holds."""
    return _combined(flow, conditions, or_, decisive=True)


@_compiling
def both(flow: Flow, *conditions: Asked) -> Question | bool:
    """All of these hold."""
    return _combined(flow, conditions, and_, decisive=False)


@_compiling
def negated(flow: Flow, condition: Asked) -> Question | bool:
    """This one does not hold."""
    if isinstance(question := asked(condition, flow.at(1)), bool):
        return not question
    return Question(lambda pop, ctx: np.logical_not(question.test(pop, ctx)), needs_fitness=question.needs_fitness)


@_compiling
def space(
    flow: Flow, *kinds: Literal["real", "integer", "bits", "choice", "permutation", "tree", "list", "graph", "custom"]
) -> bool:
    """The space holds only these kinds of variable. Settled before the run, so the other branch is not checked."""
    said = f"the variables are: {', '.join(sorted(flow.space._kinds))}"
    return flow.facts.found(flow.space._kinds <= set(kinds), said, said)


@_compiling
def distances(flow: Flow) -> bool:
    """The space is an `ev.Tour`, which knows what a move costs. Settled before the run."""
    return flow.facts.found(isinstance(flow.space, Tour), "the space has distances", "the space has no distances")


@_compiling
def objectives(flow: Flow, least: Count = 2) -> bool:
    """The run has at least this many objectives. Settled before the run."""
    return _at_least(flow, "the number of objectives", flow.frame.objectives, least)


@_compiling
def genes(flow: Flow, least: Count) -> bool:
    """The space has at least this many genes. Settled before the run."""
    return _at_least(flow, "the number of genes", flow.space.length, least)


@_compiling
def budget(flow: Flow, least: Count) -> bool:
    """The run's first horizon or budget is at least this. Settled before the run, and stored."""
    _settled(flow, least)
    if flow.facts.budget is None:
        return flow.facts.found(False, "", "there is no budget")
    return _at_least(flow, "the budget", flow.facts.budget, least)


def _settled(flow: Flow, least: Any) -> None:
    if varies(least):
        flow.refuse("settles its condition before the run, so least cannot be a schedule", "Give a number.")


def _at_least(flow: Flow, what: str, amount: int, least: int) -> bool:
    _settled(flow, least)
    said = f"{what} is {amount:,}"
    return flow.facts.found(amount >= least, f"{said}, at least {least:,}", f"{said}, below {least:,}")


@_compiling
def noisy(flow: Flow) -> bool:
    """The run is in the noisy mode. Settled before the run."""
    return flow.facts.found(flow.facts.noisy, "the values are noisy", "the values are not noisy")


@_compiling
def constrained(flow: Flow, kind: Literal["inequalities", "equalities"] | None = None) -> Question | bool:
    """The results have come with constraints, or with those of one kind."""
    if flow.facts.constrained is False or (flow.facts.constrained and kind is None):
        return flow.facts.found(
            flow.facts.constrained, "the results have constraints", "the results have no constraints"
        )
    kinds = {kind} if kind else {"inequalities", "equalities"}
    return Question(lambda pop, ctx: not kinds.isdisjoint(pop._own()), needs_fitness=True)
