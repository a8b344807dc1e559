"""`ev.stage`: the way to write a stage."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, Concatenate, Literal, NamedTuple, ParamSpec, Protocol, TypeAlias, TypedDict, Unpack, overload

import numpy as np

from evolang.language.algorithm import OF_ALGORITHMS, Algorithm
from evolang.language.assessment import Assessor, assessed
from evolang.language.binding import HOW_TO_MAKE, HOW_TO_RUN, Binding
from evolang.language.blocks import Blockwise, in_blocks, is_large
from evolang.language.context import Context
from evolang.language.demes import state_place
from evolang.language.evaluation import Suspended
from evolang.language.fitness import Fitness
from evolang.language.parameters import first_parameter, require_leading, with_defaults
from evolang.language.plan import Plan, begin, unchanged
from evolang.language.population import Population, Trait, fresh
from evolang.language.preparation import Prepare, Setup, settled
from evolang.language.stage import Stage, as_stage, expand
from evolang.language.stage_input import StageInput, accepted, known
from evolang.language.term import Personal, Schedule, Term, define
from evolang.spaces import Array

P = ParamSpec("P")
Made: TypeAlias = Population | Iterator[Any]  # an iterator, if it yields
Role: TypeAlias = Literal["init", "select", "vary", "join", "learn", "update", "assess"]
_ROLES = ("init", "select", "vary", "join", "learn", "update", "assess", "algorithm")
_ONE_CHILD = "An asynchronous join gets one child, and must return as many individuals as there are ctx.parents."


class Keywords(TypedDict, total=False):
    needs_fitness: bool | Literal["own", "parents"] | None
    accepts: str | Sequence[str] | None
    traits: Sequence[Trait]
    resizes: bool
    keeps_fitness: bool
    size: str | None
    least: int | None
    compares: bool
    fixed: Sequence[str]
    rowwise: bool | Callable[..., bool]
    blockwise: bool | Literal["pairs"]
    plays: bool | Stage
    prepare: Prepare
    strict: bool
    namespace: str | None


class _Decorator(Protocol):
    @overload
    def __call__(self, function: Callable[Concatenate[Population, Context, P], Made], /) -> Callable[P, Stage]: ...
    @overload
    def __call__(self, function: Callable[Concatenate[Setup, P], Stage], /) -> Callable[P, Stage]: ...


@overload
def stage(function: Callable[Concatenate[Population, Context, P], Made], /) -> Callable[P, Stage]: ...
@overload
def stage(function: Callable[Concatenate[Setup, P], Stage], /) -> Callable[P, Stage]: ...
@overload
def stage(
    *, role: Literal["algorithm"], **declared: Unpack[Keywords]
) -> Callable[[Callable[Concatenate[Population, Context, P], Made]], Callable[P, Algorithm]]: ...
@overload
def stage(*, role: Role | None = None, **declared: Unpack[Keywords]) -> _Decorator: ...
def stage(
    function: Callable[..., Any] | None = None,
    /,
    *,
    needs_fitness: bool | Literal["own", "parents"] | None = None,
    accepts: str | Sequence[str] | None = None,
    traits: Sequence[Trait] = (),
    resizes: bool = False,
    role: str | None = None,
    keeps_fitness: bool = False,
    size: str | None = None,
    least: int | None = None,
    compares: bool = False,
    fixed: Sequence[str] = (),
    rowwise: bool | Callable[..., bool] = False,
    blockwise: bool | Literal["pairs"] = False,
    plays: bool | Stage = False,
    prepare: Prepare = None,
    strict: bool = False,
    namespace: str | None = None,
) -> Any:
    """Make a stage from `function(pop, ctx, ...)`, which returns a population.

    It may keep arrays and numbers in `ctx.state`, and `pop = yield pop` evaluates a population. The keywords declare
    what it needs and does, and `prepare(setup, ...)` works before the run; the page on the protocol lists them.
    A `function(setup, ...)` returns another stage instead, which then runs in its place.

    >>> @stage(needs_fitness=True, accepts="numbers")
    ... def try_opposite(pop, ctx, *, by=None):
    ...     opposite = yield pop.with_genes(ctx.space.low + ctx.space.high - pop.genes)
    ...     return pop.where(ctx.better(opposite, pop, by=by), opposite)
    """
    if not all(isinstance(trait, Trait) for trait in traits):
        raise TypeError(f"traits must be a list of ev.Trait(name, initial), not {traits!r}.")
    if role is not None and role not in _ROLES:
        raise ValueError(f"role must be one of {_ROLES}, not {role!r}.")
    if (needs := role == "join" if needs_fitness is None else needs_fitness) not in (True, False, "own", "parents"):
        raise ValueError(f"needs_fitness must be True, False, 'own' or 'parents', not {needs_fitness!r}.")
    fixed = [fixed] if isinstance(fixed, str) else fixed
    least = int(role in ("select", "vary", "learn", "update")) if least is None else least
    checks = {"accepts": accepted(accepts), "traits": traits, "least": least, "compares": compares, "fixed": fixed}
    if blockwise not in (False, True, "pairs"):
        raise ValueError(f"blockwise must be True, False or 'pairs', not {blockwise!r}.")
    checks |= {"blockwise": blockwise} if blockwise else {}
    keeps = keeps_fitness or role in ("select", "join", "learn", "update")

    def decorate(function: Callable[..., Any]) -> Any:
        stands_in = first_parameter(function) == "setup"
        names = require_leading(function, "ev.stage", ("setup",) if stands_in else ("pop", "ctx"))
        for name in {size, *fixed} - {None, *names}:
            raise TypeError(f"@ev.stage names the parameter {name!r}, which its function lacks.")
        form = _Form(function, role, needs in (True, "own"), keeps, resizes or role == "init", size, checks, prepare)

        def standing_in(term: Term, incoming: StageInput) -> Plan:
            form.setup(term, incoming)
            return expand(incoming, as_stage(settled(function, term, incoming)))

        declared = {"breeds": role and role in ("init", "vary"), "scope": role == "learn"}
        return define(
            function,
            kind=Stage,
            build=standing_in if stands_in else form.assessing if role == "assess" else form.plan,
            leading=2 - stands_in,
            namespace=namespace,
            strict=strict,
            rowwise=rowwise,
            role=role,
            reads_parents=needs in (True, "parents") and role != "algorithm",
            plays=bool(plays) or role == "assess",
            assessor=form.assessor if role == "assess" else _by(plays) if isinstance(plays, Stage) else None,
            **(OF_ALGORITHMS if role == "algorithm" else declared),
        )

    return decorate if function is None else decorate(function)


def _by(assessment: Stage) -> Callable[[Term, StageInput], Assessor]:
    """For a stage that plays by itself: what an evaluation means where one is still implied."""
    assessor = assessment._definition.assessor
    if assessor is None:
        raise TypeError(f"plays= takes True or a stage that assesses, such as assess.pairwise(), not {assessment}.")
    return lambda term, incoming: assessor(assessment, incoming)


class _Form(NamedTuple):
    """A stage's function with its declarations, and how those compile."""

    function: Callable[..., Any]
    role: str | None
    needs_fitness: bool
    keeps_fitness: bool
    resizes: bool
    size: str | None
    checks: dict[str, Any]
    prepare: Prepare

    def setup(self, term: Term, incoming: StageInput) -> Setup:
        incoming = incoming._replace(term=term if self.role == "algorithm" and self.prepare else _apart(term))
        setup = Setup(incoming)
        if term._definition.plays and incoming.task.objectives > 1:
            incoming.refuse(f"gives each player one score, but the run has {incoming.task.objectives} objectives")
        if self.role == "join":
            incoming.need_children()
        if self.size is not None:
            usual = incoming.parents if self.role == "join" else incoming.size
            setup.declare(size=known(term.arguments[self.size], usual))
        setup.declare(**self.checks)
        setup._prepared(self.prepare)
        setup._binding.place = state_place(incoming)
        return setup

    def plan(self, term: Term, incoming: StageInput) -> Plan:
        setup = self.setup(term, incoming)
        incoming, binding, declared = setup._incoming, setup._binding, setup._declared
        yields = inspect.isgeneratorfunction(getattr(self.function, "func", self.function))
        if yields and not setup._compiles:
            _compile_what_it_holds(setup, self.function)
        if yields and self.role != "algorithm" and not term._definition.plays:
            binding.evaluate  # noqa: B018  # so that a place where nobody can evaluate is refused now
        before = begin(incoming, needs_fitness=self.needs_fitness or bool(declared.get("needs_fitness")))
        facts = {"evaluated": declared.get("evaluated", self.keeps_fitness and before.outgoing.evaluated)}
        joins, counted = self.role == "join", False
        if "size" in declared:
            facts["size"] = declared["size"]
        elif not (counted := (not self.resizes and incoming.size != 0) or (joins and incoming.singly)):
            facts["size"] = None
        elif joins:
            facts["size"] = incoming.parents
        facts |= {"title": declared["title"]} if "title" in declared else {}
        asked_for = self.size is not None and term.arguments[self.size] is not None
        size = None if self.role == "algorithm" else facts.get("size", before.outgoing.size)
        promise = _Promise(incoming, size, facts["evaluated"], counted, joins, asked_for)
        facts |= {"cost": declared.get("evaluations", None if yields else 0), "inner": tuple(setup._shown)}
        if declared.get("idle"):
            return before.then(unchanged, **facts)
        call = _call(self.function, binding, promise, yields=yields)
        if survey := declared.get("survey"):
            before = before.then(partial(binding.survey, survey), title="")
        how, picks = declared.get("blockwise"), self.role == "select"
        if how and (counted or picks) and not yields and _has_blocks(term, incoming):
            facts["blockwise"] = Blockwise(call, binding.place, how == "pairs", joins, picks)
            call = partial(in_blocks, [facts["blockwise"]])
        return before.then(call, suspends=yields, **facts)

    def assessor(self, term: Term, incoming: StageInput) -> Assessor:
        """A stage that assesses is given all who are to be judged together, wherever its algorithm evaluates."""
        setup = self.setup(term, incoming)
        binding, cost = setup._binding, setup._declared.get("evaluations", lambda n: None)
        call = _call(self.function, binding, _Promise(setup._incoming, None, True, True, False), yields=True)

        def assess(genes: Array, ctx: Context) -> Suspended[Fitness]:
            players: Population = yield from call(fresh(binding.task, genes), ctx)
            return players._own()

        return Assessor(assess, cost)

    def assessing(self, term: Term, incoming: StageInput) -> Plan:
        own = self.assessor(term, incoming)
        incoming.need(2, None if incoming.size is None else incoming.size + (incoming.parents or 0) * incoming.joins)
        return begin(incoming).then(
            lambda pop, ctx: assessed(own, pop, ctx, with_parents=incoming.joins, anew=True),
            suspends=True,
            cost=incoming._replace(assessor=own).evaluations(),
            evaluated=True,
        )


