"""What stages compile to: calls to make in order."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from evolang.language.assessment import OUT_OF_REACH
from evolang.language.context import Context
from evolang.language.emptiness import Test, idle, size_after
from evolang.language.evaluation import Suspended
from evolang.language.flow import Flow, total
from evolang.language.population import Population
from evolang.language.term import Term

_IMPLIED = "(evaluate)"


class Step(NamedTuple):
    """One call of a plan, and what `explain` says of it."""

    call: Callable[[Population, Context], Any]
    suspends: bool  # the call returns a generator
    title: Term | str
    size: int | None
    cost: int | None = 0  # the most evaluations that it takes; None: unknown
    inner: "tuple[Plan, ...]" = ()
    observes: bool = False

    @property
    def implied(self) -> bool:
        return self.title is _IMPLIED


class Plan(NamedTuple):
    """Calls to make in order, and what is known about the population that leaves them."""

    steps: tuple[Step, ...]
    flow: Flow

    @property
    def suspends(self) -> bool:
        return any(step.suspends for step in self.steps)

    @property
    def cost(self) -> int | None:
        return total(step.cost for step in self.steps)

    def then(self, call: Callable[[Population, Context], Any], **facts: Any) -> "Plan":
        """This plan and one more call. The facts are those of `Step`, and those of `Flow` that change."""
        about: dict[str, Any] = {"title": self.flow.term}
        about |= {name: facts.pop(name) for name in ("title", "cost", "inner", "observes") if name in facts}
        suspends = facts.pop("suspends", False)
        flow = self.flow._replace(untouched=self.flow.untouched and "observes" in about, **facts)
        if is_idle := idle(self.flow):
            call = _unless(is_idle, call, suspends=suspends)
            flow = flow._replace(size=size_after(self.flow, flow.size), emptied=True)
        elif flow.branch and "size" in facts:
            flow = flow._replace(emptied=not flow.size)
        return Plan((*self.steps, _traced(Step(call, suspends, size=flow.size, **about), self.flow)), flow)

    def evaluating(self, title: Term | str = _IMPLIED) -> "Plan":
        """This plan, followed by an evaluation unless every row is sure to have a fitness.

        It goes before any observers at the end: they then see the values, and change nothing in the run.
        """
        if self.flow.evaluated:
            return self
        at, size = len(self.steps), 1 if self.flow.singly else self.flow.size
        while at and self.steps[at - 1].observes:
            at -= 1
        step = _traced(Step(self.flow.evaluator(), True, title, self.flow.size, self.flow.evaluations()), self.flow)
        return Plan((*self.steps[:at], step, *self.steps[at:]), self.flow._replace(evaluated=True, size=size))

    def run(self, pop: Population, ctx: Context) -> Suspended[Population]:
        for step in self.steps:
            pop = (yield from step.call(pop, ctx)) if step.suspends else step.call(pop, ctx)
        return pop

    def completed(self, pop: Population, ctx: Context) -> Population | None:
        """What comes of a plan where nobody can evaluate; None if it asks for that."""
        try:
            next(self.run(pop, ctx))
        except StopIteration as finished:
            result: Population = finished.value
            return result
        return None


def _unless(is_idle: Test, call: Callable[..., Any], *, suspends: bool) -> Callable[[Population, Context], Any]:
    def suspending(pop: Population, ctx: Context) -> Suspended[Population]:
        return pop.take(slice(0)) if is_idle(pop, ctx) else (yield from call(pop, ctx))

    return suspending if suspends else lambda pop, ctx: pop.take(slice(0)) if is_idle(pop, ctx) else call(pop, ctx)


def _traced(step: Step, flow: Flow) -> Step:
    return step if flow.facts.tracer is None else flow.facts.tracer(step, flow)


def one_of(plans: Sequence[Plan]) -> tuple[int | None, int | None]:
    """The cost and the size, where any one of these plans may run."""
    costs, sizes = [plan.cost for plan in plans], {plan.flow.size for plan in plans}
    return None if None in costs else max(cost or 0 for cost in costs), sizes.pop() if len(sizes) == 1 else None


def begin(flow: Flow, *, needs_fitness: bool = False) -> Plan:
    """The plan that a stage adds its call to."""
    if not needs_fitness:
        return Plan((), flow)
    relative = flow.assessor not in (None, OUT_OF_REACH)
    if relative and flow.evaluated and flow.term is not None and flow.term._definition.reads_parents:
        # Children and parents may have their fitness from two contexts.
        return Plan((_traced(Step(flow.evaluator(), True, "", flow.size), flow),), flow)
    return Plan((), flow).evaluating()
