"""An asynchronous algorithm at work: its population, and the individuals that are out being evaluated."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from evolang.engine.evolution import Evolution
from evolang.engine.screen import Screen
from evolang.engine.settings import Settings
from evolang.language import fitness as fit
from evolang.language.algorithm import Algorithm
from evolang.language.asynchronous import inside, split
from evolang.language.context import Context
from evolang.language.evaluation import witnessed
from evolang.language.ordering import natural_keys
from evolang.language.plan import Plan
from evolang.language.population import Population
from evolang.language.task import Task
from evolang.spaces import Array

_BARREN = 1000  # breedings in a row with no new child, after which the run has stalled


class Steady(Evolution):
    """A generation is counted for each population's worth of results."""

    def __init__(self, algorithm: Algorithm | None, task: Task, settings: Settings, screen: Screen) -> None:
        super().__init__(None, task, settings, screen)
        assert algorithm is not None
        algorithm = inside(algorithm) or algorithm
        self._split, self.pipelines = split(algorithm, task, screen.properties(settings)), tuple(algorithm._inner())
        self.size, self.run_state.traits = self._split.init.outgoing.size or 0, self._split.traits
        self._queue = self._early = self._flying = self._nobody  # to hand out; told before there is a population; out
        self._rows: dict[int, int] = {}  # by id, of those in flight; the rows of those that have landed go later
        self._strangers: set[int] = set()  # those in flight that have no parent
        self._turn = self._results = 0

    def saved(self) -> dict[str, Any]:
        self._drop_landed_rows()
        own = self._queue, self._early, self._flying, list(self._rows), self._strangers, self._turn, self._results
        return super().saved() | {"asynchronous": own}

    def restore(self, saved: dict[str, Any]) -> None:
        super().restore(saved)
        own: Any = saved.get("asynchronous") or (self._nobody, self._nobody, self._nobody, [], set(), 0, 0)
        self._queue, self._early, self._flying, ids, self._strangers, self._turn, self._results = own
        self._rows = {id: row for row, id in enumerate(ids)}

    def breed(self, n: int, first_id: int, progress: float) -> Array:
        """The genomes of n new trials, or of fewer if nothing new can be had."""
        self.run_state.set_clock(self.generations, first_id, progress)
        self._take_in_arrivals()
        while self._rows and (last := next(reversed(self._rows))) >= first_id:  # bred by a call that then raised
            self._landed(last)
        self._drop_landed_rows()
        before, barren = len(self._rows), 0
        while (wanted := before + n - len(self._rows)) and barren < _BARREN:
            strangers = self.population is None or bool(self._queue)
            children = self._newcomers(wanted) if strangers else self._children(wanted)
            barren = 0 if children else barren + 1
            rows = range(len(self._rows), len(self._rows) + len(children))
            new = {first_id + row - before: row for row in rows}
            self._flying = self._flying.concat(children)
            self._rows |= new
            self._strangers.update(new if strangers else ())
        return self._flying.inside[before:]

    def receive(self, id: int, told: Population) -> bool:
        """Join one result to the population, and say whether that completes a generation."""
        self._take_in_arrivals()
        if self.screen.cache:
            self.screen.know(told.inside, told._own())
        stranger, child = id in self._strangers or id not in self._rows, self._landed(id)
        child = child.replace(told.genes)._reflected() if child else self._context._with_initial_traits(told.take(0))
        return self._take_in(child._valued(told._own()), stranger=stranger)

    def unjoined(self) -> list[Population]:
        return [self._early, *super().unjoined()]

    def drop(self, ids: Sequence[int]) -> None:
        """Forget individuals whose trials were given up."""
        for id in ids:
            if lost := self._landed(id):
                self._show(lost._valued(fit.missing(1, self.run_state.task.objectives, fit.FAILED)))

    def _landed(self, id: int) -> Population:
        self._strangers.discard(id)
        return self._flying.take(np.array([self._rows.pop(id)] if id in self._rows else [], np.intp))

    def _drop_landed_rows(self) -> None:
        """Once for many results, so that one costs the same however many trials are out."""
        if len(self._rows) < len(self._flying):
            self._flying = self._flying.take(np.fromiter(self._rows.values(), np.intp, len(self._rows)))
            self._rows = dict(zip(self._rows, range(len(self._rows)), strict=True))

    def _take_in(self, child: Population, *, stranger: bool) -> bool:
        pop = self.population
        if pop is None:
            self._early = self._early.concat(child)
            if len(self._early) < self.size:
                return False
            self._show(self._early)
            best = np.sort(natural_keys(self._early._own()).argsort(kind="stable")[: self.size])
            self.population, self._early = self._early.take(best)._in_slots(None), self._nobody
            self.generations, self.begun = self.generations + self.begun, True
            return True
        self.population = self._admitted(pop, child) if stranger else self._joined(pop, child)._in_slots(None)
        self._results += 1
        if self._results % self.size:
            return False
        self.generations += 1
        return True

    def _joined(self, pop: Population, child: Population) -> Population:
        ctx = self._context
        ctx.parents = pop
        child = _completed(self._split.join, witnessed(child, ctx), ctx)
        if not self._split.replaces:
            return child
        # Its parent may have been replaced while it was out, and what that one found must not be forgotten.
        holder, memories = pop.take(child.slots), {}
        for name, memory in child._remembered().items():
            known = memory.concat(holder.traits[name], holder.bare)
            memories[name] = known.take(natural_keys(known._judged()).argmin())
        return pop.put(child.slots, child.replace(traits=memories))

    def _take_in_arrivals(self) -> None:
        if self._arrivals:
            (known, unknown), self._arrivals = self._sorted_arrivals(), []
            self._queue = self._context._with_initial_traits(unknown).concat(self._queue)
            known = self._context._with_initial_traits(known)
            if self.population is None:
                self._early = self._early.concat(known)
            else:
                self.population = self._admitted(self.population, known)

    def _newcomers(self, n: int) -> Population:
        if not self._queue:
            self._queue = _completed(self._split.init, self._nobody, self._fresh_context(self._nobody))._reflected()
        taken, self._queue = self._queue.take(slice(n)), self._queue.take(slice(n, None))
        return self._new(taken)

    def _children(self, n: int) -> Population:
        pop = self.population
        assert pop is not None
        self.run_state.pending = self._flying.bare
        children = _completed(self._split.breed, pop, self._fresh_context(pop))._reflected()
        if children._slots is None and len(children) == len(pop):  # one for each member: go round, the idle first
            bred = np.delete(self._flying.slots, [self._rows[id] for id in self._strangers])
            busy = np.bincount(bred, minlength=len(pop))
            children = self._new(children.take(np.lexsort(((pop.slots - self._turn) % len(pop), busy)))).take(slice(n))
            self._turn = int(children.slots[-1]) + 1 if children else self._turn
            return children
        return self._new(children).take(slice(n))

    def _new(self, pop: Population) -> Population:
        """Those that are worth a trial."""
        pop = pop.take(~pop.evaluated)
        if not (self.screen.active and pop):
            return pop
        space, rows = pop.space, []
        out = set(space.hashes(self._flying.inside)) if self.screen.cache else set()
        for row, key in enumerate(space.hashes(pop.inside)):
            if key not in out and key not in self.screen.known:
                rows.append(row)
                out.update([key] if self.screen.cache else [])
        pop = pop.take(np.array(rows, np.intp))
        return pop.take(self.screen.admissible(pop.inside))


def _completed(plan: Plan, pop: Population, ctx: Context) -> Population:
    result = plan.completed(pop, ctx)
    assert result is not None, "a piece of a split step asked for an evaluation"
    return result
