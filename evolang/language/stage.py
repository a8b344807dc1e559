"""Stages, `>>`, and stages that run inside another."""

import inspect
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np

from evolang.language.aliases import alias
from evolang.language.context import Context, RunState, generator
from evolang.language.errors import PipelineError
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage_input import StageInput, require_traits
from evolang.language.term import Sized, Term, define, definition_of, publish
from evolang.spaces import Bits, Real, Space, SpaceLike

P = ParamSpec("P")
T = TypeVar("T", bound=Term)


class Stage(Term):
    """Turns a population into a population. An immutable value: `a >> b` is a stage too."""

    __slots__ = ()
    role: str | None = alias("_definition.role", "As it was declared.")
    rowwise: bool = alias("_rowwise", "Whether it and all inside it treat each row by itself.")

    def __rshift__(self, other: "Stage") -> "Stage":
        return chain(self, other)

    def __rrshift__(self, other: "Stage") -> "Stage":
        return chain(other, self)

    @property
    def stages(self) -> tuple["Stage", ...]:
        """The stages that `>>` joins here, or this one alone."""
        stages: tuple[Stage, ...] = self._arguments["stages"] if self._factory is _chain else (self,)
        return stages

    @property
    def _observes(self) -> bool:
        """Whether all that it does is to look."""
        if self.name == "ev.every":
            return all(stage._observes for stage in self._arguments["stage"].stages)
        return bool(self.name == "ev.observe")

    def _compile(self, incoming: StageInput) -> Plan:
        """Check each stage against what reaches it, and collect their calls."""
        plan, index = Plan((), incoming), 0
        for stage in self.stages:
            stage = sized(stage, incoming)
            index += not stage._observes  # so that adding an observer does not move any stage's state
            here = plan.outgoing._replace(place=incoming.place, term=stage).at(index)
            part = stage._definition.build(stage, here)
            if part.steps and part.steps[0].implied:
                plan, part = plan.evaluating(), Plan(part.steps[1:], part.outgoing)
            plan = Plan(plan.steps + part.steps, part.outgoing)
        return Plan(plan.steps, plan.outgoing._replace(place=incoming.place, term=incoming.term))

    def __call__(
        self,
        x: Any = None,
        space: SpaceLike | None = None,
        *,
        f: Any = None,
        parents: Population | None = None,
        seed: int | None = None,
    ) -> Any:
        """Apply the stage once, outside a run: points give points, and a population gives a population.

        `f` holds the points' values, to be minimised. Floats and bools need no `space`, and an `init`
        stage needs nothing else. `parents` is for joins; by default the input is its own parents.

        >>> import evolang as ev
        >>> ev.mutate.bit_flip(1.0)([[True, False, False]])
        array([[False,  True,  True]])
        """
        if x is None and space is None:
            if self._definition.spelling == "word":
                return self
            raise TypeError(f"{self} is already a stage. To try it, call it with points or a population.")
        if isinstance(x, Population):
            return self._applied(x, parents, seed)
        pop = Population(_space_of(x) if space is None else space, [] if x is None else x, f)
        result = self._applied(pop, parents, seed)
        return result.space.decode(result.inside)

    def _applied(self, pop: Population, parents: Population | None, seed: int | None) -> Population:
        if parents is None or (len(pop) and pop.slots.max() >= len(parents)):
            pop = pop._in_slots(None if parents is None else np.arange(len(pop)) % len(parents))
        parents = (pop if parents is None else parents)._in_slots(None)
        incoming = StageInput(pop._task, {}, len(pop), len(parents), bool(pop.evaluated.all()), place="stage")
        plan = self._compile(incoming)
        require_traits({name: trait for name, trait in incoming.traits.items() if name not in pop._traits})
        ctx = Context(RunState(pop._task, incoming.traits), generator(seed), parents)
        dressed = ctx._with_initial_traits(pop)
        ctx.parents = dressed if parents is pop else ctx._with_initial_traits(parents)
        if (result := plan.completed(dressed, ctx)) is not None:
            return result._reflected()
        raise PipelineError(
            f"{self} needs the fitness of individuals that have none. Give their values as f=, "
            "or run the stage in an ev.Algorithm."
        )


