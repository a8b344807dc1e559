"""Stages that make a population. Starting points (`x0`) take the first places of a random one."""

from collections.abc import Callable, Sequence
from inspect import Parameter
from typing import Any

import numpy as np

from evolang.language.context import Context
from evolang.language.custom import accepted
from evolang.language.evaluation import Suspended
from evolang.language.parameters import Amounts, Count, Numbers
from evolang.language.plan import Flow, Plan, begin, known
from evolang.language.population import Population, checked_genes
from evolang.language.stage import Stage, primitive
from evolang.language.term import Term, define
from evolang.operators.decorators import decorator, supplied
from evolang.operators.steps import check_steps, checked_mean, step_sizes
from evolang.spaces import Array, Rng, Space
from evolang.spaces.distance import Metric

__all__ = [
    "auto",
    "cauchy",
    "distinct",
    "diverse",
    "latin_hypercube",
    "normal",
    "operator",
    "points",
    "sobol",
    "uniform",
]

_REDRAWS = 100  # how often a population is drawn again to replace duplicates or inadmissible points

SIZE = Parameter("size", Parameter.POSITIONAL_OR_KEYWORD, annotation=Count)

Draw = Callable[[int, Context], Array]


def _source(flow: Flow, size: int, draw: Draw) -> Plan:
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
    for _ in range(_REDRAWS):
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

        return _source(flow, term.arguments["size"], draw)

    return define(function, namespace="init", kind=Stage, build=build, leading=leading, options=(SIZE,), breeds=True)


operator: Callable[..., Callable[..., Any]] = decorator(_operator)


def _evenly(flow: Flow, size: int, draw: Callable[[int, Rng, Space], Array]) -> Plan:
    if not flow.space.bounded.all():
        flow.refuse(
            f"needs finite bounds, but the space is {flow.space!r}",
            "Try init.normal(size, mean, sigma), init.cauchy(size, mean, sigma) or init.auto(size).",
        )
    return _source(flow, size, lambda n, ctx: draw(n, ctx.rng, flow.space))


@primitive("init", breeds=True)
def uniform(flow: Flow, size: Count) -> Plan:
    """Independent points, uniform over the space.

    >>> import evolang as ev
    >>> uniform(50)(space=ev.Bits(8)).shape
    (50, 8)
    """
    return _evenly(flow, size, lambda n, rng, space: space.sample(n, rng))


@primitive("init", breeds=True)
def latin_hypercube(flow: Flow, size: Count) -> Plan:
    """Points that put one value in each of `size` equal slices of every variable."""

    def draw(n: int, rng: Rng, space: Space) -> Array:
        slices = rng.permuted(np.tile(np.arange(n), (space.length, 1)), axis=1).T
        return space.from_unit(np.ascontiguousarray(slices + rng.random(slices.shape)) / n)

    return _evenly(flow, size, draw)


@primitive("init", breeds=True)
def sobol(flow: Flow, size: Count) -> Plan:
    """A scrambled Sobol sequence, which covers the space most evenly when `size` is a power of two."""

    def draw(n: int, rng: Rng, space: Space) -> Array:
        from scipy.stats import qmc

        sequence = qmc.Sobol(space.length, rng=int(rng.integers(2**63)))
        return space.from_unit(sequence.random_base2((n - 1).bit_length())[:n])

    return _evenly(flow, size, draw)


@primitive("init", breeds=True)
def diverse(flow: Flow, size: Count) -> Plan:
    """Points that are far apart, picked from five times as many random ones."""
    measure = Metric(flow.space)

    def draw(n: int, ctx: Context) -> Array:
        genes = flow.space.sample(5 * n, ctx.rng)
        return genes[measure.farthest(genes, n, np.arange(1))]

    return _source(flow, size, draw)


def _centre(ctx: Context) -> Array:
    """The first starting point; else the middle of the space, which is 0 or the only limit if unbounded."""
    space = ctx.space
    if (start := ctx._setting.starts.first()) is not None:
        return start
    return np.where(space.bounded, space.low + space.span / 2, np.clip(0.0, space.low, space.high))


@primitive("init", breeds=True)
def auto(flow: Flow, size: Count) -> Plan:
    """Uniform where a variable has bounds; elsewhere standard normal, around `x0` if there is one."""
    space = flow.space

    def draw(n: int, ctx: Context) -> Array:
        genes = space.sample(n, ctx.rng)
        if space.bounded.all() or ctx._setting.starts.waiting is None:
            return genes
        return space.reflect(np.where(space.bounded, genes, _centre(ctx) + ctx.rng.standard_normal(genes.shape)))

    return _source(flow, size, draw)


