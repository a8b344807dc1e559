"""`select.operator`: a selector from a function of costs."""

from collections.abc import Callable
from typing import Any, Literal

from evolang.language.context import Context
from evolang.language.flow import Flow, known
from evolang.language.ordering import ordering
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage import Stage
from evolang.language.term import Term, define
from evolang.operators.decorators import BY, AfterThree, N, checked_rows, decorator, supplied


def _operator(
    function: Callable[..., Any],
    *,
    reads: Literal["order", "magnitudes"] = "order",
    each: bool = False,
    _among: str = "",
) -> Any:
    """Make a selector from `function(cost, n, rng, ...)`, which returns n row numbers. It takes `n=` and `by=`.

    Lower cost is better. Only its order has meaning, unless `reads="magnitudes"`. With `each=True` the
    function is `function(cost, rng, ...)` and returns one row number.

    >>> @operator
    ... def worst(cost, n, rng):
    ...     return np.argsort(cost)[::-1][:n]
    """
    leading, takes_space = supplied(function, "select", ("cost", "rng") if each else ("cost", "n", "rng"))
    if reads not in ("order", "magnitudes"):
        raise ValueError(f"reads must be 'order' or 'magnitudes', not {reads!r}.")

    def build(term: Term, flow: Flow) -> Plan:
        # `_among` names an argument that the number of individuals must reach.
        flow.need((known(term.arguments[_among]) if _among else None) or 1, flow.size)
        order = ordering(flow, term.arguments["by"])
        costs = order.magnitudes if reads == "magnitudes" else order.keys
        arguments, count, extra = flow.own_arguments(), flow.argument("n"), (flow.space,) * takes_space
        trusted = term._definition.built_in

        def call(pop: Population, ctx: Context) -> Population:
            cost, n, given = costs(pop, ctx), count(ctx) or len(pop._genes), arguments(ctx)
            if _among:
                flow.need(given[_among] or 1, len(cost))
            if trusted:
                return pop.take(function(cost, n, ctx.rng, **given))
            cost = cost.copy()
            if each:
                rows = [function(cost, ctx.rng, *extra, **given) for _ in range(n)]
            else:
                rows = function(cost, n, ctx.rng, *extra, **given)
            return pop.take(flow.checked(checked_rows, rows, n, len(pop)))

        return begin(flow, needs_fitness=True).then(call, size=known(term.arguments["n"], flow.size))

    return define(function, namespace="select", kind=Stage, build=build, leading=leading, options=(N, BY))


operator: AfterThree = decorator(_operator)
