"""One generation after another: the compiled algorithm, and the points that join it from outside."""

from collections.abc import Callable

import numpy as np

from evolang.engine.noise import Tally
from evolang.engine.screen import Screen
from evolang.language.algorithm import Algorithm
from evolang.language.context import Context, Setting, generator
from evolang.language.evaluation import Reply, Suspended, evaluated, lockstep
from evolang.language.ordering import default_keys, pareto_keys
from evolang.language.population import Frame, Population, fresh
from evolang.spaces import Array


class Evolution:
    """Runs the pipeline a generation at a time. Between generations nothing is suspended."""

    def __init__(self, algorithm: Algorithm, frame: Frame, seed: int, screen: Screen, tally: Tally | None) -> None:
        self._program = algorithm._compile(frame)
        self._screen, self._tally = screen, tally
        self._setting = Setting(frame, self._program.traits)
        self._setting.admissible = screen.admissible if screen.constraints else None
        self._nobody = fresh(frame, frame.space.encode_all([]))
        self._context = Context(self._setting, generator(seed), self._nobody)
        self._arrivals: list[Population] = []
        self._requested = 0
        self.population: Population | None = None
        self.generations = 0

    def add(self, points: Population) -> None:
        self._arrivals.append(points)

    def generation(self, progress: float) -> Suspended[None]:
        """The next generation, as requests that need an evaluation."""
        self._setting.generation, self._setting.progress = self.generations, progress
        pipeline = self._initial() if self.population is None else self._step(self.population)
        if self._screen.active:
            pipeline = _relayed(pipeline, self._screen.answered)
        if self._tally is not None:
            self._requested = 0
            pop = yield from _relayed(pipeline, self._counted)
            pop = yield from self._tally.resampled(pop, self._requested)
        else:
            pop = yield from pipeline
        self.generations += self.population is not None
        self.population = pop._in_slots(None)
        self._context.parents = self._nobody

    def _counted(self, genes: Array) -> Suspended[Reply]:
        assert self._tally is not None
        self._requested += len(genes)
        return self._tally.averaged(genes)

    def _fresh_context(self, parents: Population) -> Context:
        ctx = self._context
        ctx.parents, ctx.passes = parents, 0
        ctx._watchers.clear()
        return ctx

    def _initial(self) -> Suspended[Population]:
        """`init`, whose random stages give their first places to the points that were added before it."""
        ctx = self._fresh_context(self._nobody)
        if self._arrivals:
            known, unknown = self._sorted_arrivals()
            self._setting.starts = unknown.concat(known)

        def left_over() -> Suspended[Population]:
            starts, self._setting.starts = self._setting.starts or self._nobody, None
            return (yield from evaluated(starts, self._aside()))

        pop, guests = yield from lockstep([self._program.init.run(self._nobody, ctx), left_over()])
        return self._admitted(pop, guests)

    def _step(self, pop: Population) -> Suspended[Population]:
        if not self._arrivals:
            return self._program.step.run(pop, self._fresh_context(pop))
        return self._step_with_arrivals(pop)

    def _step_with_arrivals(self, pop: Population) -> Suspended[Population]:
        """Points with values enter now. The others are evaluated with the first batch, and enter after it."""
        known, unknown = self._sorted_arrivals()
        pop = self._admitted(pop, known)
        step = self._program.step.run(pop, self._fresh_context(pop))
        guests, pop = yield from lockstep([evaluated(unknown, self._aside()), step])
        return self._admitted(pop, guests)

    def _aside(self) -> Context:
        return Context(self._setting, self._context.rng, self._nobody)

    def _sorted_arrivals(self) -> tuple[Population, Population]:
        """The arrivals with values, best first, and those without."""
        arrivals, self._arrivals = self._nobody.concat(*self._arrivals), []
        known = arrivals.take(arrivals.evaluated)
        return known.take(_keys(known).argsort(kind="stable")), arrivals.take(~arrivals.evaluated)

    def _admitted(self, pop: Population, guests: Population) -> Population:
        """The guests take the places of the members that are no better than they are."""
        if not len(guests):
            return pop
        guests = self._context._dressed(guests)
        kept = np.zeros(len(guests) + len(pop), bool)
        kept[_keys(guests.concat(pop)).argsort(kind="stable")[: len(pop)]] = True
        return pop.put(~kept[len(guests) :], guests.take(kept[: len(guests)]))._in_slots(None)


def _keys(pop: Population) -> Array:
    fitness = pop._judged()
    return default_keys(fitness) if fitness["cost"].ndim == 1 else pareto_keys(fitness)


def _relayed(pipeline: Suspended[Population], answer: Callable[[Array], Suspended[Reply]]) -> Suspended[Population]:
    """A pipeline whose requests each go through `answer`."""
    reply = None
    while True:
        try:
            request = pipeline.send(reply)  # type: ignore[arg-type]
        except StopIteration as finished:
            return finished.value  # type: ignore[no-any-return]
        reply = yield from answer(request)
