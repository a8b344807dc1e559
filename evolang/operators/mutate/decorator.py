"""`mutate.operator`: a stage from a function of genomes."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from evolang.language.context import Context
from evolang.language.custom import accepted
from evolang.language.flow import Flow
from evolang.language.genes import checked_genes, offered
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage import Stage
from evolang.language.term import Term, define
from evolang.operators.decorators import CHANCE, AfterTwo, Check, decorator, supplied
from evolang.operators.scouting import scouting
from evolang.spaces import Array


def variation(
    function: Callable[..., Any],
    namespace: str,
    *,
    accepts: str | Sequence[str] | None = None,
    each: bool = False,
    _check: Check | None = None,
    _scouts: bool = False,
) -> Any:
    leading, takes_space = supplied(function, namespace, ("x", "rng"))
    genomes = accepted(accepts)

    def build(term: Term, flow: Flow) -> Plan:
        flow.accept(genomes)
        flow.need(1, flow.size)
        if _check:
            _check(flow, term.arguments)
        arguments, chance, extra = flow.own_arguments(), flow.argument("chance"), (flow.space,) * takes_space
        trusted = term._definition.built_in
        one_gene = trusted and term.arguments.get("rate", 0) is None
        defaults = {"rate": 1 / (flow.entire or flow.space).length} if one_gene else {}

        def vary(x: Array, ctx: Context) -> Array:
            given = arguments(ctx) | defaults if defaults else arguments(ctx)
            if trusted:
                return function(x, ctx.rng, *extra, **given)  # type: ignore[no-any-return]
            if each:
                made = [function(genome, ctx.rng, *extra, **given) for genome in offered(flow.space, x)]
            else:
                made = function(offered(flow.space, x), ctx.rng, *extra, **given)
            return flow.checked(checked_genes, flow.space, made, len(x), x)

        def call(pop: Population, ctx: Context) -> Population:
            share = chance(ctx)
            if share >= 1:
                return pop._bred(vary(pop._genes, ctx))
            rows = np.flatnonzero(ctx.rng.random(len(pop)) < share)
            if not len(rows):
                return pop
            genes = pop._genes.copy()
            genes[rows] = vary(genes.take(rows, 0), ctx)
            return pop._bred(genes)

        return begin(flow).then(scouting(flow, call) if _scouts else call, evaluated=False)

    return define(
        function,
        namespace=namespace,
        kind=Stage,
        build=build,
        leading=leading,
        options=(CHANCE,),
        alone=True,
        breeds=True,
    )


def _operator(
    function: Callable[..., Any],
    *,
    accepts: str | Sequence[str] | None = None,
    each: bool = False,
    _check: Check | None = None,
    _scouts: bool = False,
) -> Any:
    """Make a mutation from `function(x, rng[, space], ...)`, which returns new genomes. It takes `chance=`.

    x is an (n, length) array that the function may change, or one genome with `each=True`. `accepts=`
    names the genomes that it works on, such as "numbers", "bits" or "permutation". Where they are structures, such
    as "list" or "tree", it gets and returns a list of points.

    >>> @operator(accepts="numbers")
    ... def creep(x, rng, *, step=0.1):
    ...     return x + rng.uniform(-step, step, x.shape)
    >>> creep(step=0.2, chance=0.5)
    creep(step=0.2, chance=0.5)
    """
    return variation(function, "mutate", accepts=accepts, each=each, _check=_check, _scouts=_scouts)


operator: AfterTwo[Stage] = decorator(_operator)
