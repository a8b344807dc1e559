"""A term at its place in a pipeline: what stands behind the context while its function runs."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from evolang.language.algorithm import Algorithm
from evolang.language.context import Context, Listener, Nested, Running, generator
from evolang.language.demes import Deme, InnerAlgorithm
from evolang.language.evaluation import Matches, Suspended, lockstep
from evolang.language.ordering import Ordering, Rank, ordering
from evolang.language.parameters import same
from evolang.language.population import Population
from evolang.language.sharing import Shared, state_name
from evolang.language.stage import Inner, Stage, as_stage, scope_of
from evolang.language.stage_input import StageInput, require_traits, varies
from evolang.language.term import Personal, Term

T = TypeVar("T")
HOW_TO_MAKE = "Make one with pop.with_genes(genes), pop.take(rows) or ctx.newcomers(genes)."
HOW_TO_RUN = "To run a stage, write: pop = yield from ctx.run(stage, pop)."
_KEPT = 16  # how many stages, ranks or names that a function makes as it runs are kept ready


class Binding:
    """What its `Setup` compiles is checked before the run. Anything else is compiled when it is first used."""

    def __init__(self, incoming: StageInput) -> None:
        assert incoming.term is not None
        self.incoming, self.task, self.place, self.term = incoming, incoming.task, incoming.place, incoming.term
        self.given = dict(incoming.term.arguments)  # with those that `prepare` overrides
        self.by = by if isinstance(by := self.given.get("by"), Rank) else incoming.rank
        self.prepared: Any = None
        self.surveyed: Any = None
        self.order: Ordering | None = None  # by `by`
        self.compiled: dict[int, tuple[Any, Any]] = {}  # by the id of what it holds: that, and what it has become
        self.space = incoming.space
        self._made: dict[Any, list[tuple[Any, Any]]] = {}
        self._names: dict[int, tuple[Any, str, str]] = {}  # by id, for values that cannot change

    def reading(self) -> tuple[dict[str, Any], Callable[[Context], dict[str, Any]] | None]:
        """Its function's own arguments, and a reader of their present values if any is a schedule."""
        fixed = {parameter.name: self.given[parameter.name] for parameter in self.term._definition.own}
        ranges = self.term._definition.ranges
        personal = {name for name in ranges if ranges[name].personal and isinstance(fixed.get(name), Personal)}
        if not (varying := [name for name, value in fixed.items() if varies(value) and name not in personal]):
            return fixed, None
        return fixed, self.incoming.arguments(varying, beside=fixed)

    def calling(self, function: Callable[..., T]) -> Callable[..., T]:
        """`function` as it is called in the middle of another: with the context, and then its leading arguments."""
        fixed, read = self.reading()

        def call(ctx: Context, *leading: Any) -> T:
            outer, ctx._binding = ctx._binding, self
            result = function(*leading, **(read(ctx) if read else fixed))
            ctx._binding = outer
            return result

        return call

    def listening(self, function: Callable[..., T]) -> Callable[..., T]:
        """As `calling`, for a function that takes none of the term's arguments, and the context last."""

        def call(*given: Any, **options: Any) -> T:
            ctx = given[-1]
            outer, ctx._binding = ctx._binding, self
            result = function(*given, **options)
            ctx._binding = outer
            return result

        return call

    def survey(self, function: Listener, pop: Population, ctx: Context) -> Population:
        ctx._binding = self
        self.surveyed = function(pop, ctx)
        return pop

    def reader(self, term: Term | None, names: Sequence[str] | None) -> Callable[[Context], dict[str, Any]]:
        own = self.term if term is None else term

        def make() -> Callable[[Context], dict[str, Any]]:
            place = self.place if term is None or isinstance(own, Stage) else self._named(own)[1]
            return self.incoming._replace(term=own, place=place).arguments(names)

        return self._found(None if names is None else tuple(names), own, make)

    def ordering(self, by: Rank | None, a: Population, b: Population | None = None) -> Ordering:
        """What compares these populations, which must have their fitness."""
        try:
            if a._basis is not None or "status" in a._fitness:
                a._known(judged=True)
            if b is not None and (b._basis is not None or "status" in b._fitness):
                b._known(judged=True)
        except AttributeError:
            stray = b if isinstance(a, Population) else a
            self.incoming.refuse(f"can compare only populations, not {type(stray).__name__}")
        if by is None or by is self.by:
            return self.order or self.own_order()
        if not isinstance(by, Rank):
            self.incoming.refuse(f"needs a rank for by=, such as rank.epsilon() with its brackets, not {by!r}")
        return self._found("rank", by, lambda: ordering(self.incoming._replace(by_fronts=True), by))

    def own_order(self) -> Ordering:
        self.order = self.order or ordering(self.incoming._replace(by_fronts=True), self.by)
        return self.order

    def state_of(self, value: Any, scope: str | None, ctx: Context) -> dict[str, Any]:
        if type(value) is str and scope == "population":
            return ctx._state_at(value)
        _, name, usual = self._names.get(id(value)) or self._named(value)
        if (scope := scope or usual) == "population":
            return ctx._state_at(name)
        if scope not in ("run", "restarts"):
            self.incoming.refuse(f"needs 'run', 'population' or 'restarts' as the scope of a state, not {scope!r}")
        states = ctx._run.outermost.shared if scope == "run" else ctx._state_at("lasting")
        state: dict[str, Any] = states.setdefault(name, {})
        return state

    def _named(self, value: Any) -> tuple[Any, str, str]:
        """A value, with the name and the usual scope of its state."""
        name = self._found("name", value, lambda: state_name(value, self.incoming.properties.pipelines))
        named = value, name, value.scope if isinstance(value, Shared) else "run"
        if isinstance(value, Term | str) and len(self._names) < _KEPT:
            self._names[id(value)] = named
        return named

    @cached_property
    def evaluate(self) -> Callable[[Population, Context], Suspended[Population]]:
        joins = self.incoming.joins and self.term._definition.role != "algorithm"
        return self.incoming._replace(joins=joins).evaluator()

    def driven(self, running: Any, ctx: Context) -> Suspended[Any]:
        """A function's generator as a pipeline: the populations that it yields are evaluated."""
        answer = None
        while True:
            ctx._binding = self
            try:
                asked = running.send(answer)
            except StopIteration as finished:
                return finished.value
            if type(asked) is Nested:
                answer = yield from asked.pipeline
            elif isinstance(asked, Population):
                answer = yield from self.evaluate(asked, ctx)
            else:
                fix = HOW_TO_RUN if inspect.isgenerator(asked) else HOW_TO_MAKE
                self.incoming.refuse(f"must yield a population, not {type(asked).__name__}", fix)

    def finished(self, ctx: Context) -> None:
        """Refuse a function that has returned without running all that it asked for."""
        issued, ctx._issued = ctx._issued, ()
        for running in issued:
            if running.gi_frame is not None and not running.gi_suspended and not running.gi_running:
                self.incoming.refuse(
                    f"calls {running.__name__}(...) without yield from, so that never runs", HOW_TO_RUN
                )

    def together(self, work: Iterable[Running[T]], ctx: Context) -> Suspended[list[T]]:
        if not all(map(inspect.isgenerator, work := list(work))):
            self.incoming.refuse("must give ctx.together generators, such as ctx.run(stage, pop) without yield from")
        return lockstep([self.driven(each, ctx) for each in work])

    def play(self, first: Any, second: Any) -> Suspended[tuple[Any, Any]]:
        if not self.term._definition.plays and self.incoming.assessor is None:
            self.incoming.refuse(
                "asks for matches in a run that plays no game", "Declare it with @ev.stage(plays=True)."
            )
        told = (yield Matches(self.task.matches._paired(first, second))).fitness
        cost = told["cost"]
        if "scores" not in told:
            return cost, -cost
        zero_sum = np.isnan(told["scores"]).all(axis=1)
        return cost, np.where(zero_sum, -cost, told["scores"][:, 1] * self.task.sign)

    def run(self, stage: Any, pop: Population, ctx: Context, watch: Listener | None) -> Suspended[Population]:
        if not isinstance(pop, Population):
            self.incoming.refuse(f"must give ctx.run a stage and then a population, not {type(pop).__name__} second")
        inner = stage if type(stage) is Inner else self._found("stage", as_stage(stage), lambda: self._late(stage))
        start, outer = pop._in_slots(None), ctx._visit
        own = ctx._within(start, generator(ctx.rng.bit_generator.random_raw()) if inner._learns else ctx.rng)
        if inner._learns:
            own.passes, own._states = 0, {}
        if watch is not None:
            watching = self.listening(watch)
            own._visit = watching if outer is None else lambda seen, ctx: (outer(seen, ctx), watching(seen, ctx))[1]
        result = yield from inner._plan.run(start, own)
        if not inner._learns:
            ctx._watchers.update(own._watchers)
        if result._slots is None and len(result._genes) == len(pop._genes):
            return result._in_slots(pop._slots)
        if not pop:
            return result
        return result._in_slots(pop.slots[result.slots % len(pop)])

    def deme(self, algorithm: Any, ctx: Context, *how: Any) -> Deme:
        if type(algorithm) is not InnerAlgorithm:
            if id(algorithm) not in self.compiled or not isinstance(algorithm, Algorithm):
                fix = "Give it to this stage as an argument, or pass on what setup.algorithm returned for it."
                if any(part is algorithm for part in self.term._parts()) and not self.compiled:
                    self.incoming.refuse("takes a deme, but never yields", "Write: yield from deme.advance().")
                self.incoming.refuse(f"needs an algorithm that was checked before the run, not {algorithm!r}", fix)
            algorithm = self.compiled[id(algorithm)][1]
        return Deme(algorithm, ctx, *how)

    def _late(self, stage: Stage) -> Inner:
        """A stage that the function made itself. It keeps its state while only its numbers change."""
        names = " ".join(term.name for term in stage._walk())
        incoming = self.incoming._replace(
            place=f"{self.incoming.place} ({names}) stage", traits=self.incoming.traits.copy()
        )
        inner = Inner(scope_of(stage, incoming))
        require_traits(incoming.traits)
        for name in incoming.traits.keys() - self.incoming.traits.keys():
            fix = "Give that stage to this one as an argument, so that everyone gets the trait from the start."
            self.incoming.refuse(f"runs {stage}, which needs the trait {name!r}", fix)
        return inner

    def _found(self, kind: Any, value: Any, make: Callable[[], T]) -> T:
        found: T
        if kind in ("rank", "stage") and id(value) in self.compiled:
            found = self.compiled[id(value)][1]
            return found
        made = self._made.setdefault(kind, [])
        for known, found in made:
            if known is value or same(known, value):
                return found
        made[:] = [(value, found := make()), *made[: _KEPT - 1]]
        return found
