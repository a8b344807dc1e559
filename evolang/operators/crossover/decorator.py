"""`crossover.operator`: a stage from a function of two parents."""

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
from evolang.operators.decorators import CHANCE, AfterThree, Check, decorator, supplied
from evolang.spaces import Array
from evolang.spaces.structure import are_twins


def _operator(
    function: Callable[..., Any],
    *,
    accepts: str | Sequence[str] | None = None,
    each: bool = False,
    _check: Check | None = None,
) -> Any:
    """Make a crossover from `function(a, b, rng[, space], ...)`. It takes `chance=`.

    a and b are (pairs, length) arrays, or two genomes with `each=True`. The function returns a tuple of
    two children for each pair, or just one: then it is called again with the parents exchanged.

    >>> @operator(accepts="numbers")
    ... def extremes(a, b, rng):
    ...     return np.minimum(a, b), np.maximum(a, b)
    >>> extremes()([[1.0, 4.0], [3.0, 2.0]])
    array([[1., 2.],
           [3., 4.]])
    """
    leading, takes_space = supplied(function, "crossover", ("a", "b", "rng"))
    genomes = accepted(accepts)

    def build(term: Term, flow: Flow) -> Plan:
        flow.accept(genomes)
        flow.need(2, flow.size)
        if _check:
            _check(flow, term.arguments)
        arguments, chance, extra = flow.own_arguments(), flow.argument("chance"), (flow.space,) * takes_space
        trusted, mate = term._definition.built_in, flow.mate

        def both(breed: Callable[..., Any], a: Array, b: Array, ctx: Context) -> Any:
            given = arguments(ctx)
            children = breed(a, b, ctx.rng, *extra, **given)
            paired = len(children) == 2 if type(children) is tuple else getattr(children, "ndim", 0) > a.ndim
            if paired and each and flow.space._structures:
                paired = are_twins(children, flow.space.point(a))
            return children if paired else (children, breed(b, a, ctx.rng, *extra, **given))

        def on_copies(a: Array, b: Array, *args: Any, **given: Any) -> Any:
            if each:
                return function(offered(flow.space, a[None])[0], offered(flow.space, b[None])[0], *args, **given)
            return function(offered(flow.space, a), offered(flow.space, b), *args, **given)

        def cross(a: Array, b: Array, ctx: Context) -> Array:
            """The children, (2, pairs, length)."""
            if trusted:
                return np.asarray(both(function, a, b, ctx))
            if each:
                made = zip(*(both(on_copies, p, q, ctx) for p, q in zip(a, b, strict=True)), strict=True)
            else:
                made = both(on_copies, a, b, ctx)
            broods = zip(made, (a, b), strict=True)
            return np.array(
                [flow.checked(checked_genes, flow.space, children, len(a), own) for children, own in broods]
            )

        def call(pop: Population, ctx: Context) -> Population:
            x, share = pop._genes, chance(ctx)
            n, length = x.shape
            half = (n + 1) // 2
            if n == 1:
                return pop
            last = n - 1
            if n % 2:  # the odd one out, in the middle row, mates with anyone else
                last = (half + int(ctx.rng.integers(n - 1))) % n
                x = np.concatenate([x, x[None, last]])
            if mate in pop._traits:
                pop = pop._carrying({mate: pop.slots[np.r_[half : 2 * half - 1, last, : n - half]]})
            if share >= 1:
                genes = cross(x[:half], x[half:], ctx).reshape(-1, length)
            else:
                rows, genes = np.flatnonzero(ctx.rng.random(half) < share), x.copy()
                if len(rows):
                    genes[rows], genes[half + rows] = cross(x.take(rows, 0), x.take(half + rows, 0), ctx)
            return pop._bred(genes[:n] if n % 2 else genes)

        return begin(flow).then(call, evaluated=False)

    return define(
        function, namespace="crossover", kind=Stage, build=build, leading=leading, options=(CHANCE,), breeds=True
    )


operator: AfterThree = decorator(_operator)
