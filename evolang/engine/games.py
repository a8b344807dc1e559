"""Generations whose fitness comes from matches."""

from typing import Any

from evolang.engine.best import Champion, Discarding
from evolang.engine.evolution import Evolution, Kind, best_first
from evolang.engine.lookup import Lookup
from evolang.engine.reader import MatchReader
from evolang.engine.screen import Screen
from evolang.engine.settings import Settings
from evolang.language.algorithm import Algorithm
from evolang.language.evaluation import Matches, Reply, Request, Suspended
from evolang.language.population import Population, fresh
from evolang.language.task import Task


class Games(Evolution):
    """Points are asked for only as the external fitness of each generation's finalists, which is no score."""

    scored = True

    def __init__(self, algorithm: Algorithm | None, task: Task, settings: Settings, screen: Screen) -> None:
        super().__init__(algorithm, task, settings, screen)
        self._finalists, screen.exhaustible = settings.finalists, False
        self._match_screen = Screen(Task(task.matches), (), cache=True) if screen.cache else None

    def kinds(self) -> dict[str, Kind]:
        task, point = self.run_state.task, super().kinds()["point"]
        if not self._finalists and task.objectives == 1:
            point = point._replace(keeper=Champion())
        return {"match": Kind(task.matches, MatchReader(task, self._settings.tolerance), Discarding()), "point": point}

    def shelves(self) -> dict[str, Lookup[Any]]:
        return super().shelves() | ({"matches": self._match_screen.known} if self._match_screen else {})

    def _pipeline(self) -> Suspended[Population]:
        pop = yield from super()._pipeline()
        if self._finalists:
            contenders = self.run_state.finalists or pop
            yield from self.screen.answered(contenders.inside[best_first(contenders)[: self._finalists]])
        return pop

    def _screened(self, request: Request) -> Suspended[Reply]:
        if not isinstance(request, Matches):
            return (yield from super()._screened(request))
        if self._match_screen is None:
            return (yield request)
        return (yield from self._match_screen.answered(request.genes, Matches))

    def _with_starts(self, init: Suspended[Population]) -> Suspended[Population]:
        """Those that find no place wait for the next generation."""
        pop = yield from init
        self._arrivals += [guests] if (guests := self.run_state.starts.take()) else []
        return pop

    def _step_with_arrivals(self, pop: Population) -> Suspended[Population]:
        """The guests take the worst members' places, and play before anyone breeds."""
        guests = self._sorted_arrivals()[1]
        if self._finalists:
            yield from self.screen.answered(guests.inside)
        rows = best_first(pop)[:0:-1][: len(guests)]
        pop = pop.put(rows, self._context._with_initial_traits(guests.take(slice(len(rows)))))._in_slots(None)
        pop = yield from self._compiled.refreshed(pop, self._fresh_context(pop))
        return (yield from self._compiled.step.run(pop, self._fresh_context(pop)))

    def _sorted_arrivals(self) -> tuple[Population, Population]:
        return self._nobody, fresh(self.run_state.task, self._nobody.concat(*self._arrivals).inside)
