"""`ev.stage`: the general way to write a stage."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Concatenate, ParamSpec, TypeAlias, overload

from evolang.language.context import Context
from evolang.language.evaluation import Suspended, evaluated
from evolang.language.flow import GENOMES, Flow
from evolang.language.plan import Plan, begin
from evolang.language.population import Population, Trait
from evolang.language.stage import Stage
from evolang.language.term import Term, define

P = ParamSpec("P")
Made: TypeAlias = Population | Iterator[Population]  # an iterator, if it yields


@overload
def stage(function: Callable[Concatenate[Population, Context, P], Made], /) -> Callable[P, Stage]: ...
@overload
def stage(
    *,
    needs_fitness: bool = False,
    accepts: str | Sequence[str] | None = None,
    traits: Sequence[Trait] = (),
    resizes: bool = False,
) -> Callable[[Callable[Concatenate[Population, Context, P], Made]], Callable[P, Stage]]: ...
def stage(
    function: Callable[..., Any] | None = None,
    /,
    *,
    needs_fitness: bool = False,
    accepts: str | Sequence[str] | None = None,
    traits: Sequence[Trait] = (),
    resizes: bool = False,
) -> Any:
    """Make a stage from `function(pop, ctx, ...)`, which returns a population.

    It may keep arrays and numbers in `ctx.state`, and `pop = yield pop` evaluates a population.
    Declare whether it `needs_fitness`, which genomes it `accepts`, the `traits` that it writes, and
    whether it `resizes` the population.

    >>> @stage(needs_fitness=True, accepts="numbers")
    ... def try_opposite(pop, ctx):
    ...     opposite = yield pop.with_genes(ctx.space.low + ctx.space.high - pop.genes)
    ...     return pop.where(opposite.cost < pop.cost, opposite)
    """
    genomes = accepted(accepts)
    if not all(isinstance(trait, Trait) for trait in traits):
        raise TypeError(f"traits must be a list of ev.Trait(name, initial), not {traits!r}.")

    def decorate(function: Callable[..., Any]) -> Any:
        require_leading(function, "ev.stage", ("pop", "ctx"))
        yields = inspect.isgeneratorfunction(function)

        def build(term: Term, flow: Flow) -> Plan:
            flow.accept(genomes)
            flow.declare(traits)
            if flow.entire is not None:
                flow.refuse("works on whole individuals", "For a part, write it with @mutate.operator.")
            arguments, evaluate = flow.arguments(), flow.evaluator() if yields else evaluated
            sized = not resizes and flow.size != 0

            def start(pop: Population, ctx: Context) -> Any:
                ctx._state = ctx._state_at(flow.place)
                return function(pop, ctx, **arguments(ctx))

            def checked(result: Any, pop: Population) -> Population:
                if not isinstance(result, Population):
                    flow.refuse(f"must return a population, not {type(result).__name__}", _HOW)
                if not len(result) or (sized and len(result) != len(pop)):
                    fix = "If it is meant to, declare it with @ev.stage(resizes=True)." if len(result) else ""
                    flow.refuse(f"turned {len(pop)} individuals into {len(result)}", fix)
                return result

            def suspending(pop: Population, ctx: Context) -> Suspended[Population]:
                running, answer = start(pop, ctx), None
                while True:
                    try:
                        asked = running.send(answer)
                    except StopIteration as finished:
                        return checked(finished.value, pop)
                    if not isinstance(asked, Population):
                        flow.refuse(f"must yield a population, not {type(asked).__name__}", _HOW)
                    answer = yield from evaluate(asked, ctx)

            return begin(flow, needs_fitness=needs_fitness).then(
                suspending if yields else lambda pop, ctx: checked(start(pop, ctx), pop),
                suspends=yields,
                cost=None if yields else 0,
                size=flow.size if sized else None,
                evaluated=False,
            )

        return define(function, namespace="ev", kind=Stage, build=build, leading=2, reads_parents=needs_fitness)

    return decorate if function is None else decorate(function)


_HOW = "Make one with pop.with_genes(genes), pop.take(rows) or ctx.newcomers(genes)."


def accepted(accepts: str | Sequence[str] | None) -> tuple[str, ...] | None:
    """A decorator's `accepts=`, checked."""
    genomes = None if accepts is None else (accepts,) if isinstance(accepts, str) else tuple(accepts)
    if genomes is not None and not (genomes and set(genomes) <= set(GENOMES)):
        raise ValueError(f"accepts takes one or more of {tuple(GENOMES)}, not {accepts!r}.")
    return genomes


def require_leading(function: Callable[..., Any], decorator: str, names: Sequence[str]) -> list[str]:
    """The function's parameter names, if it can take `names` by position and the rest by keyword."""
    if not callable(function):
        raise TypeError(f"@{decorator} takes its options by keyword, and decorates a function, not {function!r}.")
    parameters = list(inspect.signature(function).parameters.values())
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    starred = any(p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in parameters)
    if starred or len(positional) < len(names) or any(p.default is not p.empty for p in positional[: len(names)]):
        name = getattr(function, "__name__", "function")
        raise TypeError(f"@{decorator} needs a function of the form {name}({', '.join(names)}, *, option=...).")
    return [parameter.name for parameter in parameters]
