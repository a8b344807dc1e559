"""The scope in which individuals learn, and what is inherited from it."""

import copy
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from evolang.language.algorithm import Algorithm
from evolang.language.combinators import keep, repeat
from evolang.language.context import Context
from evolang.language.evaluation import Suspended, lockstep
from evolang.language.flow import Flow, known, total
from evolang.language.ordering import Ordering, Rank, ordering
from evolang.language.parameters import Count, Probability
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage import Stage, primitive
from evolang.operators.join.slots import Contest, challenged
from evolang.spaces import Array

Local: TypeAlias = Stage | Algorithm | Callable[[Any], Any]


def _improving(flow: Flow, improve: Callable[[Any], Any]) -> Plan:
    """A local search by a plain function from a point to a point."""
    space = flow.space

    def call(pop: Population, ctx: Context) -> Population:
        points = [improve(point) for point in space._split(space.decode(pop._inside()))]
        return pop._bred(flow.checked(space._encode_all, points))

    return begin(flow).then(call, title=getattr(improve, "__name__", "improver"), evaluated=False)


def _search(
    pop: Population, plan: Plan, order: Ordering, wins: Contest, outer: Context, ctx: Context
) -> Suspended[Population]:
    """Run the plan in a scope of its own, and return the best that each row and its descendants visited."""
    tag = f"learner in {plan.flow.place}"
    best = start = pop._valued(pop._own())._in_slots(None)
    if len(pop) > 1:
        best = start = start._carrying({tag: np.arange(len(pop))})

    def visit(seen: Population, ctx: Context) -> None:
        nonlocal best
        if outer._visit is not None:
            outer._visit(seen, ctx)
        learners = seen._traits[tag] if len(pop) > 1 else np.zeros(len(seen), np.intp)
        in_order = len(seen) == len(pop) and (learners == start.slots).all()
        seen = seen._valued(seen._own())._in_slots(None if in_order else learners)
        if passing := seen._traits.keys() - start._traits.keys():  # such as the tag of learning inside this one
            seen = seen._carrying(dict.fromkeys(passing))
        best = challenged(best, seen, order, wins, ctx)

    ctx.parents, ctx.passes, ctx._states, ctx._visit = start, 0, {}, visit
    yield from plan.run(start, ctx)
    return (best._carrying({tag: None}) if len(pop) > 1 else best)._in_slots(pop.slots)


@primitive("learn", alone=True)
def _clock(flow: Flow, steps: Count) -> Plan:
    """Make the passes of a learner's life count as the generations of a run."""
    count = flow.argument("steps")

    def call(pop: Population, ctx: Context) -> Population:
        state = ctx._lasting  # which a restart of the learner keeps
        if "steps" not in state:  # a schedule is read by the run's own clock, before that is replaced
            state["steps"] = count(ctx)
        ctx._setting = setting = copy.copy(ctx._setting)
        setting.generation, setting.progress = ctx.passes, min(ctx.passes / state["steps"], 1.0)
        return pop

    return begin(flow).then(call, title="")


def instincts(flow: Flow, trait: str | None) -> Callable[[Population], Array] | None:
    """A reader of the chances of not learning, (n, 1) or (n, length), if a trait holds them."""
    if trait is None:
        return None
    flow.require(trait, f"Add mutate.trait({trait!r}).")
    return lambda pop: pop._traits[trait].reshape(len(pop), -1)