def _around(flow: Flow, size: int, mean: Any, noise: Callable[[tuple[int, int], Rng, Array], Array]) -> Plan:
    assert flow.term is not None
    check_steps(flow, flow.term.arguments)
    space, steps = flow.space, flow.arguments(["sigma", "scale"])
    centre = checked_mean(flow, mean)

    def draw(n: int, ctx: Context) -> Array:
        offsets = noise((n, space.length), ctx.rng, step_sizes(space, **steps(ctx)))
        return space.reflect((_centre(ctx) if centre is None else centre) + offsets)

    return _source(flow, size, draw)


@primitive("init", breeds=True)
def normal(
    flow: Flow,
    size: Count,
    mean: Any = None,
    sigma: Amounts | None = None,
    *,
    scale: Amounts | None = None,
    covariance: Numbers | Sequence[Sequence[float]] | None = None,
) -> Plan:
    """Normal points around `mean` (by default `x0` or the middle), with a `sigma`, `scale` or `covariance`."""
    if covariance is None:
        return _around(flow, size, mean, lambda shape, rng, steps: steps * rng.standard_normal(shape))
    if sigma is not None or scale is not None:
        flow.refuse("has both a covariance and a step size", "Give one of them.")
    d = flow.space.length
    try:
        matrix = np.array(covariance, float).reshape(d, d)
        variances, axes = np.linalg.eigh(matrix)
    except ValueError:
        flow.refuse(f"needs a covariance of shape ({d}, {d})")
    if not np.allclose(matrix, matrix.T) or variances[0] < -1e-12 * abs(variances[-1]):
        flow.refuse("needs a covariance that is symmetric and positive semi-definite")
    root = (axes * np.sqrt(np.maximum(variances, 0))).T
    return _around(flow, size, mean, lambda shape, rng, steps: rng.standard_normal(shape) @ root)


@primitive("init", breeds=True)
def cauchy(
    flow: Flow, size: Count, mean: Any = None, sigma: Amounts | None = None, *, scale: Amounts | None = None
) -> Plan:
    """Cauchy points around `mean`: half lie within `sigma` of it in each variable, and some very far away."""
    return _around(flow, size, mean, lambda shape, rng, steps: steps * rng.standard_cauchy(shape))


@primitive("init", breeds=True)
def points(flow: Flow, points: Sequence[Any] | Array) -> Plan:
    """The given points.

    >>> import evolang as ev
    >>> seeded = ev.concat(points([[0, 0], [1, 1]]), uniform(18))
    """
    try:
        genes = flow.space.encode_all(points)
    except ValueError as error:
        flow.refuse("holds a point outside the space", str(error))
    if not len(genes):
        flow.refuse("has no points")
    return begin(flow).then(lambda pop, ctx: ctx._born(genes), size=len(genes), evaluated=False)


@primitive("init", breeds=True)
def distinct(flow: Flow, init: Stage) -> Plan:
    """The population of `init` without duplicates: it runs again until enough different points are found.

    >>> import evolang as ev
    >>> sorted(distinct(uniform(4))(space=ev.Integer(1, 4)).tolist())
    [1, 2, 3, 4]
    """
    plan = init._compile(flow)
    if plan.flow.size is not None and plan.flow.size > flow.space.size:
        flow.refuse(f"needs {plan.flow.size} different points, but the space has only {flow.space.size}")

    def call(pop: Population, ctx: Context) -> Suspended[Population]:
        found = yield from plan.run(pop, ctx)
        size = len(found)
        for _ in range(_REDRAWS):
            first_rows: dict[bytes, int] = {}
            for row, key in enumerate(flow.space.keys(found._inside())):
                first_rows.setdefault(key, row)
            found = found.take(list(first_rows.values())[:size])
            if len(found) == size:
                return ctx._placed(found)
            found = found.concat((yield from plan.run(pop, ctx)))
        flow.refuse(f"did not find {size} different points", "Use a smaller size or a wider distribution.")

    return begin(flow).then(
        call, suspends=True, cost=0 if plan.cost == 0 else None, size=plan.flow.size, evaluated=plan.flow.evaluated
    )
