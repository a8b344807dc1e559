"""First populations for any space."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from toolz import unique

from evolang.language.context import Context
from evolang.language.evaluation import Suspended
from evolang.language.flow import Flow
from evolang.language.parameters import Size
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage import Stage, primitive
from evolang.operators.init.decorator import REDRAWS, source
from evolang.operators.steps import scattered
from evolang.spaces import Array, Rng, Space
from evolang.spaces.distance import Metric


def evenly(flow: Flow, size: int, draw: Callable[[int, Rng, Space], Array]) -> Plan:
    if not flow.space._bounded.all():
        flow.refuse(
            f"needs finite bounds, but the space is {flow.space!r}",
            "Try init.normal(size, mean, sigma), init.cauchy(size, mean, sigma) or init.auto(size).",
        )
    return source(flow, size, lambda n, ctx: draw(n, ctx.rng, flow.space))


@primitive("init", breeds=True)
def uniform(flow: Flow, size: Size) -> Plan:
    """Independent points, uniform over the space.

    >>> import evolang as ev
    >>> uniform(50)(space=ev.Bits(8)).shape
    (50, 8)
    """
    return evenly(flow, size, lambda n, rng, space: space.sample(n, rng))


@primitive("init", breeds=True)
def diverse(flow: Flow, size: Size) -> Plan:
    """Points that are far apart, picked from five times as many random ones."""
    measure = Metric(flow.space)

    def draw(n: int, ctx: Context) -> Array:
        genes = flow.space.sample(5 * n, ctx.rng)
        return genes[measure.farthest(genes, n, np.arange(1))]

    return source(flow, size, draw)


def centre_of(ctx: Context) -> Array:
    """The first starting point; else the middle of the space, which is 0 or the only limit if unbounded."""
    space = ctx.space
    if (start := ctx._setting.starts.first()) is not None:
        return start
    return np.where(space._bounded, space.low + space.span / 2, np.clip(0.0, space.low, space.high))


@primitive("init", breeds=True)
def auto(flow: Flow, size: Size) -> Plan:
    """Uniform where a variable has bounds; elsewhere standard normal, or around `x0` and on its scale."""
    space = flow.space

    def draw(n: int, ctx: Context) -> Array:
        genes = space.sample(n, ctx.rng)
        if space._bounded.all() or ctx._setting.starts.waiting is None:
            return genes
        near = scattered(centre_of(ctx), n, ctx.rng)
        return space.reflect(np.where(space._bounded, genes, near))

    return source(flow, size, draw)


@primitive("init", breeds=True)
def points(flow: Flow, points: Sequence[Any] | Array) -> Plan:
    """The given points.

    >>> import evolang as ev
    >>> seeded = ev.concat(points([[0, 0], [1, 1]]), uniform(18))
    """
    try:
        genes = flow.space._encode_all(points)
    except ValueError as error:
        flow.refuse("holds a point outside the space", str(error))
    if not len(genes):
        flow.refuse("has no points")
    return begin(flow).then(lambda pop, ctx: ctx._born(genes), size=len(genes), evaluated=False)


@primitive("init", breeds=True)
def distinct(flow: Flow, init: Stage, *, strict: bool = True) -> Plan:
    """The population of `init` without duplicates: it runs again until enough different points are found.

    Unless `strict`, it makes do with duplicates after three tries.

    >>> import evolang as ev
    >>> sorted(distinct(uniform(4))(space=ev.Integer(1, 4)).tolist())
    [1, 2, 3, 4]
    """
    plan = init._compile(flow)
    if strict and plan.flow.size is not None and plan.flow.size > flow.space.size:
        flow.refuse(f"needs {plan.flow.size} different points, but the space has only {flow.space.size}")

    def call(pop: Population, ctx: Context) -> Suspended[Population]:
        found = yield from plan.run(pop, ctx)
        size = len(found)
        for _ in range(REDRAWS if strict else 3):
            keys = flow.space._keys(found._inside())
            found = found.take(list(unique(range(len(keys)), keys.__getitem__))[:size])
            if len(found) == size:
                return ctx._placed(found)
            found = found.concat((yield from plan.run(pop, ctx)))
        if not strict:
            return ctx._placed(found.take(slice(size)))
        flow.refuse(f"did not find {size} different points", "Use a smaller size or a wider distribution.")

    return begin(flow).then(
        call, suspends=True, cost=0 if plan.cost == 0 else None, size=plan.flow.size, evaluated=plan.flow.evaluated
    )