def _has_blocks(term: Term, incoming: StageInput) -> bool:
    """Ranks and adaptation rules go by the whole population, so only clocks may be among its arguments."""
    if not is_large(incoming.size, incoming.space.length) or incoming.rank is not None:
        return False
    return all(isinstance(part, Schedule) and part._rowwise for part in term._parts())


class _Promise(NamedTuple):
    """What a stage has said of the population that it returns."""

    incoming: StageInput
    size: int | None
    evaluated: bool
    counted: bool  # it returns as many as it gets, or a join as many as there are parents
    joins: bool
    asked_for: bool = False  # an argument gives the size, which then holds whatever comes in

    def checked(self, result: Any, pop: Population, ctx: Context) -> Population:
        incoming, count = self.incoming, len((ctx.parents if self.joins else pop)._genes)
        if not isinstance(result, Population):
            fix = HOW_TO_RUN if inspect.isgenerator(result) else HOW_TO_MAKE
            incoming.refuse(f"must return a population, not {type(result).__name__}", fix)
        size = len(result._genes)
        if not (size or incoming.branch) or (self.counted and size != count):
            fix = "If it is meant to, declare it with @ev.stage(resizes=True)." * self.counted
            fix = _ONE_CHILD if self.joins and incoming.singly else fix
            incoming.refuse(f"turned {count} {'parents' if self.joins else 'individuals'} into {size}", fix)
        as_planned = self.asked_for or (len(pop._genes), len(ctx.parents._genes)) == (incoming.size, incoming.parents)
        if self.size not in (None, size) and as_planned:
            incoming.refuse(f"declared a size of {self.size}, but returned {size} individuals")
        if self.evaluated and (unknown := result._unknown()) is not None and np.count_nonzero(unknown):
            cause = "must keep everyone's fitness, by its declaration, but returned individuals that have none"
            incoming.refuse(cause, "Evaluate them by yield.")
        return result


