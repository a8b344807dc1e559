"""What a stage can reach while it runs."""

from collections.abc import Callable, Generator, Sequence
from typing import Any, NamedTuple

import numpy as np

from evolang.language.fitness import TOLERANCE
from evolang.language.genes import checked_genes
from evolang.language.population import INSIDE, STRAYED, Frame, Population, Trait, fresh
from evolang.spaces import Array, Rng, Space

Listener = Callable[[Population, "Context"], None]


def generator(seed: int | None) -> Rng:
    """A random stream. SFC64 is the fastest of numpy's bit generators."""
    return np.random.Generator(np.random.SFC64(seed))


class Starts:
    """Given points that wait for a place in the first population. Islands share them."""

    waiting: Population | None = None

    def take(self, most: int | None = None) -> Population | None:
        waiting = self.waiting
        if waiting is None or most is None or most >= len(waiting):
            self.waiting = None
            return waiting
        self.waiting = waiting.take(slice(most, None))
        return waiting.take(slice(most))

    def first(self) -> Array | None:
        return None if self.waiting is None else self.waiting.genes[0]


class Report(NamedTuple):
    """How one of several populations stands after a generation."""

    population: Population
    best: Population  # at most one row: the best that it had evaluated, or its champion if fitness is relative
    evaluations: int
    relative: bool
    demes: "Sequence[Report]"


class Nested(NamedTuple):
    """A stage's request to have another run."""

    stage: Any
    population: Population


class Setting:
    """What the driver of a pipeline tells all of its stages."""

    def __init__(self, frame: Frame, traits: dict[str, Trait]) -> None:
        self.frame = frame
        self.traits = traits
        self.generation = 0
        self.evaluations = 0
        self.progress = 0.0
        self.tolerance = TOLERANCE
        self.muted = False  # a generation is being replayed, and its observers have seen it already
        self.outermost = self  # that of the whole run, if this is an island's
        self.shared: dict[str, dict[str, Any]] = {}  # states that outlive restarts; only the outermost's is used
        self.starts = Starts()
        self.demes: Sequence[Report] = ()  # written by a stage that keeps several populations
        # In a game with several populations, whose scores cannot be compared:
        self.finalists: Population | None = None  # their champions, after a play-off
        self.foils: Array | None = None  # the genomes of the second sides' champions
        self.admissible: Callable[[Array], Array] | None = None  # which genomes pass the cheap constraints


class Context:
    """A running stage's view of the run.

    - `rng`: the only source of randomness that keeps a run repeatable.
    - `state`: a dict of arrays and numbers that lasts, one for each place that the stage has in a pipeline.
    - `parents`: the population that entered the enclosing scope.
    - `passes`: how many passes of the enclosing `repeat` are complete.
    """

    __slots__ = ("_services", "_setting", "_state", "_states", "_visit", "_watchers", "parents", "passes", "rng")

    def __init__(self, setting: Setting, rng: Rng, parents: Population) -> None:
        self.rng = rng
        self.parents = parents
        self.passes = 0
        self._state: dict[str, Any] = {}
        self._services: Any = None  # of the stage, condition or rank that is running
        self._setting = setting
        self._states: dict[str, dict[str, Any]] = {}
        self._visit: Listener | None = None  # learning, which sees every evaluation in its scope
        self._watchers: dict[str, Listener] = {}  # adaptation rules, which wait for the next evaluation

    @property
    def state(self) -> dict[str, Any]:
        return self._state

    @state.setter
    def state(self, state: dict[str, Any]) -> None:
        given = dict(state)
        self._state.clear()
        self._state.update(given)

    @property
    def space(self) -> Space:
        return self._setting.frame.space

    @property
    def generation(self) -> int:
        """How many steps are complete."""
        return self._setting.generation

    @property
    def evaluations(self) -> int:
        """How many the run had spent when this generation began."""
        return self._setting.evaluations

    @property
    def progress(self) -> float:
        """The share of the run's horizon that was spent when this generation began, at most 1."""
        return self._setting.progress

    @property
    def restarts(self) -> int:
        """How often `ev.restart` has begun again."""
        return int(self._lasting.get("restarts", 0))

    @property
    def _lasting(self) -> dict[str, Any]:
        """The one state that a restart keeps."""
        return self._state_at("lasting")

    def _restart(self) -> None:
        lasting = self._lasting | {"restarts": self.restarts + 1}
        self._states.clear()
        self._states["lasting"] = lasting

    @property
    def _tolerance(self) -> float:
        return self._setting.outermost.tolerance

    def better(self, a: Population, b: Population, *, by: Any = None) -> Array:
        """Row by row, whether `a` is strictly better than `b`: by the rank, the stage's own `by`, or the default."""
        better: Array = self._services.ordering(by, a, b).better(a, b, self)
        return better

    def order(self, pop: Population, *, by: Any = None) -> Array:
        """The rows from the best to the worst, as `better` sees them. Equals keep their order."""
        rows: Array = self._services.ordering(by, pop).keys(pop, self).argsort(kind="stable")
        return rows

    def run(self, stage: Any, pop: Population) -> Generator[Any, Population, Population]:
        """Run a stage in a scope whose parents are `pop`: `pop = yield from ctx.run(stage, pop)`."""
        return (yield Nested(stage, pop))

    def state_of(self, value: Any) -> dict[str, Any]:
        """The state that all stages share which name an equal value. `result.state_of` reads it too."""
        state: dict[str, Any] = self._services.state_of(value, self)
        return state

    def newcomers(self, genes: Any) -> Population:
        """New individuals with these genomes, and every trait at its initial value."""
        return self._born(checked_genes(self.space, genes), STRAYED)

    def _born(self, genes: Array, bounds: int = INSIDE) -> Population:
        return self._placed(self._dressed(fresh(self._setting.frame, genes, None, bounds)))

    def _placed(self, pop: Population) -> Population:
        """Newcomers have no parent, so they take the parents' slots in turn."""
        count = len(self.parents)
        return pop._in_slots(np.arange(len(pop)) % count if 0 < count < len(pop) else None)

    def _dressed(self, pop: Population) -> Population:
        columns = {
            name: trait.initial(pop, self.rng) if callable(trait.initial) else trait.initial
            for name, trait in self._setting.traits.items()
            if name not in pop._traits
        }
        return pop.with_traits(**columns) if columns else pop

    def _warmed(self, drawn: Population) -> Population:
        """Random newcomers, of which the first give way to the run's starting points."""
        starts = self._setting.starts.take(len(drawn))
        return drawn if starts is None else self._placed(drawn.put(slice(len(starts)), self._dressed(starts)))

    def _state_at(self, place: str) -> dict[str, Any]:
        state = self._states.get(place)
        if state is None:
            state = self._states[place] = {}
        return state

    def _branches(self, n: int) -> list["Context"]:
        """Contexts for stages that run side by side, each with its own random stream."""
        branches = []
        for seed in self.rng.bit_generator.random_raw(n).tolist():
            branch = Context(self._setting, generator(seed), self.parents)
            branch.passes, branch._states, branch._visit = self.passes, self._states, self._visit
            branches.append(branch)
        return branches
