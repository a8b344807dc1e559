"""What a context does for the stage that is running: compare, run other stages, and find shared state."""

import copy
from collections.abc import Callable
from typing import Any, TypeVar

from evolang.language import fitness as fit
from evolang.language.context import Context
from evolang.language.evaluation import Suspended
from evolang.language.flow import Flow, require_traits
from evolang.language.ordering import Ordering, Rank, natural_keys, ordering
from evolang.language.parameters import same
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.sharing import Scoped, state_name
from evolang.language.stage import Stage, as_stage
from evolang.language.term import Term
from evolang.spaces import Array

T = TypeVar("T")

_KEPT = 16  # how many stages, ranks or names that a function makes as it runs are kept ready


class _ByFronts(Ordering):
    """The default order for several objectives."""

    def keys(self, pop: Population, ctx: Context) -> Array:
        return natural_keys(pop._judged())

    def no_worse(self, a: Population, b: Population, ctx: Context) -> Array:
        keys = natural_keys(fit.concatenate([a._judged(), b._judged()]))
        return keys[: len(a)] <= keys[len(a) :]


class Services:
    """For one stage at one place. Ranks and stages among its arguments are compiled, and so checked, before the run."""

    def __init__(self, flow: Flow) -> None:
        assert flow.term is not None
        self._flow, self._parts = flow, list(flow.term._parts())
        self._by = by if isinstance(by := flow.term.arguments.get("by"), Rank) else flow.rank
        self._given: list[tuple[Any, Any]] = []  # what each argument has compiled to
        self._made: dict[str, list[tuple[Any, Any]]] = {"rank": [], "stage": [], "name": []}
        self._given += [(part, ordering(flow, part)) for part in self._parts if isinstance(part, Rank)]

    def compile_stages(self) -> tuple[Plan, ...]:
        stages = [part for part in self._parts if isinstance(part, Stage)]
        flows = [self._flow.at(i) for i in range(1, len(stages) + 1)] if len(stages) > 1 else [self._flow] * len(stages)
        plans = tuple(map(_scope, stages, flows))
        self._given += zip(stages, plans, strict=True)
        return plans

    def enter(self, ctx: Context) -> None:
        ctx._state, ctx._services = ctx._state_at(self._flow.place), self

    def lent(self, ctx: Context) -> Context:
        """A context for a rank, which runs in the middle of a stage that still needs its own."""
        self.enter(own := copy.copy(ctx))
        return own

    def ordering(self, by: Rank | None, *populations: Population) -> Ordering:
        for pop in populations:
            if not isinstance(pop, Population):
                self._flow.refuse(f"can compare only populations, not {type(pop).__name__}")
            pop._known(judged=True)
        if len({len(pop) for pop in populations}) > 1:
            sizes = " and ".join(str(len(pop)) for pop in populations)
            fix = "Each child's own parent is in ctx.parents.take(pop.slots), also in an asynchronous run."
            self._flow.refuse(f"compares row by row, but has {sizes} rows", fix)
        if (by := self._by if by is None else by) is None:
            return _ByFronts() if self._flow.frame.objectives > 1 else Ordering()
        if not isinstance(by, Rank):
            self._flow.refuse(f"needs a rank for by=, such as rank.epsilon() with its brackets, not {by!r}")
        return self._found("rank", by, lambda: ordering(self._flow, by))

    def run(self, stage: Any, pop: Population, ctx: Context) -> Suspended[Population]:
        if not isinstance(pop, Population):
            self._flow.refuse(f"must give ctx.run a stage and a population, not {type(pop).__name__}")
        plan = self._found("stage", as_stage(stage), lambda: self._late(stage))
        parents, slots = ctx.parents, pop.slots
        ctx.parents = pop = pop._in_slots(None)
        pop = yield from plan.run(pop, ctx)
        ctx.parents = parents
        return pop._in_slots(slots[pop.slots % len(slots)]) if len(slots) else pop

    def state_of(self, value: Any, ctx: Context) -> dict[str, Any]:
        name = self._found("name", value, lambda: state_name(value, self._flow.facts.pipelines))
        return ctx._state_at(name) if isinstance(value, Scoped) else ctx._setting.outermost.shared.setdefault(name, {})

    def _late(self, stage: Stage) -> Plan:
        """A stage that the function made itself. It keeps its state while only its numbers change."""
        names = " ".join(term.name for term in stage._walk())
        flow = self._flow._replace(place=f"{self._flow.place} ({names}) stage", traits=self._flow.traits.copy())
        plan = _scope(stage, flow)
        require_traits(flow.traits)
        for name in flow.traits.keys() - self._flow.traits.keys():
            fix = "Give that stage to this one as an argument, so that everyone gets the trait from the start."
            self._flow.refuse(f"runs {stage}, which needs the trait {name!r}", fix)
        return plan

    def _found(self, kind: str, value: Any, make: Callable[[], T]) -> T:
        made = self._made[kind]
        for known, compiled in self._given if kind != "name" else ():
            if known is value:
                return compiled  # type: ignore[no-any-return]
        for known, compiled in made:
            if same(known, value):
                return compiled  # type: ignore[no-any-return]
        made[:] = [(value, new := make()), *made[: _KEPT - 1]]
        return new


def apart(term: Term) -> Term:
    """An equal term in which each stage is an object of its own, so that `ctx.run` can tell which place is meant."""
    seen: set[int] = set()

    def own(part: Any) -> Any:
        again = isinstance(part, Stage) and id(part) in seen
        seen.add(id(part))
        return Stage(part._factory, part._arguments) if again else part

    return term._rewritten(own)


def _scope(stage: Stage, flow: Flow) -> Plan:
    """A stage with the population that it gets as its parents, which are evaluated first if it reads them."""
    entering = flow.scoped(stage, size=None, parents=None, evaluated=False, untouched=False)
    if not entering.joins:
        return stage._compile(entering)
    before = begin(entering._replace(joins=False)).evaluating().then(_as_parents, title="")
    plan = stage._compile(entering._replace(evaluated=True))
    return plan._replace(steps=before.steps + plan.steps)


def _as_parents(pop: Population, ctx: Context) -> Population:
    ctx.parents = pop
    return pop
