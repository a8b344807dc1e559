"""`ev.operator`, and the ways to write a condition and a schedule."""

import functools
from collections.abc import Callable
from inspect import Parameter
from operator import attrgetter
from typing import Any

from evolang.language.context import Context
from evolang.language.errors import PipelineError
from evolang.language.parameters import Count, first_parameter, require_leading
from evolang.language.preparation import Prepare, Setup, settled, spread
from evolang.language.question import Condition, Question, asked
from evolang.language.ranks import rank
from evolang.language.stage_input import StageInput
from evolang.language.term import Personal, Rank, Schedule, Sized, Term, define


def condition(
    function: Callable[..., Any],
    *,
    needs_fitness: bool = True,
    rowwise: bool | Callable[..., bool] = False,
    prepare: Prepare = None,
    strict: bool = False,
) -> Any:
    """Make a condition from `function(pop, ctx, ...)`, which may keep `ctx.state`.

    A `function(setup, ...)` answers before the run, and so does a `prepare` that returns True or False.

    >>> @condition
    ... def smaller(pop, ctx, *, than=10):
    ...     return len(pop) < than
    """
    before_the_run = first_parameter(function) == "setup"
    leading = ("setup",) if before_the_run else ("pop", "ctx")
    require_leading(function, "condition.operator", leading, starred=True)

    def build(term: Term, incoming: StageInput) -> Question | bool:
        if before_the_run:
            answer = settled(function, term, incoming)
            return asked(answer, incoming) if isinstance(answer, Condition) else bool(answer)
        if isinstance(answer := (setup := Setup(incoming))._prepared(prepare), bool):
            return answer
        call, reads = setup._binding.calling(spread(function, term)), setup._declared.get("needs_fitness")
        return Question(lambda pop, ctx: call(ctx, pop, ctx), needs_fitness=needs_fitness or bool(reads))

    return define(
        function,
        namespace="condition",
        kind=Condition,
        build=build,
        leading=len(leading),
        rowwise=rowwise,
        strict=strict,
    )


_CLOCKS = {"generations": attrgetter("generation"), "passes": attrgetter("passes"), "restarts": attrgetter("restarts")}
_OPTIONS = tuple(Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=Count | None) for name in _CLOCKS)


def schedule(
    function: Callable[..., Any], *, needs_fitness: bool = False, prepare: Prepare = None, strict: bool = False
) -> Any:
    """Make a schedule from `function(t, ...)`, where t runs from 0 to 1.

    An adaptation rule is a `function(ctx, ...)`. If it `needs_fitness`, the parents have theirs for `ctx.watch`.
    A `function(pop, ctx, ...)` returns the population and a column with each individual's value, and a
    `function(setup, ...)` is settled before the run.

    >>> import numpy as np
    >>> @schedule
    ... def cosine(t, peak):
    ...     return peak * (1 + np.cos(np.pi * t)) / 2
    >>> cosine(0.5, generations=100)
    cosine(0.5, generations=100)
    """
    first = first_parameter(function)
    require_leading(function, "schedule.operator", leading := ("pop", "ctx") if first == "pop" else ("t",))

    def adaptive(term: Term, incoming: StageInput) -> Callable[..., Any]:
        (setup := Setup(incoming._replace(term=term)))._prepared(prepare)
        call = setup._binding.calling(function)
        return lambda *given: call(given[-1], *given)

    def by_a_clock(term: Term, incoming: StageInput) -> Callable[[Context], float]:
        clocks = [(term.arguments[name], clock) for name, clock in _CLOCKS.items() if term.arguments[name]]
        if len(clocks) > 1:
            raise PipelineError(f"{term} can follow only one of generations, passes and restarts.")
        length, clock = clocks[0] if clocks else (1, attrgetter("progress"))
        if term.arguments["passes"] and not incoming.repeating:
            incoming.refuse("has a schedule over passes outside any ev.repeat", "Use generations= instead.")
        given = {parameter.name: term.arguments[parameter.name] for parameter in term._definition.own}
        return lambda ctx: function(min(clock(ctx) / length, 1.0), **given)

    forms: dict[str | None, dict[str, Any]] = {
        "setup": {"kind": Sized, "build": lambda term, incoming: settled(function, term, incoming), "rowwise": True},
        "ctx": {"kind": Schedule, "build": adaptive},
        "pop": {"kind": Personal, "build": adaptive},
    }
    form = forms.get(first, {"kind": Schedule, "build": by_a_clock, "options": _OPTIONS, "rowwise": True})
    return define(
        function, namespace="schedule", leading=len(leading), strict=strict, reads_parents=needs_fitness, **form
    )


_DECORATORS: dict[type, Callable[..., Any]] = {Rank: rank, Condition: condition, Schedule: schedule}


@functools.cache
def operator(kind: type) -> Any:
    """The decorator that makes an `ev.Rank`, `ev.Condition` or `ev.Schedule`: the `operator` of its namespace.

    >>> import evolang as ev
    >>> operator(ev.Rank) is ev.rank.operator
    True
    """
    if kind not in _DECORATORS:
        raise TypeError(f"ev.operator takes ev.Rank, ev.Condition or ev.Schedule, not {kind!r}.")

    @functools.wraps(_DECORATORS[kind])
    def decorate(*function: Any, **options: Any) -> Any:
        return _DECORATORS[kind](*function, **options) if function else functools.partial(decorate, **options)

    return decorate
