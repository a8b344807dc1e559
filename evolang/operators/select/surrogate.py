"""Selection by a model of the past evaluations, so that only the promising children are evaluated."""

import math
from typing import Any

import numpy as np

from evolang.language import fitness as fit
from evolang.language.context import Context
from evolang.language.evaluation import Suspended, evaluated
from evolang.language.flow import Flow
from evolang.language.ordering import Ordering, Rank, ordering
from evolang.language.parameters import Count, Probability
from evolang.language.plan import Plan, begin
from evolang.language.population import Population, fresh
from evolang.language.stage import Stage, primitive
from evolang.language.term import BUILT_IN
from evolang.operators.select.surface import Surface, Terms
from evolang.spaces import Array

_TOLD = ("cost", "inequalities", "equalities")
_LATEST = 15  # the model must rank at least this many of the latest points well


class _Past:
    """The latest points that have finite results, newest first, and a surface that is fitted to them."""

    def __init__(self, terms: Terms, order: Ordering, size: int, ctx: Context) -> None:
        self._terms, self._order, self._size, self._ctx = terms, order, max(terms.memory, size), ctx
        self._state = ctx._state_at("surrogate")
        self.points: Population = self._state.get("points") or ctx.parents.take(slice(0))._bare()
        self._surface: Surface | None = None

    def add(self, pop: Population) -> int:
        """Note those that have finite results, and say how many they are."""
        finite = np.flatnonzero((np.abs(_outputs(pop)) < 1e150).all(axis=1))
        if len(finite):
            new = fresh(pop._frame, pop._inside()[finite], fit.take(pop._own(), finite))
            new = new.take(self._order.keys(new, self._ctx).argsort(kind="stable")) if len(new) > 1 else new
            points = new.concat(self.points)
            self.points = self._state["points"] = points.take(np.arange(min(len(points), self._size)))._bare()
            self._surface = None
        return len(finite)

    @property
    def surface(self) -> Surface:
        if self._surface is None:
            best = self._order.keys(self.points, self._ctx).argsort(kind="stable")
            self._surface = Surface(self._terms, self.points._genes[best], _outputs(self.points)[best])
        return self._surface

    def predicted(self, pop: Population) -> Population:
        """The same individuals, with the fitness that the surface gives them."""
        outputs, columns, start = self.surface(pop._inside()), {}, 0
        for name, known in self.points._own().items():
            if name in _TOLD:
                width = fit.table(known).shape[1]
                columns[name] = outputs[:, start : start + width].reshape(len(pop), *known.shape[1:])
                start += width
        return pop._valued(fit.of_constraints(columns, self._ctx._tolerance))

    def agreement(self, latest: int) -> float:
        """Kendall's τ between the told and the predicted order of the latest points."""
        points = self.points.take(np.arange(min(latest, len(self.points))))
        told, predicted = (self._order.keys(each, self._ctx) for each in (points, self.predicted(points)))
        a, b = ((keys[:, None] < keys).view(np.int8) for keys in (told, predicted))
        return float((int((a & b).sum()) - int((a & b.T).sum())) / max(math.sqrt(int(a.sum()) * int(b.sum())), 1))


def _outputs(pop: Population) -> Array:
    return np.concatenate([fit.table(column) for name, column in pop._own().items() if name in _TOLD], 1)


