"""Tuning the constants of trees with an algorithm for reals."""

import math
from functools import cache
from typing import Any

import numpy as np

from evolang.language import fitness as fit
from evolang.language.algorithm import Algorithm, Compiled
from evolang.language.context import Context, Setting
from evolang.language.evaluation import Matches, Reply, Request, Suspended, lockstep, relayed
from evolang.language.facts import Facts
from evolang.language.flow import Flow
from evolang.language.ordering import default_keys, single_objective
from evolang.language.parameters import Count
from evolang.language.plan import Plan, begin
from evolang.language.population import Population, fresh
from evolang.language.stage import primitive
from evolang.spaces import Real
from evolang.spaces.programs.trees import Branching
from evolang.spaces.structure import column


def _places(gene: Any) -> list[tuple[int, int]]:
    """Of the constants that are single reals."""
    return [(k, i) for k, nodes in enumerate(gene) for i, node in enumerate(nodes) if type(node[-1]) is float]


def _with_constants(gene: Any, places: list[tuple[int, int]], values: list[float]) -> Any:
    branches = [list(nodes) for nodes in gene]
    for (k, i), value in zip(places, values, strict=True):
        branches[k][i] = branches[k][i][0], value
    return tuple(map(tuple, branches))


@primitive("learn", scope=True, breeds=False, alone=True)
def constants(flow: Flow, search: Algorithm, steps: Count = 10) -> Plan:
    """A local search of trees: `steps` of a single-state recipe for reals, over each tree's real constants.

    >>> from evolang import learn, recipes, select
    >>> tune = learn.lamarckian(constants(recipes.bfgs(restarts=False)), who=select.best(5))
    """
    flow.accept(["tree"])
    single_objective(flow)
    assert isinstance(flow.space, Branching)
    if flow.assessor is not None:
        flow.refuse("compares values from different evaluations, which a game's scores do not allow")
    length, evaluate = flow.argument("steps"), flow.evaluator()

    @cache
    def compiled(dim: int) -> Compiled:
        frame = flow.frame._replace(space=Real(-math.inf, math.inf, dim))
        return search._compile(frame, Facts(tracer=flow.facts.tracer), within=f"{flow.place}, ")

    def tuned(tree: Population, ctx: Context) -> Suspended[Population]:
        gene, best = tree._genes[0, 0], tree
        if not (places := _places(gene)):
            return tree

        def answer(request: Request) -> Suspended[Reply]:
            nonlocal best
            assert not isinstance(request, Matches)
            trees = column([_with_constants(gene, places, values) for values in request.tolist()])
            fitness, moved = yield trees
            both = fit.concatenate([best._own(), fitness])
            if row := int(default_keys(both).argmin()):
                best = tree._bred((trees if moved is None else moved)[[row - 1]])._valued(fit.take(both, [row]))
            return Reply(fitness)

        _, step, traits = compiled(len(places))
        frame, start = step.flow.frame, np.array([[gene[k][i][1] for k, i in places]])
        inner = Context(setting := Setting(frame, traits), ctx.rng, fresh(frame, start[:0]))
        numbers = inner._dressed(fresh(frame, start, tree._own()))
        for generation in range(count := length(ctx)):
            setting.generation, setting.progress, inner.parents = generation, generation / count, numbers
            numbers = (yield from relayed(step.run(numbers, inner), answer))._in_slots(None)
        return best

    def call(pop: Population, ctx: Context) -> Suspended[Population]:
        first, *rest = yield from lockstep([tuned(pop.take(i), own) for i, own in enumerate(ctx._branches(len(pop)))])
        return (yield from evaluate(first.concat(*rest), ctx))

    if compiled(1).init.flow.size != 1:
        flow.refuse(f"needs a single-state recipe, but {search.init} makes a population", "Try recipes.bfgs().")
    return begin(flow, needs_fitness=True).then(call, suspends=True, cost=None)
