"""Values that change during a run. Any numeric parameter of a stage takes one in place of a number.

A schedule runs over the run's horizon, or over `generations=`, or over the `passes=` of a `repeat`.
It then holds its last value. The factories are typed as `Any`, so that they pass for numbers.
"""

from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec

import numpy as np

from evolang.language.context import Context
from evolang.language.custom import require_leading
from evolang.language.errors import PipelineError
from evolang.language.ordering import ordering
from evolang.language.parameters import AtLeastOne, Count, Number, Positive
from evolang.language.plan import Flow
from evolang.language.population import Population
from evolang.language.term import Term, Varying, define, option

__all__ = ["geometric", "linear", "one_fifth", "operator"]

P = ParamSpec("P")

_CLOCKS = (option("generations", Count | None, None), option("passes", Count | None, None))


def operator(function: Callable[Concatenate[float, P], float]) -> Callable[..., Any]:
    """Make a schedule from `function(t, ...)`, where t runs from 0 to 1.

    >>> @operator
    ... def cosine(t, peak):
    ...     return peak * (1 + np.cos(np.pi * t)) / 2
    >>> cosine(0.5, generations=100)
    cosine(0.5, generations=100)
    """
    require_leading(function, "schedule.operator", ["t"])

    def build(term: Term, flow: Flow) -> Callable[[Context], float]:
        generations, passes = term.arguments["generations"], term.arguments["passes"]
        if generations and passes:
            raise PipelineError(f"{term} can follow generations or passes, not both.")
        if passes and not flow.repeating:
            flow.refuse("has a schedule over passes outside any ev.repeat", "Use generations= instead.")
        given = {parameter.name: term.arguments[parameter.name] for parameter in term.definition.own}

        def value(ctx: Context) -> float:
            t = ctx.generation / generations if generations else ctx.passes / passes if passes else ctx.progress
            return function(min(t, 1.0), **given)  # type: ignore[call-arg]

        return value

    factory: Callable[..., Any] = define(
        function, namespace="schedule", kind=Varying, build=build, leading=1, options=_CLOCKS, alone=True
    )
    return factory


@operator
def linear(t: float, start: Number, end: Number) -> float:
    """From `start` to `end` in equal steps.

    >>> import evolang as ev
    >>> cooling = ev.mutate.gaussian(linear(1.0, 0.01, generations=200))
    """
    return (1 - t) * start + t * end


@operator
def geometric(t: float, start: Positive, end: Positive) -> float:
    """From `start` to `end` by a constant factor."""
    return float(start ** (1 - t) * end**t)


def _one_fifth(
    flow: Flow, start: Positive, *, factor: AtLeastOne = 1.22, window: Count | None = None, most: Positive = 1e100
) -> Callable[[Context], float]:
    """Rechenberg's rule: grow by `factor` if more than a fifth of the children succeed, and shrink if fewer do.

    A child succeeds if it is no worse than its parent, so steps grow on a plateau, up to `most`. The
    rule acts after each `window` children: by default as many as there are genes, and at least 5.
    """
    order, place = ordering(flow), flow.place
    enough = window or max(5, flow.space.length)

    def watch(pop: Population, ctx: Context) -> None:
        state = ctx._states.get(place)
        if not state or not len(ctx.parents):
            return
        state["trials"] += len(pop)
        state["successes"] += int(np.count_nonzero(order.no_worse(pop, ctx.parents.take(pop.slots), ctx)))
        if state["trials"] >= enough:
            change = factor ** np.sign(5 * state["successes"] - state["trials"]).item()
            state.update(value=min(max(state["value"] * change, 1e-300), most), trials=0, successes=0)

    def value(ctx: Context) -> float:
        state = ctx._state_at(place)
        if not state:
            state.update(value=start, trials=0, successes=0)
        ctx._watchers[place] = watch
        return float(state["value"])

    return value


one_fifth: Callable[..., Any] = define(
    _one_fifth,
    namespace="schedule",
    kind=Varying,
    build=lambda term, flow: _one_fifth(flow, **term.arguments),
    leading=1,
    reads_parents=True,
)