def _call(function: Callable[..., Any], binding: Binding, promise: _Promise, *, yields: bool) -> Callable[..., Any]:
    """A stage's function as a call of the plan. This is the hot path of every run."""
    (fixed, read), size, evaluated, checked = binding.reading(), promise.size, promise.evaluated, promise.checked
    as_many = size is None and promise.counted and not promise.joins
    for name, value in fixed.items():
        if isinstance(value, Personal):
            column = value._definition.build(value, binding.incoming.within_argument(name))
            function = _with_column(function, name, column)
    plain = with_defaults(function, fixed) if read is None else None

    def call(pop: Population, ctx: Context) -> Population:
        ctx._binding = binding
        result = plain(pop, ctx) if plain else function(pop, ctx, **(read(ctx) if read else fixed))
        if ctx._issued and type(result) is Population:
            binding.finished(ctx)
        if type(result) is Population and len(result._genes) == (len(pop._genes) if as_many else size):  # noqa: SIM102
            if not evaluated or (result._basis is None and "status" not in result._fitness):
                return result
        return checked(result, pop, ctx)

    def suspending(pop: Population, ctx: Context) -> Suspended[Population]:
        running = plain(pop, ctx) if plain else function(pop, ctx, **(read(ctx) if read else fixed))
        result = checked((yield from binding.driven(running, ctx)), pop, ctx)
        if ctx._issued:
            binding.finished(ctx)
        return result

    return suspending if yields else call


