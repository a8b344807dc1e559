"""Stages that run inside another."""

from evolang.language.context import Context
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage import Stage
from evolang.language.stage_input import StageInput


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
    return plan._replace(steps=before.steps + plan.steps)


def _as_parents(pop: Population, ctx: Context) -> Population:
    ctx.parents = pop
    return pop
