"""First populations for any space."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from toolz import unique

from evolang import Context, Population, Setup, Stage, stage

from ..arrays import Array, Running
from ..parameters import Size
from ..steps import scattered
from .decorator import REDRAWS, drawn, source


def bounds(setup: Setup) -> None:
    if not setup.space.bounded.all():
        setup.refuse(
            f"needs finite bounds, but the space is {setup.space!r}",
            "Try init.normal(size, mean, sigma), init.cauchy(size, mean, sigma) or init.auto(size).",
        )


@source(prepare=bounds)
def uniform(pop: Population, ctx: Context, size: Size) -> Population:
    """Independent points, uniform over the space.

    >>> import evolang as ev
    >>> uniform(50)(space=ev.Bits(8)).shape
    (50, 8)
    """
    return drawn(size, ctx, lambda n: ctx.space.sample(n, ctx.rng))


@source()
def diverse(pop: Population, ctx: Context, size: Size) -> Population:
    """Points that are far apart, picked from five times as many random ones."""

    def draw(n: int) -> Array:
        genes = ctx.space.sample(5 * n, ctx.rng)
        return genes[ctx.space.metric().farthest(genes, n, np.arange(1))]

    return drawn(size, ctx, draw)


def centre_of(ctx: Context) -> Array:
    """The first starting point; else the middle of the space, which is 0 or the only limit if unbounded."""
    space = ctx.space
    if (start := ctx.start) is not None:
        return start
    return np.where(space.bounded, space.low + space.span / 2, np.clip(0.0, space.low, space.high))


@source()
def auto(pop: Population, ctx: Context, size: Size) -> Population:
    """Uniform where a variable has bounds; elsewhere standard normal, or around `x0` and on its scale."""

    def draw(n: int) -> Array:
        space, genes = ctx.space, ctx.space.sample(n, ctx.rng)
        if space.bounded.all() or ctx.start is None:
            return genes
        return space.reflect(np.where(space.bounded, genes, scattered(ctx.start, n, ctx.rng)))

    return drawn(size, ctx, draw)


def _encoded(setup: Setup, points: Any) -> Array:
    try:
        genes = Population(setup.space, points).genes
    except ValueError as error:
        setup.refuse("holds a point outside the space", str(error))
    if not len(genes):
        setup.refuse("has no points")
    setup.declare(size=len(genes))
    return genes


@stage(role="init", prepare=_encoded, strict=True)
def points(pop: Population, ctx: Context, points: Sequence[Any] | Array) -> Population:
    """The given points.

    >>> import evolang as ev
    >>> seeded = ev.concat(points([[0, 0], [1, 1]]), uniform(18))
    """
    return ctx.newcomers(ctx.population(ctx.prepared))


def _repeated(setup: Setup, init: Stage, strict: bool) -> Any:
    inner = setup.stage(init, size=setup.size, shown=False)
    if strict and (inner.size or 0) > setup.space.size:
        setup.refuse(f"needs {inner.size} different points, but the space has only {setup.space.size}")
    setup.declare(size=inner.size, evaluated=inner.evaluated, evaluations=0 if inner.evaluations == 0 else None)
    return inner


@stage(role="init", prepare=_repeated, strict=True)
def distinct(pop: Population, ctx: Context, init: Stage, *, strict: bool = True) -> Running[Population]:
    """The population of `init` without duplicates: it runs again until enough different points are found.

    Unless `strict`, it makes do with duplicates after three tries.

    >>> import evolang as ev
    >>> sorted(distinct(uniform(4))(space=ev.Integer(1, 4)).tolist())
    [1, 2, 3, 4]
    """
    size = len(found := (yield from ctx.run(ctx.prepared, pop)))
    for _ in range(REDRAWS if strict else 3):
        hashes = ctx.space.hashes(found.inside)
        found = found.take(list(unique(range(len(hashes)), hashes.__getitem__))[:size])
        if len(found) == size:
            return ctx.newcomers(found)
        found = found.concat((yield from ctx.run(ctx.prepared, pop)))
    if strict:
        ctx.refuse(f"did not find {size} different points", "Use a smaller size or a wider distribution.")
    return ctx.newcomers(found.take(slice(size)))
