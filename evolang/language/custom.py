"""`ev.stage`: the general way to write a stage."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Concatenate, Literal, ParamSpec, TypeAlias, overload

from evolang.language.context import Context, Nested
from evolang.language.evaluation import Suspended
from evolang.language.flow import GENOMES, Flow
from evolang.language.parameters import parameters_of
from evolang.language.plan import Plan, begin
from evolang.language.population import Population, Trait
from evolang.language.services import Services, apart
from evolang.language.stage import Stage
from evolang.language.term import Term, define, namespace_of

P = ParamSpec("P")
Made: TypeAlias = Population | Iterator[Any]  # an iterator, if it yields
Role: TypeAlias = Literal["select", "vary", "join"]

_ROLES = ("select", "vary", "join")
_HOW = "Make one with pop.with_genes(genes), pop.take(rows) or ctx.newcomers(genes)."
_ONE_CHILD = "An asynchronous join gets one child, and must return as many individuals as there are ctx.parents."
_HOW_TO_RUN = "To run a stage, write: pop = yield from ctx.run(stage, pop)."


@overload
def stage(function: Callable[Concatenate[Population, Context, P], Made], /) -> Callable[P, Stage]: ...
@overload
def stage(
    *,
    needs_fitness: bool = False,
    accepts: str | Sequence[str] | None = None,
    traits: Sequence[Trait] = (),
    resizes: bool = False,
    role: Role | None = None,
    keeps_fitness: bool = False,
) -> Callable[[Callable[Concatenate[Population, Context, P], Made]], Callable[P, Stage]]: ...
def stage(
    function: Callable[..., Any] | None = None,
    /,
    *,
    needs_fitness: bool = False,
    accepts: str | Sequence[str] | None = None,
    traits: Sequence[Trait] = (),
    resizes: bool = False,
    role: Role | None = None,
    keeps_fitness: bool = False,
) -> Any:
    """Make a stage from `function(pop, ctx, ...)`, which returns a population.

    It may keep arrays and numbers in `ctx.state`, and `pop = yield pop` evaluates a population.
    Declare whether it `needs_fitness`, which genomes it `accepts`, the `traits` that it writes, and
    whether it `resizes` the population. Its `role` says whether it picks parents ("select"), makes children
    ("vary"), or picks the survivors among the children and `ctx.parents` ("join"). One that `keeps_fitness` changes
    no genes, so no evaluation is planned after it.

    >>> @stage(needs_fitness=True, accepts="numbers")
    ... def try_opposite(pop, ctx, *, by=None):
    ...     opposite = yield pop.with_genes(ctx.space.low + ctx.space.high - pop.genes)
    ...     return pop.where(ctx.better(opposite, pop, by=by), opposite)
    """
    genomes, needs_fitness = accepted(accepts), needs_fitness or role == "join"
    if not all(isinstance(trait, Trait) for trait in traits):
        raise TypeError(f"traits must be a list of ev.Trait(name, initial), not {traits!r}.")
    if role is not None and role not in _ROLES:
        raise ValueError(f"role must be one of {_ROLES}, not {role!r}.")

    def decorate(function: Callable[..., Any]) -> Any:
        require_leading(function, "ev.stage", ("pop", "ctx"))

        def build(term: Term, flow: Flow) -> Plan:
            flow = flow._replace(term=apart(term))
            flow.accept(genomes)
            flow.declare(traits)
            if flow.entire is not None:
                flow.refuse("works on whole individuals", "For a part, write it with @mutate.operator.")
            if role == "join":
                flow.need_children()
            before, keeps = begin(flow, needs_fitness=needs_fitness), keeps_fitness or role in ("select", "join")
            return _planned(function, before, flow, joins=role == "join", resizes=resizes, keeps=keeps)

        return define(
            function,
            namespace=namespace_of(function),
            kind=Stage,
            build=build,
            leading=2,
            reads_parents=needs_fitness,
            declared_role=role,
            breeds=None if role is None else role == "vary",
        )

    return decorate if function is None else decorate(function)


def _planned(
    function: Callable[..., Any], before: Plan, flow: Flow, *, joins: bool, resizes: bool, keeps: bool
) -> Plan:
    yields = inspect.isgeneratorfunction(getattr(function, "func", function))
    arguments, services = flow.arguments(), Services(flow)
    evaluate = flow.evaluator() if yields else None
    # A function that never says `run` may hold stages for another use, and they need not suit this space.
    inner = services.compile_stages() if yields and "run" in _names_in(function) else ()
    sized = (not resizes and flow.size != 0) or (joins and flow.singly)
    keeps_fitness = keeps and before.flow.evaluated

    def start(pop: Population, ctx: Context) -> Any:
        given = arguments(ctx)
        services.enter(ctx)
        return function(pop, ctx, **given)

    def checked(result: Any, pop: Population, ctx: Context) -> Population:
        if not isinstance(result, Population):
            fix = _HOW_TO_RUN if inspect.isgenerator(result) else _HOW
            flow.refuse(f"must return a population, not {type(result).__name__}", fix)
        count = len(ctx.parents if joins else pop)
        if not (len(result) or flow.branch) or (sized and len(result) != count):
            fix = "If it is meant to, declare it with @ev.stage(resizes=True)." if not resizes else ""
            fix = _ONE_CHILD if joins and flow.singly else fix
            flow.refuse(f"turned {count} {'parents' if joins else 'individuals'} into {len(result)}", fix)
        if keeps_fitness and not result.evaluated.all():
            cause = "must keep everyone's fitness, by its declaration, but returned individuals that have none"
            flow.refuse(cause, "Evaluate them by yield.")
        return result

    def suspending(pop: Population, ctx: Context) -> Suspended[Population]:
        assert evaluate is not None
        running, answer = start(pop, ctx), None
        while True:
            try:
                asked = running.send(answer)
            except StopIteration as finished:
                return checked(finished.value, pop, ctx)
            if isinstance(asked, Nested):
                answer = yield from services.run(*asked, ctx)
            elif isinstance(asked, Population):
                answer = yield from evaluate(asked, ctx)
            else:
                fix = _HOW_TO_RUN if inspect.isgenerator(asked) else _HOW
                flow.refuse(f"must yield a population, not {type(asked).__name__}", fix)
            services.enter(ctx)

    return before.then(
        suspending if yields else lambda pop, ctx: checked(start(pop, ctx), pop, ctx),
        suspends=yields,
        cost=None if yields else 0,
        inner=inner,
        size=(flow.parents if joins else flow.size) if sized else None,
        evaluated=keeps_fitness,
    )


def _names_in(function: Callable[..., Any]) -> Sequence[str]:
    return getattr(getattr(inspect.unwrap(function), "__code__", None), "co_names", ("run",))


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
    parameters = parameters_of(function)
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    starred = any(p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in parameters)
    if starred or len(positional) < len(names) or any(p.default is not p.empty for p in positional[: len(names)]):
        name = getattr(function, "__name__", "function")
        raise TypeError(f"@{decorator} needs a function of the form {name}({', '.join(names)}, *, option=...).")
    return [parameter.name for parameter in parameters]
