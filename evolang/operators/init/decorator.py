"""`init.operator`, and what all stages share that draw a population."""

from collections.abc import Callable, Sequence
from inspect import Parameter
from typing import Any

import numpy as np

from evolang.language.context import Context
from evolang.language.custom import accepted
from evolang.language.flow import Flow, known
from evolang.language.genes import checked_genes
from evolang.language.parameters import Size
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage import Stage
from evolang.language.term import Term, define
from evolang.operators.decorators import decorator, supplied
from evolang.spaces import Array

REDRAWS = 100  # how often a population is drawn again to replace duplicates or inadmissible points

SIZE = Parameter("size", Parameter.POSITIONAL_OR_KEYWORD, annotation=Size)

Draw = Callable[[int, Context], Array]


def source(flow: Flow, size: int, draw: Draw) -> Plan:
    count = flow.argument("size")

    def call(pop: Population, ctx: Context) -> Population:
        genes = draw(count(ctx), ctx)
        if ctx._setting.admissible is not None:
            _redraw(genes, lambda: draw(len(genes), ctx), ctx._setting.admissible)
        return ctx._warmed(ctx._born(genes))

    return begin(flow).then(call, size=known(size), evaluated=False)


def admissible_sample(ctx: Context) -> Array:
    """One random genome, which meets the cheap constraints if that can be had."""
    genes = ctx.space.sample(1, ctx.rng)
    if ctx._setting.admissible is not None:
        _redraw(genes, lambda: ctx.space.sample(20, ctx.rng), ctx._setting.admissible)
    return genes


def _redraw(genes: Array, draw: Callable[[], Array], admissible: Callable[[Array], Array]) -> None:
    wanted = np.flatnonzero(~admissible(genes))
    for _ in range(REDRAWS):
        if not len(wanted):
            return
        more = draw()
        more = more[admissible(more)][: len(wanted)]
        genes[wanted[: len(more)]], wanted = more, wanted[len(more) :]


def _operator(function: Callable[..., Any], *, accepts: str | Sequence[str] | None = None, each: bool = False) -> Any:
    """Make an init stage from `function(n, rng[, space], ...)`, which returns n genomes. The stage takes `size`.

    With `each=True` the function is `function(rng[, space], ...)` and returns one genome.

    >>> @operator
    ... def corners(n, rng, space):
    ...     return np.where(rng.random((n, space.length)) < 0.5, space.low, space.high)
    >>> corners(20)
    corners(20)
    """
    leading, takes_space = supplied(function, "init", ("rng",) if each else ("n", "rng"))
    genomes = accepted(accepts)

    def build(term: Term, flow: Flow) -> Plan:
        flow.accept(genomes)
        arguments, extra = flow.own_arguments(), (flow.space,) * takes_space

        def draw(n: int, ctx: Context) -> Array:
            if each:
                made = [function(ctx.rng, *extra, **arguments(ctx)) for _ in range(n)]
            else:
                made = function(n, ctx.rng, *extra, **arguments(ctx))
            return flow.space.reflect(flow.checked(checked_genes, flow.space, made, n))

        return source(flow, term.arguments["size"], draw)

    return define(function, namespace="init", kind=Stage, build=build, leading=leading, options=(SIZE,), breeds=True)


operator: Callable[..., Callable[..., Any]] = decorator(_operator)
