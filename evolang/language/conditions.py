"""`condition.operator`: the way to write a condition."""

from collections.abc import Callable
from typing import Any

from evolang.language.parameters import first_parameter, require_leading
from evolang.language.preparation import Prepare, Setup, settled, spread
from evolang.language.question import Condition, Question, asked
from evolang.language.stage_input import StageInput
from evolang.language.term import Term, define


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
