"""Local searches that only compare the points that they try."""

import numpy as np

from evolang.language.context import Context
from evolang.language.evaluation import Suspended
from evolang.language.ordering import ordering
from evolang.language.parameters import Amounts
from evolang.language.plan import Flow, Plan, begin, total
from evolang.language.population import Population
from evolang.language.stage import primitive
from evolang.operators.join.slots import challenged
from evolang.operators.learn.scopes import instincts
from evolang.operators.steps import check_steps, step_sizes


@primitive("learn", alone=True)
def coordinates(
    flow: Flow, sigma: Amounts | None = None, *, scale: Amounts | None = None, instinct: str | None = None
) -> Plan:
    """A local search: for each gene in turn, try a step down and a step up, and move if one is strictly better.

    With no `sigma` or `scale` the steps are the individual's own, if `mutate.self_adaptive` gives it some.
    `instinct` names a trait that holds the chance of leaving each gene alone.
    """
    assert flow.term is not None
    check_steps(flow, flow.term.arguments)
    space, order, given = flow.space, ordering(flow), flow.arguments(["sigma", "scale"])
    strengths, before = instincts(flow, instinct), begin(flow, needs_fitness=True)
    evaluate = flow.evaluator()

    def call(pop: Population, ctx: Context) -> Suspended[Population]:
        shape, slots, pop = pop.genes.shape, pop._slots, pop._in_slots(None)
        own = pop._traits if sigma is None and scale is None else {}
        steps = own["scale"] * space.span if "scale" in own else own.get("sigma", step_sizes(space, **given(ctx)))
        steps = np.broadcast_to(steps, shape)
        tried = strengths(pop) <= ctx.rng.random(shape) if strengths else np.ones(shape, bool)
        for gene in range(space.length):
            if len(rows := tried[:, gene].nonzero()[0]):
                probes, step = pop.take(np.concatenate([rows, rows])), steps[rows, gene]
                genes = probes._inside().copy()
                genes[:, gene] += np.concatenate([-step, step])
                pop = challenged(pop, (yield from evaluate(probes._bred(genes), ctx)), order, order.better, ctx)
        return pop._in_slots(slots)

    return before.then(call, suspends=True, cost=total([flow.evaluations()], 2 * space.length))