def _learning(flow: Flow, local: Local, inherited: Callable[[Context], float]) -> Plan:
    assert flow.term is not None
    given = flow.term.arguments
    flow.need(1, flow.size)
    steps = given["steps"]
    if hasattr(local, "_is_recipe"):
        flow.refuse("was given a recipe itself", "Call it, as in recipes.bfgs().")
    if isinstance(local, Algorithm):
        local = repeat(steps or 10, _clock(steps or 10) >> local.step)
    elif steps is not None and not isinstance(local, Stage):
        flow.refuse("has steps=, which is for a pipeline or an algorithm")
    elif steps is not None and isinstance(local, Stage):
        local = repeat(steps, local)
    before = begin(flow, needs_fitness=True)
    order, chance = ordering(flow, given["by"]), flow.argument("chance")
    wins, instinct = order.better if given["strict"] else order.no_worse, instincts(flow, given["instinct"])
    who = given["who"] and given["who"]._compile(before.flow._replace(place=f"{flow.place} who", branch=True))
    learners = who.flow.size if who else flow.size

    # Stages that treat each row by itself serve all learners at once. Any other pipeline runs once for
    # each learner, in lockstep: the same batches, with more overhead.
    together = not isinstance(local, Stage) or local._alone
    size = learners if together else 1
    scope = before.flow.scoped(local if isinstance(local, Stage) else keep)
    inner = scope._replace(
        size=size, parents=size, evaluated=True, rank=given["by"] or flow.rank, learning=True, repeating=False
    )
    inner = inner._replace(branch=False)
    plan = (local._compile(inner) if isinstance(local, Stage) else _improving(inner, local)).evaluating()

    def call(pop: Population, ctx: Context) -> Suspended[Population]:
        rows = np.arange(len(pop))
        if who:
            rows = np.unique((yield from who.run(pop._in_slots(None), ctx)).slots)
        if chance(ctx) < 1:
            rows = rows[ctx.rng.random(len(rows)) < chance(ctx)]
        if instinct:
            rows = rows[instinct(pop)[rows].mean(axis=1) <= ctx.rng.random(len(rows))]
        if not len(rows):
            return pop
        born = pop.take(rows)
        groups = [born] if together else [born.take(i) for i in range(len(born))]
        contexts = ctx._branches(len(groups))
        first, *rest = yield from lockstep(
            [_search(g, plan, order, wins, ctx, c) for g, c in zip(groups, contexts, strict=True)]
        )
        best, share = first.concat(*rest), inherited(ctx)
        if share < 1:
            kept = born._valued(born._own()).where(ctx.rng.random(len(rows)) < share, best) if share else born
            best = kept._valued(kept._own(), best._own())
        return (best if len(rows) == len(pop) else pop.put(rows, best))._in_slots(pop._slots)

    cost = plan.cost if together else total([plan.cost], known(learners))
    title = flow.term.name + ("" if together else " (for each learner)")
    return before.then(call, suspends=True, title=title, inner=(plan,), cost=cost)


@primitive("learn", alone=True, scope=True, breeds=False)
def lamarckian(
    flow: Flow,
    local: Local,
    *,
    steps: Count | None = None,
    chance: Probability = 1.0,
    who: Stage | None = None,
    instinct: str | None = None,
    strict: bool = False,
    by: Rank | None = None,
) -> Plan:
    """Each individual becomes the best point that `local` visits from it.

    `local` is a pipeline, a function from a point to a better point, or a single-state recipe such as
    `recipes.bfgs()`, of which each takes ten `steps`. Only some learn if `chance` is below 1 or `who` is a
    selector; `instinct` names a trait that holds each one's chance of not learning.
    The latest of equally good points is the best, or with `strict` the first.

    >>> import evolang as ev
    >>> climb = ev.repeat(10, ev.mutate.gaussian(0.1) >> ev.join.pairwise())
    >>> polish_the_best = lamarckian(climb, who=ev.select.best(5))
    """
    return _learning(flow, local, lambda ctx: 1.0)


@primitive("learn", alone=True, scope=True, breeds=False)
def baldwinian(
    flow: Flow,
    local: Local,
    *,
    steps: Count | None = None,
    chance: Probability = 1.0,
    who: Stage | None = None,
    instinct: str | None = None,
    strict: bool = False,
    by: Rank | None = None,
) -> Plan:
    """Each individual keeps its genome, and is selected by the best value that `local` finds from it."""
    return _learning(flow, local, lambda ctx: 0.0)


@primitive("learn", alone=True, scope=True, breeds=False)
def partly(
    flow: Flow,
    local: Local,
    lamarckian: Probability = 0.5,
    *,
    steps: Count | None = None,
    chance: Probability = 1.0,
    who: Stage | None = None,
    instinct: str | None = None,
    strict: bool = False,
    by: Rank | None = None,
) -> Plan:
    """Each learner is Lamarckian with this probability, and else Baldwinian."""
    return _learning(flow, local, flow.argument("lamarckian"))