@primitive("select", reads_parents=True, breeds=False)
def promising(
    flow: Flow, then: Stage | None = None, *, least: Count = 1, agreement: Probability = 0.85, by: Rank | None = None
) -> Plan:
    """Evaluate only the children that a linear-to-quadratic model of the latest results ranks best.

    It evaluates `least` of them, and more for as long as the model's order of the latest results does not
    reach this `agreement` (Kendall's τ). The model's own optimum takes one child's place. Every child that is
    not evaluated gives way to its parent. A distribution needs them all: give its selection and update as
    `then`, which sees predicted values. Either way, only evaluated individuals leave the stage.

    >>> import evolang as ev
    >>> frugal = ev.recipes.de().after_breeding(promising())
    >>> normal = ev.model.gaussian()
    >>> lq_cma = normal.sample() >> promising(ev.select.weighted() >> normal.update())
    """
    from evolang.operators.model.stages import introduce

    _check(flow, then)
    by = by or (BUILT_IN["rank.crowding"]() if flow.frame.objectives > 1 else None)
    terms, order, arguments = Terms(flow.space), ordering(flow, by), flow.arguments(["least", "agreement"])
    plan = then and then._compile(flow._replace(evaluated=True))
    if plan and then and (plan.cost != 0 or any(term.name == "ev.observe" for term in then._walk())):
        flow.refuse(
            "must neither evaluate nor observe in then=, where values are predicted",
            "Put only a selection and a model's update there.",
        )

    def call(pop: Population, ctx: Context) -> Suspended[Population]:
        if not plan and not len(ctx.parents):  # a first population has no parents to give way to
            return (yield from evaluated(pop, ctx))
        (count, agreement), pop = arguments(ctx).values(), pop._reflected()
        past, waiting, watchers = _Past(terms, order, len(pop), ctx), np.flatnonzero(~pop.evaluated), ctx._watchers
        if not past.points and len(ctx.parents):
            past.add(ctx.parents)
        if len(past.points) > 2 and len(waiting) > 2:
            pop = _with_optimum(pop, waiting[-1], past, terms)
        ctx._watchers, spent, count = {}, 0, max(count, 1 + len(pop) // 50, terms.counts[-1] // 100)
        while len(waiting):
            if len(past.points) > 2:
                waiting = waiting[order.keys(past.predicted(pop.take(waiting)), ctx).argsort(kind="stable")]
            rows, waiting = waiting[:count], waiting[count:]
            seen = yield from evaluated(pop.take(rows), ctx)
            pop, spent = pop.put(rows, seen)._in_slots(pop._slots), spent + len(rows)
            latest = max(_LATEST, min(round(1.2 * spent), 3 * len(pop) // 4))
            if past.add(seen) and len(past.points) > 3 and past.agreement(latest) >= agreement:
                break
            count = max(arguments(ctx)["least"], math.ceil(spent / 2))
        ctx._watchers, told = watchers, pop.evaluated
        if not plan:
            return (yield from evaluated(pop if told.all() else pop.where(~told, ctx.parents.take(pop.slots)), ctx))
        yield from plan.run(pop if told.all() else _guessed(pop, past), ctx)
        earlier = past.points.take(slice(spent, spent + len(waiting)))
        introduce(result := ctx._placed(ctx._dressed(pop.take(told)._bare().concat(earlier))), ctx)
        return result

    inner: Any = (plan,) if plan else ()
    return begin(flow).then(
        call,
        suspends=True,
        title="select.promising",
        inner=inner,
        cost=flow.size,
        evaluated=True,
        size=None if plan else flow.size,
    )


def _check(flow: Flow, then: Stage | None) -> None:
    flow.accept(["numbers", "bits"])
    flow.need(1, flow.size)
    if flow.assessor is not None:
        flow.refuse("models values, and scores from games or teams hold only in their own context")
    if then is None and any(term.name == "model.update" for each in flow.pipelines for term in each._walk()):
        flow.refuse(
            "would hide most samples from the model",
            "Try select.promising(select.weighted() >> m.update()), or a plain recipe such as ipop_cma_es().",
        )


def _with_optimum(pop: Population, row: int, past: _Past, terms: Terms) -> Population:
    if not len(terms.numbers) or _outputs(past.points).shape[1] > 1:
        return pop
    genes = pop.genes.copy()
    genes[row] = past.surface.lowest(past.points._genes[past.points.cost.argmin()])
    if not np.isfinite(genes[row]).all() or not pop.space._differ(past.points._genes, genes[[row]]).all():
        return pop
    moved = pop._bred(genes)
    moved._bounds = pop._bounds
    return moved


def _guessed(pop: Population, past: _Past) -> Population:
    """With the model's fitness, so that all are ranked alike, except where a result had no finite value."""
    unmodelled = pop.evaluated & ~(np.abs(_outputs(pop)) < 1e150).all(axis=1)
    return past.predicted(pop).where(unmodelled, pop) if unmodelled.any() else past.predicted(pop)
