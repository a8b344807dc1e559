"""`rank.operator`, and how the built-in ranks are defined."""

from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec

import numpy as np

from evolang.language.context import Context
from evolang.language.custom import require_leading
from evolang.language.flow import Flow
from evolang.language.ordering import KeyedOrdering, Ordering, Rank
from evolang.language.population import Population
from evolang.language.services import Services
from evolang.language.term import Term, define
from evolang.operators.decorators import AfterTwo, decorator
from evolang.spaces import Array

P = ParamSpec("P")


def _operator(function: Callable[..., Any], *, each: bool = False) -> Any:
    """Make a rank from `function(pop, rng, ...)`, which returns a number for each row. Lower is better.

    It sees only individuals that have a value; NaN and failures always come last. With `each=True` it is
    `function(x, cost, violation, ...)` for one individual. With `ctx` in the place of `rng` it gets the context.

    >>> @operator
    ... def penalised(pop, rng, *, weight=100.0):
    ...     return pop.cost + weight * pop.violation
    """
    names = ("x", "cost", "violation") if each else ("pop", "rng")
    takes_context = require_leading(function, "rank.operator", names)[1] == "ctx"

    def build(term: Term, flow: Flow) -> Ordering:
        own = flow._replace(term=term, place=f"{flow.place} rank", rank=None)
        arguments, services = own.arguments(), Services(own) if takes_context else None

        def keys(pop: Population, ctx: Context) -> Array:
            if each:
                rows = zip(pop.space._split(pop.x), pop.cost, pop.violation, strict=True)
                result = np.asarray([function(*row, **arguments(ctx)) for row in rows])
            else:
                result = np.asarray(function(pop, services.lent(ctx) if services else ctx.rng, **arguments(ctx)))
            if result.shape != (len(pop),) or result.dtype.kind not in "biuf":
                flow.refuse(f"needs {term} to give one number for each of {len(pop)} individuals")
            return result

        return KeyedOrdering(keys)

    return define(function, namespace="rank", kind=Rank, build=build, leading=len(names), alone=not takes_context)


operator: AfterTwo[Rank] = decorator(_operator)


def built_in(
    *, alone: bool, kind: type[Rank] = Rank
) -> Callable[[Callable[Concatenate[Flow, P], Ordering]], Callable[P, Rank]]:
    """Define a rank by how it compiles. It is `alone` if others have no say in how two individuals compare."""

    def decorate(function: Callable[..., Ordering]) -> Any:
        def build(term: Term, flow: Flow) -> Ordering:
            return function(flow._replace(term=term, place=f"{flow.place} rank", rank=None), **term.arguments)

        return define(function, namespace="rank", kind=kind, build=build, leading=1, alone=alone)

    return decorate