def _with_column(function: Callable[..., Any], name: str, read: Callable[..., Any]) -> Callable[..., Any]:
    """An argument with a value for each individual, whose schedule may note those in a trait."""

    def call(pop: Population, ctx: Context, /, **given: Any) -> Any:
        pop, given[name] = read(pop, ctx)
        return function(pop, ctx, **given)

    return call


def _compile_what_it_holds(setup: Setup, function: Callable[..., Any]) -> None:
    """A function that never says `run` or `deme` may hold stages for another use, and they need not suit this space."""
    code = getattr(inspect.unwrap(function), "__code__", None)
    names = {"run", "deme"} if code is None else set(_names_in(code))
    stages = [part for part in setup.term._parts() if isinstance(part, Stage) and "run" in names]
    for i, held in enumerate(stages, 1):
        setup.stage(held, i if len(stages) > 1 else "")
    for i, own in enumerate(part for part in setup.term._parts() if isinstance(part, Algorithm) and "deme" in names):
        setup.algorithm(own, f"deme {i}")


def _names_in(code: Any) -> Iterator[str]:
    yield from code.co_names
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _names_in(inner)


def _apart(term: Term) -> Term:
    """An equal term in which each stage and algorithm is an object of its own, so that it tells its place."""
    seen: set[int] = set()

    def own(part: Any) -> Any:
        again = id(part) in seen
        seen.add(id(part))
        if again and isinstance(part, Algorithm):
            return Algorithm(part.init, part.step)
        return Stage(part._factory, part._arguments) if again and isinstance(part, Stage) else part

    return term._rewritten(own)
