"""`join.operator`: a join from a function of costs."""

from collections.abc import Callable
from typing import Any

import numpy as np

from evolang.language.context import Context
from evolang.language.custom import require_leading
from evolang.language.flow import Flow, known
from evolang.language.ordering import Ordering, ordering
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage import Stage
from evolang.language.term import Term, Varying, define
from evolang.operators.decorators import BY, AfterFour, N, checked_rows, decorator
from evolang.operators.join.slots import challenging
from evolang.spaces import Array

# Given the numbers of children, parents and survivors, and the arguments: what is wrong with them, if anything.
Shortage = Callable[..., str | None]


def _operator(function: Callable[..., Any], *, each: bool = False, _shortage: Shortage | None = None) -> Any:
    """Make a join from `function(children, parents, n, rng, ...)`. It takes `n=` and `by=`.

    The function gets two arrays of costs (lower is better, and only the order has meaning), and returns
    n row numbers that count through the children and then the parents. With `each=True` it is
    `function(child, parent, rng, ...)` on two costs with magnitudes, and says whether that child
    replaces its parent.

    >>> @operator(each=True)
    ... def threshold(child, parent, rng, *, slack=0.1):
    ...     return child <= parent + slack
    """
    names = ("child", "parent", "rng") if each else ("children", "parents", "n", "rng")
    require_leading(function, "join.operator", names)

    def build(term: Term, flow: Flow) -> Plan:
        order, arguments = ordering(flow, term.arguments["by"]), flow.own_arguments()
        if each:
            return challenging(flow, order, lambda a, b, ctx: _accepts(function, arguments(ctx), order, a, b, ctx))
        count, trusted = survivors(flow, _shortage), term._definition.built_in

        def call(pop: Population, ctx: Context) -> Population:
            n = count(pop, ctx)
            children, parents = order.joint_keys(pop, ctx.parents, ctx)
            if not trusted:
                children, parents = children.copy(), parents.copy()
            rows = function(children, parents, n, ctx.rng, **arguments(ctx))
            everyone = pop.concat(ctx.parents)
            return everyone.take(rows if trusted else flow.checked(checked_rows, rows, n, len(everyone)))

        return begin(flow, needs_fitness=True).then(call, size=known(term.arguments["n"], flow.parents))

    options = (BY,) if each else (N, BY)
    return define(
        function,
        namespace="join",
        kind=Stage,
        build=build,
        leading=len(names),
        options=options,
        reads_parents=True,
        alone=each,
    )


operator: AfterFour = decorator(_operator)


def _accepts(
    function: Callable[..., Any], given: dict[str, Any], order: Ordering, a: Population, b: Population, ctx: Context
) -> Array:
    children, parents = order.magnitudes(a.concat(b), ctx).reshape(2, -1).tolist()
    return np.array([bool(function(*pair, ctx.rng, **given)) for pair in zip(children, parents, strict=True)])


def survivors(flow: Flow, shortage: Shortage | None) -> Callable[[Population, Context], int]:
    """A reader of the number of survivors. The sizes are checked now if they are known, else as they occur."""
    assert flow.term is not None
    flow.need_children()
    given = {name: value for name, value in flow.term.arguments.items() if name != "by"}
    arguments = flow.arguments(given)

    def count(children: int, parents: int, n: int | None, **rest: Any) -> int:
        if shortage and (cause := shortage(children, parents, n or parents, **rest)):
            flow.refuse(cause, "Breed another number of children with the selector's n=, or change this join.")
        return n or parents

    size = 1 if flow.singly else flow.size
    if size is not None and flow.parents is not None and not any(isinstance(v, Varying) for v in given.values()):
        sizes, settled = (size, flow.parents), count(size, flow.parents, **given)
        return lambda pop, ctx: (
            settled if (now := (len(pop._genes), len(ctx.parents._genes))) == sizes else count(*now, **given)
        )
    return lambda pop, ctx: count(len(pop), len(ctx.parents), **arguments(ctx))
