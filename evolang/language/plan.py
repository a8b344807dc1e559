"""What stages compile to: calls to make in order."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from evolang.language.assessment import OUT_OF_REACH
from evolang.language.blocks import Blockwise, in_blocks
from evolang.language.context import Context
from evolang.language.emptiness import Test, idle, size_after
from evolang.language.evaluation import Suspended, evaluated
from evolang.language.population import Population
from evolang.language.stage_input import StageInput, total
from evolang.language.term import Term

_IMPLIED = "(evaluate)"
_ABOUT = ("title", "cost", "inner", "observes", "blockwise")  # the facts that are a step's own


class Step(NamedTuple):
    """One call of a plan, and what `explain` says of it."""

    call: Callable[[Population, Context], Any]
    suspends: bool  # the call returns a generator
    title: Term | str
    size: int | None
    cost: int | None = 0  # the most evaluations that it takes; None: unknown
    inner: "tuple[Plan, ...]" = ()
    observes: bool = False
    blockwise: Blockwise | None = None  # if it may be fused with its neighbours

    @property
    def implied(self) -> bool:
        return self.title is _IMPLIED


class Plan:
    """Calls to make in order, and what is known about the population that leaves them for the next stage."""

    __slots__ = ("_calls", "outgoing", "steps")

    def __init__(self, steps: tuple[Step, ...], outgoing: StageInput) -> None:
        self.steps, self.outgoing = steps, outgoing
        self._calls: list[tuple[Callable[..., Any], bool]] | None = None

    @property
    def suspends(self) -> bool:
        return any(step.suspends for step in self.steps)

    @property
    def cost(self) -> int | None:
        return total(step.cost for step in self.steps)

    def then(self, call: Callable[[Population, Context], Any], **facts: Any) -> "Plan":
        """This plan and one more call. The facts are those of `Step`, and those of `StageInput` that change."""
        about: dict[str, Any] = {"title": self.outgoing.term}
        about |= {name: facts.pop(name) for name in _ABOUT if name in facts}
        suspends = facts.pop("suspends", False)
        after = self.outgoing._replace(untouched=self.outgoing.untouched and "observes" in about, **facts)
        if is_idle := idle(self.outgoing):
            call, about["blockwise"] = _unless(is_idle, call, suspends=suspends), None
            after = after._replace(size=size_after(self.outgoing, after.size), emptied=True)
        elif after.branch and "size" in facts:
            after = after._replace(emptied=not after.size)
        return Plan((*self.steps, _traced(Step(call, suspends, size=after.size, **about), self.outgoing)), after)

    def evaluating(self, title: Term | str = _IMPLIED) -> "Plan":
        """This plan, followed by an evaluation unless every row is sure to have a fitness.

        It goes before any observers at the end: they then see the values, and change nothing in the run.
        """
        if (here := self.outgoing).evaluated:
            return self
        at, size = len(self.steps), 1 if here.singly else here.size
        while at and self.steps[at - 1].observes:
            at -= 1
        step = _traced(Step(here.evaluator(), True, title, here.size, here.evaluations()), here)
        return Plan((*self.steps[:at], step, *self.steps[at:]), here._replace(evaluated=True, size=size))

    def run(self, pop: Population, ctx: Context) -> Suspended[Population]:
        for call, suspends in self._calls or self._fused():
            pop = (yield from call(pop, ctx)) if suspends else call(pop, ctx)
        return pop

    def _fused(self) -> list[tuple[Callable[..., Any], bool]]:
        """Its calls, with one for each stretch of stages that take their rows in blocks."""
        calls, stretch, steps = [], [], [step for step in self.steps if step.call is not unchanged]
        for step, following in pairwise([*steps, None]):
            assert step is not None
            if step.blockwise is None:
                calls.append((step.call, step.suspends))
                continue
            stretch.append(step.blockwise)
            if following is None or following.blockwise is None or following.blockwise.picks:
                evaluates = following is not None and following.call is evaluated
                calls.append((partial(in_blocks, stretch, evaluates=evaluates), False))
                stretch = []
        self._calls = calls
        return calls

    def completed(self, pop: Population, ctx: Context) -> Population | None:
        """What comes of a plan where nobody can evaluate; None if it asks for that."""
        try:
            next(self.run(pop, ctx))
        except StopIteration as finished:
            result: Population = finished.value
            return result
        return None


def unchanged(pop: Population, ctx: Context) -> Population:
    """The call of a step that is only there to be shown."""
    return pop


def _unless(is_idle: Test, call: Callable[..., Any], *, suspends: bool) -> Callable[[Population, Context], Any]:
    def suspending(pop: Population, ctx: Context) -> Suspended[Population]:
        return pop.take(slice(0)) if is_idle(pop, ctx) else (yield from call(pop, ctx))

    return suspending if suspends else lambda pop, ctx: pop.take(slice(0)) if is_idle(pop, ctx) else call(pop, ctx)


def _traced(step: Step, incoming: StageInput) -> Step:
    return step if incoming.properties.tracer is None else incoming.properties.tracer(step, incoming)


def one_of(plans: Sequence[Plan]) -> tuple[int | None, int | None]:
    """The cost and the size, where any one of these plans may run."""
    costs, sizes = [plan.cost for plan in plans], {plan.outgoing.size for plan in plans}
    return None if None in costs else max(cost or 0 for cost in costs), sizes.pop() if len(sizes) == 1 else None


def begin(incoming: StageInput, *, needs_fitness: bool = False) -> Plan:
    """The plan that a stage adds its call to."""
    if not needs_fitness:
        return Plan((), incoming)
    relative = incoming.assessor not in (None, OUT_OF_REACH)
    if relative and incoming.evaluated and incoming.term is not None and incoming.term._definition.reads_parents:
        # Children and parents may have their fitness from two contexts.
        return Plan((_traced(Step(incoming.evaluator(), True, "", incoming.size), incoming),), incoming)
    return Plan((), incoming).evaluating()
