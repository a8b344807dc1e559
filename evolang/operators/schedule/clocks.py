"""Values that follow a clock, chance, or the size of the space."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any, Concatenate, ParamSpec

from evolang.language.context import Context
from evolang.language.custom import require_leading
from evolang.language.errors import PipelineError
from evolang.language.flow import Flow
from evolang.language.parameters import Count, Number, Positive
from evolang.language.term import Sized, Term, Varying, compiling, define, option

P = ParamSpec("P")

_CLOCKS = {"generations": attrgetter("generation"), "passes": attrgetter("passes"), "restarts": attrgetter("restarts")}


def operator(function: Callable[Concatenate[float, P], float]) -> Callable[..., Any]:
    """Make a schedule from `function(t, ...)`, where t runs from 0 to 1.

    >>> import numpy as np
    >>> @operator
    ... def cosine(t, peak):
    ...     return peak * (1 + np.cos(np.pi * t)) / 2
    >>> cosine(0.5, generations=100)
    cosine(0.5, generations=100)
    """
    require_leading(function, "schedule.operator", ["t"])

    def build(term: Term, flow: Flow) -> Callable[[Context], float]:
        clocks = [(term.arguments[name], clock) for name, clock in _CLOCKS.items() if term.arguments[name]]
        if len(clocks) > 1:
            raise PipelineError(f"{term} can follow only one of generations, passes and restarts.")
        length, clock = clocks[0] if clocks else (1, attrgetter("progress"))
        if term.arguments["passes"] and not flow.repeating:
            flow.refuse("has a schedule over passes outside any ev.repeat", "Use generations= instead.")
        given = {parameter.name: term.arguments[parameter.name] for parameter in term._definition.own}

        def value(ctx: Context) -> float:
            return function(min(clock(ctx) / length, 1.0), **given)  # type: ignore[call-arg]

        return value

    options = tuple(option(name, Count | None, None) for name in _CLOCKS)
    factory: Callable[..., Any] = define(
        function, namespace="schedule", kind=Varying, build=build, leading=1, options=options, alone=True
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


def _random(flow: Flow, start: Positive, end: Positive) -> Callable[[Context], float]:
    """A number from `start` to `end`, uniform on a log scale. It is drawn again at each restart."""

    def value(ctx: Context) -> float:
        state = ctx._state_at(f"random from {start} to {end}")
        if not state:
            state["value"] = start * (end / start) ** ctx.rng.random()
        return float(state["value"])

    return value


random: Callable[..., Any] = compiling(_random, "schedule", Varying)


def _per_gene(flow: Flow, amount: Positive, *, least: Number = 0, most: Number = 1e100) -> float:
    """This much for each gene of the space, kept from `least` to `most`. It is settled before the run.

    >>> import evolang as ev
    >>> ev.init.uniform(per_gene(10))(space=ev.Bits(3)).shape
    (30, 3)
    """
    return min(max(amount * flow.space.length, least), most)


per_gene: Callable[..., Any] = compiling(_per_gene, "schedule", Sized, alone=True)
