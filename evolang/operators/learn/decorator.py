"""`learn.operator`: a local search from a function of genomes."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

from evolang.language.context import Context
from evolang.language.custom import accepted
from evolang.language.evaluation import Suspended, lockstep
from evolang.language.flow import Flow
from evolang.language.genes import checked_genes, offered
from evolang.language.ordering import ordering
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage import Stage
from evolang.language.term import Term, define
from evolang.operators.decorators import AfterTwo, decorator, supplied


def _operator(function: Callable[..., Any], *, accepts: str | Sequence[str] | None = None, each: bool = False) -> Any:
    """Make a local search from `function(x, rng[, space], ...)`, where x holds one genome for each learner.

    `cost = yield genomes` evaluates one genome for each learner (lower is better, and `yield x` is free).
    An infeasible genome costs more than 1e150, and the more the further it is from feasible.
    Genomes that it returns are evaluated too. With `each=True` x is one genome, and a cost one number.

    >>> import numpy as np
    >>> @operator
    ... def probe(x, rng, *, step=0.1):
    ...     here = yield x
    ...     there = yield x + step
    ...     return x + np.where(there < here, 2 * step, -step)[:, None]
    >>> from evolang import learn
    >>> learn.lamarckian(probe(step=0.5))
    learn.lamarckian(probe(step=0.5))
    """
    leading, takes_space = supplied(function, "learn", ("x", "rng"))
    genomes = accepted(accepts)

    def build(term: Term, flow: Flow) -> Plan:
        flow.accept(genomes)
        order, arguments, extra = ordering(flow), flow.arguments(), (flow.space,) * takes_space

        evaluate = flow.evaluator()

        def moved(pop: Population, genes: Any) -> Population:
            return pop._bred(flow.checked(checked_genes, flow.space, [genes] if each else genes, len(pop), pop._genes))

        def search(pop: Population, ctx: Context) -> Suspended[Population]:
            x = offered(flow.space, pop.genes)
            made = function(x[0] if each else x, ctx.rng, *extra, **arguments(ctx))
            if not inspect.isgeneratorfunction(function):
                return moved(pop, made)
            cost: Any = None
            while True:
                try:
                    genes = made.send(cost)
                except StopIteration as finished:
                    return pop if finished.value is None else moved(pop, finished.value)
                pop = yield from evaluate(moved(pop, genes), ctx)
                costs = order.levels(pop, ctx)
                cost = float(costs[0]) if each else costs.copy()

        def one_by_one(pop: Population, ctx: Context) -> Suspended[Population]:
            first, *rest = yield from lockstep([search(pop.take(i), ctx) for i in range(len(pop))])
            return first.concat(*rest)

        cost = None if inspect.isgeneratorfunction(function) else 0
        return begin(flow).then(one_by_one if each else search, suspends=True, cost=cost, evaluated=False)

    return define(function, namespace="learn", kind=Stage, build=build, leading=leading, alone=True)


operator: AfterTwo[Stage] = decorator(_operator)
