"""One generation after another: the compiled algorithm, and the points that join it from outside."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evolang.engine.best import Best
from evolang.engine.detaching import detached
from evolang.engine.front import Front
from evolang.engine.lookup import Lookup
from evolang.engine.noise import NoisyBest
from evolang.engine.reader import Reader
from evolang.engine.screen import Screen
from evolang.engine.settings import Settings
from evolang.language.algorithm import Algorithm
from evolang.language.context import Context, Report, RunState, generator
from evolang.language.evaluation import Matches, Reply, Request, Suspended, evaluated, lockstep, relayed
from evolang.language.fitness import Fitness
from evolang.language.ordering import natural_keys
from evolang.language.population import Population, fresh, nobody
from evolang.language.sharing import Shared, state_name
from evolang.language.task import Task
from evolang.language.term import Term
from evolang.spaces import Array, Space


class Kind(NamedTuple):
    """A kind of trial: its space, how its results are read, and who sees them."""

    space: Space
    reader: Reader
    keeper: Best


class Evolution:
    """Runs the pipeline a generation at a time. Between generations nothing is suspended."""

    scored = False  # the members' values are scores

    def __init__(self, algorithm: Algorithm | None, task: Task, settings: Settings, screen: Screen) -> None:
        """Without an algorithm it only holds a state."""
        self.screen, self.noisy, self._settings = screen, NoisyBest(task.space) if settings.noisy else None, settings
        self.run_state = RunState(task, {})
        self.pipelines: tuple[Term, ...] = (algorithm.init, algorithm.step) if algorithm else ()
        if algorithm is not None:
            self._compiled = algorithm._compile(task, screen.properties(settings))
            self.run_state.traits = self._compiled.traits
        self.run_state.tolerance = settings.tolerance
        self.run_state.admissible = screen.admissible if screen.constraints else None
        self._nobody = nobody(task)
        self._context = Context(self.run_state, generator(settings.seed), self._nobody)
        self._arrivals: list[Population] = []
        self.population: Population | None = None
        self.generations, self.begun = 0, False

    def kinds(self) -> dict[str, Kind]:
        """Those that it asks for, the usual one first."""
        task = self.run_state.task
        keeper = Front(task.space, task.objectives) if task.objectives > 1 else self.noisy or Best()
        return {"point": Kind(task.space, Reader(task, self._settings.tolerance), keeper)}

    def saved(self) -> dict[str, Any]:
        """All that lasts between generations."""
        return {
            "population": self.population,
            "generations": self.generations,
            "begun": self.begun,
            "arrivals": self._arrivals,
            "rng": self._context.rng,
            "states": self._context._states,
            "demes": list(self.run_state.demes),
            "shared": self.run_state.shared,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.population, self.generations, self.begun = saved["population"], saved["generations"], saved["begun"]
        self._arrivals, self.run_state.demes = saved["arrivals"], _reports(saved["demes"])
        self._context = Context(self.run_state, saved["rng"], self._nobody)
        self._context._states, self.run_state.starts.waiting = saved["states"], None
        self.run_state.shared = saved.get("shared", {})

    def shared_states(self) -> dict[str, dict[str, Any]]:
        """A copy of those that stages share, the models' included, by their names."""
        states = self._context._states
        models = {name: states[name] for name in self._model_names if name in states}
        return {name: detached(state) for name, state in (models | self.run_state.shared).items()}

    @cached_property
    def _model_names(self) -> set[str]:
        terms = (term for pipeline in self.pipelines for term in pipeline._walk())
        return {state_name(term, self.pipelines) for term in terms if isinstance(term, Shared) and term.scope != "run"}

    def shelves(self) -> dict[str, Lookup[Any]]:
        shelves: dict[str, Lookup[Any]] = {"known": self.screen.known}
        return shelves | ({"samples": self.noisy.points} if self.noisy else {})

    def snapshot(self) -> dict[str, Any]:
        """What `go_back` needs. Later generations do not change it."""
        shelves = {name: (shelf.held.copy(), shelf.count) for name, shelf in self.shelves().items()}
        return {"states": self._copied([self.saved(), self.noisy and self.noisy.saved()]), "shelves": shelves}

    def go_back(self, snapshot: dict[str, Any]) -> None:
        own, noisy = self._copied(snapshot["states"])
        self.restore(own)
        if self.noisy is not None:
            self.noisy.restore(noisy)
        for name, shelf in self.shelves().items():
            held, shelf.count = snapshot["shelves"][name]
            shelf.held = held.copy()

    def _copied(self, states: Any) -> Any:
        return copy.deepcopy(states, {id(self.run_state.task.space): self.run_state.task.space})

    def start_over(self) -> None:
        """For another algorithm: its first population is filled from the present one."""
        if self.population is not None:
            self._arrivals.append(self.population.bare._valued(self.population._own()))
        self.restore(Evolution.saved(self) | {"states": {}, "demes": []})
        self.population = None

    def welcome(self, genes: Array, fitness: Fitness | None) -> None:
        """Take in points from outside. Those whose values are known are never asked for."""
        if fitness is not None and self.noisy is None:
            self.screen.know(genes, fitness)
        self._arrivals.append(fresh(self.run_state.task, genes, fitness))

    def unjoined(self) -> list[Population]:
        """Those that have yet to enter the population."""
        return list(self._arrivals)

    def generation(self, spent: int, progress: float) -> Suspended[None]:
        """The next generation, as requests that need an evaluation."""
        self.run_state.set_clock(self.generations, spent, progress)
        arrived = len(self._arrivals)
        pop = yield from self._pipeline()
        del self._arrivals[:arrived]  # only now, so that a generation which starts afresh still has them
        self.generations, self.begun = self.generations + self.begun, True
        self.population, self._context.parents = pop._in_slots(None), self._nobody

    def _pipeline(self) -> Suspended[Population]:
        if self.population is None:
            pipeline = self._initial()
        elif self._arrivals:
            pipeline = self._step_with_arrivals(self.population)
        else:
            pipeline = self._compiled.step.run(self.population, self._fresh_context(self.population))
        if self.screen.active:
            pipeline = relayed(pipeline, self._screened)
        return pipeline if self.noisy is None else self.noisy.sampled(pipeline)

    def _screened(self, request: Request) -> Suspended[Reply]:
        assert not isinstance(request, Matches)
        return self.screen.answered(request)

    def _fresh_context(self, parents: Population) -> Context:
        ctx = self._context
        ctx.parents, ctx.passes = parents, 0
        ctx._watchers.clear()
        return ctx

    def _initial(self) -> Suspended[Population]:
        """`init`, whose random stages give their first places to the points that were added before it."""
        init = self._compiled.init.run(self._nobody, self._fresh_context(self._nobody))
        if not self._arrivals:
            return init
        known, unknown = self._sorted_arrivals()
        self.run_state.starts.waiting = unknown.concat(known) or None
        return self._with_starts(init)

    def _with_starts(self, init: Suspended[Population]) -> Suspended[Population]:
        def left_over() -> Suspended[Population]:
            return (yield from self._evaluated(self.run_state.starts.take() or self._nobody))

        pop, guests = yield from lockstep([init, left_over()])
        return self._admitted(pop, guests)

    def _step_with_arrivals(self, pop: Population) -> Suspended[Population]:
        """Points with values enter now. The others are evaluated with the first batch, and enter after it."""
        known, unknown = self._sorted_arrivals()
        pop = self._admitted(pop, known)
        step = self._compiled.step.run(pop, self._fresh_context(pop))
        guests, pop = yield from lockstep([self._evaluated(unknown), step])
        return self._admitted(pop, guests)

    def _evaluated(self, guests: Population) -> Suspended[Population]:
        return evaluated(guests, Context(self.run_state, self._context.rng, self._nobody))

    def _sorted_arrivals(self) -> tuple[Population, Population]:
        """The arrivals with values, best first, and those without."""
        arrivals = self._nobody.concat(*self._arrivals)
        known = arrivals.take(arrivals.evaluated)
        return known.take(best_first(known)), arrivals.take(~arrivals.evaluated)

    def _show(self, rivals: Population) -> None:
        """Those who compete for a place outside the pipeline. The losers reach no stage, so shared values see them."""
        for name, value in self._receivers.items():
            value.receive(self.run_state.shared.setdefault(name, {}), rivals)

    @cached_property
    def _receivers(self) -> dict[str, Any]:
        terms = (term for pipeline in self.pipelines for term in pipeline._walk() if isinstance(term, Shared))
        return {state_name(term, self.pipelines): term for term in terms if hasattr(term, "receive")}

    def _admitted(self, pop: Population, guests: Population) -> Population:
        """The guests take the places of the members that are no better than they are."""
        if not len(guests):
            return pop
        guests = self._context._with_initial_traits(guests)
        self._show(guests.concat(pop))
        kept = np.zeros(len(guests) + len(pop), bool)
        kept[best_first(guests.concat(pop))[: len(pop)]] = True
        return pop.put(~kept[len(guests) :], guests.take(kept[: len(guests)]))._in_slots(None)


def _reports(saved: Sequence[Any]) -> list[Report]:
    return [Report(*report)._replace(demes=_reports(report[-1])) for report in saved]


def best_first(pop: Population) -> Array:
    return natural_keys(pop._judged()).argsort(kind="stable")
