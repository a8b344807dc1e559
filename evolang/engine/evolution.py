"""One generation after another: the compiled algorithm, and the points that join it from outside."""

import numpy as np

from evolang.engine.noise import Tally
from evolang.engine.screen import Screen
from evolang.language import fitness as fit
from evolang.language.algorithm import Algorithm
from evolang.language.context import Context, Setting, generator
from evolang.language.evaluation import Matches, Reply, Request, Suspended, evaluated, lockstep, relayed
from evolang.language.ordering import natural_keys
from evolang.language.population import Frame, Population, fresh
from evolang.spaces import Array


class Evolution:
    """Runs the pipeline a generation at a time. Between generations nothing is suspended."""

    def __init__(
        self, algorithm: Algorithm, frame: Frame, seed: int, screen: Screen, tally: Tally | None, finalists: int
    ) -> None:
        """In a game, the best `finalists` of each generation are given their external fitness."""
        self._program, self._plays = algorithm._compile(frame), algorithm._plays
        self._screen, self._tally, self._finalists = screen, tally, finalists
        self._match_screen = Screen(Frame(frame.matches), (), cache=True) if self._plays and screen.cache else None
        self.setting = Setting(frame, self._program.traits)
        self.setting.admissible = screen.admissible if screen.constraints else None
        self._nobody = fresh(frame, frame.space.encode_all([]))
        self._context = Context(self.setting, generator(seed), self._nobody)
        self._arrivals: list[Population] = []
        self._requested = 0
        self.population: Population | None = None
        self.generations = 0

    def add(self, points: Population) -> None:
        self._arrivals.append(points._valued(fit.missing(len(points), 1, fit.UNKNOWN)) if self._plays else points)

    def generation(self, progress: float) -> Suspended[None]:
        """The next generation, as requests that need an evaluation."""
        self.setting.generation, self.setting.progress = self.generations, progress
        arrived = len(self._arrivals)
        if self.population is None:
            pipeline = self._initial()
        elif arrived:
            pipeline = self._step_with_arrivals(self.population)
        else:
            pipeline = self._program.step.run(self.population, self._fresh_context(self.population))
        if self._screen.active:
            pipeline = relayed(pipeline, self._screened)
        if self._tally is not None:
            self._requested = 0
            pop = yield from relayed(pipeline, self._averaged)
            pop = yield from self._tally.resampled(pop, self._requested)
        else:
            pop = yield from pipeline
        if self._finalists:
            yield from self._screen.answered(pop._inside()[_keys(pop).argsort(kind="stable")[: self._finalists]])
        del self._arrivals[:arrived]  # only now, so that a generation which starts afresh still has them
        self.generations += self.population is not None
        self.population, self._context.parents = pop._in_slots(None), self._nobody

    def _screened(self, request: Request) -> Suspended[Reply]:
        if not isinstance(request, Matches):
            return (yield from self._screen.answered(request))
        if self._match_screen is None:
            return (yield request)
        return (yield from self._match_screen.answered(request.genes, Matches))

    def _averaged(self, request: Request) -> Suspended[Reply]:
        assert self._tally is not None
        assert not isinstance(request, Matches)
        self._requested += len(request)
        return self._tally.averaged(request)

    def _fresh_context(self, parents: Population) -> Context:
        ctx = self._context
        ctx.parents, ctx.passes = parents, 0
        ctx._watchers.clear()
        return ctx

    def _initial(self) -> Suspended[Population]:
        """`init`, whose random stages give their first places to the points that were added before it."""
        init, starts = self._program.init.run(self._nobody, self._fresh_context(self._nobody)), self.setting.starts
        if not self._arrivals:
            return (yield from init)
        known, unknown = self._sorted_arrivals()
        starts.waiting = unknown.concat(known) or None

        def left_over() -> Suspended[Population]:
            return (yield from self._evaluated(starts.take() or self._nobody))

        pop, guests = yield from lockstep([init, left_over()])
        return self._admitted(pop, guests)

    def _step_with_arrivals(self, pop: Population) -> Suspended[Population]:
        """Points with values enter now. The others are evaluated with the first batch, and enter after it."""
        known, unknown = self._sorted_arrivals()
        if self._plays:  # nobody has a fitness of their own there
            known, unknown = unknown, known
        pop = self._admitted(pop, known)
        step = self._program.step.run(pop, self._fresh_context(pop))
        guests, pop = yield from lockstep([self._evaluated(unknown), step])
        return self._admitted(pop, guests)

    def _evaluated(self, guests: Population) -> Suspended[Population]:
        if self._plays:
            return guests
        return (yield from evaluated(guests, Context(self.setting, self._context.rng, self._nobody)))

    def _sorted_arrivals(self) -> tuple[Population, Population]:
        """The arrivals with values, best first, and those without."""
        arrivals = self._nobody.concat(*self._arrivals)
        known = arrivals.take(arrivals.evaluated)
        return known.take(_keys(known).argsort(kind="stable")), arrivals.take(~arrivals.evaluated)

    def _admitted(self, pop: Population, guests: Population) -> Population:
        """The guests take the places of the members that are no better than they are."""
        if not len(guests):
            return pop
        guests = self._context._dressed(guests)
        if self._plays:  # until it has played, a guest counts as just behind the champion
            champion = fit.take(pop._judged(), np.full(len(guests), _keys(pop).argmin()))
            guests = guests._valued({"cost": np.nextafter(champion["cost"], np.inf)})
            rows = _keys(pop).argsort(kind="stable")[:0:-1][: len(guests)]
            return pop.put(rows, guests.take(slice(len(rows))))._in_slots(None)
        kept = np.zeros(len(guests) + len(pop), bool)
        kept[_keys(guests.concat(pop)).argsort(kind="stable")[: len(pop)]] = True
        return pop.put(~kept[len(guests) :], guests.take(kept[: len(guests)]))._in_slots(None)


def _keys(pop: Population) -> Array:
    return natural_keys(pop._judged())