def sized(term: T, incoming: StageInput) -> T:
    """The term with numbers for what follows from the space. Stages inside it may see another, and do their own."""
    changes = {}
    for name, value in term.arguments.items():
        if isinstance(value, Sized):
            number = value._definition.build(value, incoming)
            allowed = term._definition.ranges.get(name)
            changes[name] = allowed._nearest(number) if allowed else number
        elif type(value) is tuple and any(isinstance(item, Term) and not isinstance(item, Stage) for item in value):
            changes[name] = tuple(sized(item, incoming) if isinstance(item, Term) else item for item in value)
        elif isinstance(value, Term) and not isinstance(value, Stage) and (new := sized(value, incoming)) is not value:
            changes[name] = new
    return term._with(**changes) if changes else term


def _space_of(x: Any) -> Space:
    points = np.asarray(x)
    if points.ndim != 2 or points.dtype.kind not in "bf":
        raise TypeError("Give the space too, as in stage(points, ev.Bits(3)). Only (n, d) floats or bools need none.")
    return Bits(points.shape[1]) if points.dtype.kind == "b" else Real(-np.inf, np.inf, points.shape[1])


def as_stage(value: Any) -> Stage:
    if isinstance(value, Stage):
        return value
    if definition := definition_of(value):
        raise PipelineError(f"{definition.name} is not a stage until it is called: {definition.name}().")
    hint = " Decorate a function with @mutate.operator, @ev.stage or the like." if inspect.isfunction(value) else ""
    raise PipelineError(f"{value!r} is not a stage.{hint}")


def primitive(**declared: Any) -> Callable[[Callable[Concatenate[StageInput, P], Plan]], Callable[P, Stage]]:
    """Define one of the core combinators by how it compiles: a function of its input and the stage's arguments."""

    def decorate(function: Callable[..., Plan]) -> Any:
        def build(term: Term, incoming: StageInput) -> Plan:
            bound = inspect.BoundArguments(term._definition.signature, term._arguments)
            return function(incoming, *bound.args, **bound.kwargs)

        factory = define(function, kind=Stage, build=build, leading=1, strict=True, **declared)
        publish(factory, f"ev.{function.__name__.removeprefix('_')}")
        return factory

    return decorate


def expand(incoming: StageInput, stage: Stage) -> Plan:
    """Compile a stage that stands in for the one being compiled."""
    first, *rest = (sized(each, incoming) for each in stage.stages)
    plan: Plan = first._definition.build(first, incoming._replace(term=first))
    if not rest:
        return plan
    more = chain(*rest)._compile(plan.outgoing._replace(place=f"{incoming.place}, then"))
    return Plan(plan.steps + more.steps, more.outgoing)


@primitive(spelling="chain", rowwise=True)
def _chain(incoming: StageInput, *stages: Stage) -> Plan:
    return chain(*stages)._compile(incoming)


def chain(*parts: Any) -> Stage:
    stages = tuple(stage for part in parts for stage in as_stage(part).stages)
    return stages[0] if len(stages) == 1 else Stage(_chain, {"stages": stages})


class Inner:
    """A stage that has been checked for its place inside another. `ctx.run` takes it.

    `size` is how many it returns, and `evaluations` the most that it spends; either is None if it varies.
    `evaluated` says whether all that it returns have a fitness.
    """

    __slots__ = ("_learns", "_plan", "evaluated", "evaluations", "size")

    def __init__(self, plan: Plan, *, learns: bool = False) -> None:
        self._plan, self._learns = plan, learns
        self.size, self.evaluations, self.evaluated = plan.outgoing.size, plan.cost, plan.outgoing.evaluated


def entering(stage: Stage, incoming: StageInput, size: int | None, *, evaluated: bool) -> StageInput:
    return incoming.scoped(stage, size=size, parents=size, evaluated=evaluated, untouched=False)


def scope_of(stage: Stage, incoming: StageInput, size: int | None = None, *, evaluated: bool = False) -> Plan:
    """A stage with the population that it gets as its parents, which are evaluated first if it reads them."""
    inside = entering(stage, incoming, size, evaluated=evaluated)
    if evaluated or not inside.joins:
        return stage._compile(inside)
    before = begin(inside._replace(joins=False)).evaluating().then(_as_parents, title="")
    plan = stage._compile(inside._replace(evaluated=True))
    return Plan(before.steps + plan.steps, plan.outgoing)


def _as_parents(pop: Population, ctx: Context) -> Population:
    ctx.parents = pop
    return pop
