"""One algorithm after another."""

from collections.abc import Callable
from typing import Any

import numpy as np

from evolang.language.algorithm import Algorithm, of_algorithms
from evolang.language.context import Context, Starts
from evolang.language.evaluation import Suspended
from evolang.language.flow import Flow
from evolang.language.ordering import natural_keys
from evolang.language.plan import Plan, begin, one_of
from evolang.language.population import Population
from evolang.language.question import Condition, Question, asked, name_of
from evolang.operators.demes.deme import Deme, altered, passed_on, state_key

_PATIENCE = 50  # generations without an evaluation; a run stalls after 100 at the soonest


@of_algorithms()
def handover(flow: Flow, first: Algorithm, second: Algorithm, *, when: Condition | Callable[[Population], Any]) -> Plan:
    """Run `first` until a condition holds or it stalls, and then `second`, whose first population is filled from it.

    The best are handed over first, with their values. For `second`, the horizon is what is left of it.
    A condition that is settled before the run picks one of them for all of it.

    >>> from evolang import condition, recipes
    >>> explore_then_refine = handover(recipes.de(), recipes.cma_es(scale=0.01), when=condition.spent(0.5))
    """
    question, place = asked(when, flow), state_key(flow)
    if first._plays or second._plays:
        flow.refuse("hands over values, and a game's scores hold only among its own players")
    if isinstance(question, bool):
        chosen = Deme(second if question else first, flow, "second" if question else "first")
        demes, question = [chosen, chosen], Question(lambda pop, ctx: False, needs_fitness=False)
    else:
        demes = [Deme(first, flow, "first"), Deme(second, flow, "second")]

    def call(pop: Population, ctx: Context) -> Suspended[Population]:
        state, starts = ctx._state_at(place), ctx._setting.starts
        if not pop:
            state.pop("since", None)
        idle = state["idle"] = state.get("idle", 0) + 1 if state.get("spent") == ctx.evaluations else 0
        state["spent"], stalled = ctx.evaluations, idle >= _PATIENCE and demes[0] is not demes[1]
        changing = bool(pop) and "since" not in state and bool(stalled or np.all(question.test(pop, ctx)))
        if changing:
            state["since"], starts = (ctx.generation + 1, ctx.progress), Starts()
            starts.waiting = pop._valued(pop._own()).take(natural_keys(pop._own()).argsort(kind="stable"))._bare()
        deme, (generation, progress) = demes["since" in state], state.get("since", (0, 0.0))
        deme.wake(ctx, afresh=changing or not pop)
        setting = deme.setting
        setting.starts, setting.admissible = starts, ctx._setting.admissible
        setting.generation = max(ctx.generation - generation, 0)
        setting.progress = (ctx.progress - progress) / (1 - progress) if progress < 1 else 1.0
        if pop and not changing and altered(pop, ctx, place):
            deme.adopt(pop)
        deme.ctx.parents = own = deme.population
        deme.population = yield from (deme.compiled.step if own else deme.compiled.init).run(own, deme.ctx)
        ctx._setting.demes = setting.demes
        return passed_on(deme.population._bare(), ctx, place)

    plans = (
        [demes[0].compiled.init]
        if flow.size == 0
        else [demes[0].compiled.step, *demes[1].compiled[:2] * (demes[0] is not demes[1])]
    )
    cost, size = one_of(plans)
    return begin(flow, needs_fitness=True).then(
        call,
        suspends=True,
        title=f"ev.handover(when={name_of(when)})",
        inner=tuple(plans[::2]),
        cost=cost,
        size=size,
    )
