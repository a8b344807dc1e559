"""Ask and tell."""

import importlib
import math
import os
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from evolang.engine.best import Best, Front
from evolang.engine.evolution import Evolution
from evolang.engine.ledger import Ledger
from evolang.engine.noise import Tally
from evolang.engine.outcome import Reader
from evolang.engine.result import History, Result
from evolang.engine.screen import CheapConstraint, Screen
from evolang.engine.stops import Stops, number, whole
from evolang.engine.trials import Batch, Trial, ids_of, listing
from evolang.language import fitness as fit
from evolang.language.algorithm import Algorithm
from evolang.language.evaluation import Reply, Suspended
from evolang.language.fitness import Fitness
from evolang.language.population import Frame, Population, fresh, points_of
from evolang.language.stage import Stage
from evolang.spaces import Array, Space, SpaceLike

DEFAULT_HORIZON = 10_000
_NUMBERS = (float, int, np.floating, np.integer)
_SPIN_ASKS, _SPIN_SECONDS = 100, 0.05  # so many empty asks in so little time are a loop that spins


class Run:
    """An algorithm at work, driven by `ask` and `tell`.

    >>> import evolang as ev
    >>> run = Run(ev.Real(-5, 5), ev.recipes.de(), budget=1000, seed=1)
    >>> while not run.done:
    ...     for trial in run.ask(8):
    ...         run.tell(trial, (trial.x - 2) ** 2)
    >>> round(run.result().x, 3)
    2.0

    It stops at whichever comes first of `budget` (evaluations), `generations`, `target` (a value),
    `seconds`, `stagnation` (generations without a better best) and `callback(result)` returning true.

    - `direction`: "min", "max", or a list with one for each objective.
    - `x0`: a point, or a list of points, for the first batch.
    - `retries`: how often a failed trial is offered again.
    - `tolerance`: how far from 0 an equality may be.
    - `cheap_constraints`: functions of a point that return True, or numbers of at most 0, if it may be run.
    - `cache`: never run a point twice.
    - `noisy`: sample the survivors again, and judge points by their means.
    - `horizon`: the evaluations that schedules run over; by default the first budget, else 10,000.
    """

    def __init__(
        self,
        space: SpaceLike,
        algorithm: Algorithm | None = None,
        *,
        direction: str | Sequence[str] = "min",
        budget: int | None = None,
        generations: int | None = None,
        target: float | None = None,
        seconds: float | None = None,
        stagnation: int | None = None,
        callback: Callable[[Result], object] | None = None,
        seed: int | None = None,
        x0: Any = None,
        objectives: int = 1,
        retries: int = 2,
        tolerance: float = 1e-4,
        cheap_constraints: CheapConstraint | Sequence[CheapConstraint] = (),
        cache: bool = False,
        noisy: bool = False,
        horizon: int | None = None,
    ) -> None:
        frame = self._frame = Frame.of(space, direction, whole("objectives", objectives, 1))
        constraints = list(cheap_constraints) if isinstance(cheap_constraints, Sequence) else [cheap_constraints]
        if not all(map(callable, constraints)) or not (callback is None or callable(callback)):
            raise TypeError("callback and each of cheap_constraints must be a function.")
        if noisy and cache:
            raise ValueError("cache=True never runs a point twice, and noisy=True must. Choose one.")
        if frame.objectives > 1 and (noisy or target is not None):
            raise ValueError(f"{'noisy' if noisy else 'target'}= needs a single objective.")
        self._algorithm, self._callback = _as_algorithm(algorithm), callback
        self._seed = int.from_bytes(os.urandom(4)) if seed is None else whole("seed", seed, 0)
        self._stops = Stops(
            budget=budget,
            generations=generations,
            target=None if target is None else number("target", target) * frame.sign,
            seconds=seconds,
            stagnation=stagnation,
        )
        self._horizon = (self.budget or DEFAULT_HORIZON) if horizon is None else whole("horizon", horizon, 1)
        self._reader = Reader(frame, number("tolerance", tolerance, 0))
        self._ledger = Ledger(frame.objectives, whole("retries", retries, 0))
        self._tally = Tally(frame.space) if noisy else None
        self._best = self._tally or (Best() if frame.objectives == 1 else Front(frame.space, frame.objectives))
        self._screen = Screen(frame, constraints, cache=cache)
        self._evolution = Evolution(self._algorithm, frame, self._seed, self._screen, self._tally)
        self._history = History(frame)
        self._generation: Suspended[None] | None = None
        self._first_batch: Population | None = None
        self._added = 0
        self._empty_asks, self._spin_start = 0, 0.0
        if x0 is not None:
            self._enter(_starting_points(frame.space, x0))

    @property
    def space(self) -> Space:
        return self._frame.space

    @property
    def algorithm(self) -> Algorithm:
        return self._algorithm

    @property
    def budget(self) -> int | None:
        """How many trials may be handed out. Raise it to continue the same run."""
        return None if self._stops.budget == math.inf else int(self._stops.budget)

    @budget.setter
    def budget(self, budget: int | None) -> None:
        self._stops.budget = math.inf if budget is None else whole("budget", budget, 1)

    @property
    def done(self) -> bool:
        """The run has stopped, and no trial is out."""
        return not self._ledger.out and not self._prepare()

    @property
    def waiting(self) -> bool:
        """Nothing can be asked until a result arrives."""
        return bool(self._ledger.out) and not self._prepare()

    def ask(self, n: int | None = None) -> Batch:
        """Up to n trials, or all that are ready. It is empty only if the run is `waiting` or `done`."""
        if n is not None and (type(n) is not int or n < 0):
            n = whole("n", n, 0)
        ledger = self._ledger
        if self._prepare():
            limit = self._stops.budget - ledger.spent
            self._empty_asks = 0
            return Batch(*ledger.hand_out(limit if n is None else min(n, limit)), self._frame.space, self._seed)
        if ledger.out:
            self._watch_for_spinning()
        return self._batch([], None)

    def pending(self) -> Batch:
        """The trials that are out: asked, and neither told nor failed."""
        return self._batch(*self._ledger.pending())

    def tell(self, trials: Batch | Trial | int | Sequence[Trial | int] | Array, values: Any, *, x: Any = None) -> None:
        """Record the value of one trial or id, or the values of a batch or list: any split, in any order.

        Give `x` if the simulator used another point than it was asked for. A bad tell changes nothing.
        """
        if x is None and self._reader.plain and self._tell_plainly(trials, values):
            return
        ids, many = ids_of(trials)
        fitness, infos = self._reader.many(values, len(ids)) if many else self._reader.one(values)
        moved = None if x is None else self._changed_points(x if many else [x], len(ids))
        ledger = self._ledger
        if rows := ledger.all_out(ids):
            self._reader.accept(fitness)
            ledger.file(rows, fitness, moved)
            self._best.offer(ledger.genes[rows] if moved is None else moved, fitness, ids, infos)
            self._recorded()
        elif len(ids):
            self._tell_each(ids, fitness, infos, moved)

    def fail(self, trials: Batch | Trial | int | Sequence[Trial | int] | Array, reason: object = None) -> None:
        """Record that a trial gave no result. It is offered again up to `retries` times, then ranked last."""
        ids, _ = ids_of(trials)
        self._ledger.require_known(ids)
        if failed := [id for id in ids if self._ledger.fail(id)]:
            self._stops.failed.update(failed)
            text = f"{type(reason).__name__}: {reason}" if isinstance(reason, BaseException) else reason
            self._stops.first_error = self._stops.first_error or str(text or "no reason was given")
            self._advance_if_resolved()

    def add(self, x: Any, value: Any = None) -> None:
        """Bring in a point that was not asked for. With a value it is never run; without, it is asked for.

        It enters at the next generation, in the place of the worst member if it is no worse.
        """
        genes = self.space.encode(x, exact=value is not None)[None]
        if value is None:
            self._enter(genes)
            return
        fitness, infos = self._reader.one(value)
        self._reader.accept(fitness)
        self._added += 1
        self._arrive(genes, fitness, self._ledger.first - 1 / (1 + self._added), infos)

    def result(self) -> Result:
        """What has been found so far. It costs no evaluation."""
        ledger, population = self._ledger, self._evolution.population or self._first_batch
        if population is None:
            population = fresh(self._frame, *(ledger.told() if ledger.unresolved else [self._no_genes()]))
        reason = self._stops.reason(ledger.spent, self._best.attained)
        return Result(
            evaluations=ledger.spent - ledger.out,
            generations=self._evolution.generations,
            stop_reason=reason,
            message=self._stops.explain(reason),
            seed=self._seed,
            history=self._history.table(),
            population=population,
            finding=self._best.finding(),
            front=fresh(self._frame, *self._best.members()) if isinstance(self._best, Front) else None,
        )

    def close(self) -> None:
        """Hand out no more trials. Results of those that are out are still recorded."""
        self._stops.end(self._stops.reason(self._ledger.spent, self._best.attained) or "closed")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        ledger = self._ledger
        return f"<Run in {self.space!r}: {ledger.spent - ledger.out:,} evaluations, {ledger.out:,} pending>"

    def _prepare(self) -> bool:
        """Whether a trial can be handed out, starting generations until one has something to ask."""
        ledger = self._ledger
        while not self._stops.reason(ledger.spent, self._best.attained):
            if self._generation is None:
                self._generation = self._evolution.generation(min(ledger.spent / self._horizon, 1.0))
                self._advance(None)
            if self._generation is not None:
                return ledger.unresolved > ledger.out
        return False

    def _advance(self, reply: Reply | None) -> None:
        """Let the pipeline go on to its next request. If a stage raises, the generation starts afresh."""
        generation, self._generation = self._generation, None
        assert generation is not None
        try:
            request = generation.send(reply)  # type: ignore[arg-type]
        except StopIteration:
            request = None
        if request is None:
            self._generation_ended()
        else:
            self._ledger.open(request)
            self._generation = generation

    def _advance_if_resolved(self) -> None:
        if self._generation is not None and not self._ledger.unresolved:
            if self._evolution.population is None and self._first_batch is None:
                self._first_batch = fresh(self._frame, *self._ledger.told())
            self._advance(self._ledger.close())

    def _generation_ended(self) -> None:
        population, spent, stops = self._evolution.population, self._ledger.spent, self._stops
        assert population is not None
        self._first_batch = None
        self._history.record(spent, self._best.cost(), population._own()["cost"])
        stops.generation_ended(self._evolution.generations, spent, len(population), self._best.progress())
        if self._screen.exhausted:
            stops.end("exhausted")
        if self._callback is not None and self._callback(self.result()):
            stops.end("callback")

    def _tell_plainly(self, trials: Any, values: Any) -> bool:
        """The short way for the commonest tells: a number for one trial, or an array for a whole request."""
        ledger, best = self._ledger, self._best
        if type(trials) is Trial and isinstance(values, _NUMBERS):
            cost = float(values) * self._frame.sign
            if cost != cost or not ledger.file_number(trials.id, cost):
                return False
            if cost <= best.threshold:
                best.offer(ledger.genes[trials.id - ledger.first][None], {"cost": np.array([cost])}, [trials.id], None)
        elif type(trials) is Batch and type(values) is np.ndarray and values.dtype.char in "dlq":
            if values.shape != (ledger.out,) or not ledger.is_all(trials._ids):
                return False
            costs = values.astype(float)
            fitness = {"cost": costs if self._frame.sign > 0 else np.negative(costs, costs)}
            lowest = costs.item(costs.argmin())  # NaN, if there is one
            if lowest != lowest:
                return False
            if lowest < best.threshold or best.threshold == math.inf:  # any tie is with an earlier trial
                best.offer(ledger.genes, fitness, trials._ids, None)
            ledger.file_all(fitness)
        else:
            return False
        self._recorded()
        return True

    def _tell_each(self, ids: Sequence[int], fitness: Fitness, infos: list[Any] | None, moved: Array | None) -> None:
        ledger = self._ledger
        current, late = ledger.news(ids, fitness)
        self._reader.accept(fitness)
        for i in late:
            row = fit.take(fitness, [i])
            genome = ledger.reclaim(ids[i], row)
            self._arrive((genome if moved is None else moved[i])[None], row, ids[i], infos and [infos[i]])
        if current:
            rows, new = [ids[i] - ledger.first for i in current], fit.take(fitness, current)
            genes = ledger.genes[rows] if moved is None else moved[current]
            ledger.file(rows, new, None if moved is None else genes)
            self._best.offer(genes, new, [ids[i] for i in current], infos and [infos[i] for i in current])
        if current or late:
            self._recorded()

    def _recorded(self) -> None:
        self._stops.succeeded()
        self._advance_if_resolved()

    def _changed_points(self, x: Any, n: int) -> Array:
        genes = [self.space.encode(point, exact=True) for point in points_of(x)]
        if len(genes) != n:
            raise ValueError(f"x must hold {n} points, one for each trial, not {len(genes)}.")
        return np.stack(genes) if genes else self._no_genes()

    def _enter(self, genes: Array) -> None:
        for genome in genes[~self._screen.admissible(genes)]:
            raise ValueError(f"The point {self.space.point(genome)!r} fails a cheap constraint.")
        self._evolution.add(fresh(self._frame, genes))

    def _arrive(self, genes: Array, fitness: Fitness, order: float, infos: list[Any] | None) -> None:
        """Take in a point whose value is known."""
        self._best.offer(genes, fitness, [order], infos)
        if self._tally is None:
            self._screen.know(genes, fitness)
        self._evolution.add(fresh(self._frame, genes, fitness))

    def _no_genes(self) -> Array:
        return self.space.encode_all([])

    def _batch(self, ids: Sequence[int], genes: Array | None) -> Batch:
        return Batch(ids, genes if genes is not None and len(ids) else self._no_genes(), self.space, self._seed)

    def _watch_for_spinning(self) -> None:
        now = time.monotonic()
        if self._empty_asks < _SPIN_ASKS and (not self._empty_asks or now - self._spin_start > _SPIN_SECONDS):
            self._empty_asks, self._spin_start = 0, now
        self._empty_asks += 1
        if self._empty_asks == _SPIN_ASKS:
            waited_for = listing(self._ledger.pending()[0])
            message = f"ask() keeps coming back empty: the run waits for trials {waited_for}. Tell or fail them."
            warnings.warn(message, RuntimeWarning, stacklevel=3)


def _as_algorithm(algorithm: Any) -> Algorithm:
    if algorithm is None:
        algorithm = importlib.import_module("evolang.recipes").auto()
    if isinstance(algorithm, Algorithm):
        return algorithm
    if isinstance(algorithm, Stage):
        hint = "Give it a first population: ev.Algorithm(init.uniform(100), step)."
    elif isinstance(algorithm, str):
        hint = "Use ev.recipes.catalog[name]() for a recipe's name, or ev.parse(text)."
    else:
        hint = f"Call the recipe: {algorithm.__name__}()." if hasattr(algorithm, "__name__") else ""
    raise TypeError(f"The algorithm must be an ev.Algorithm, not {algorithm!r}. {hint}".strip())


def _starting_points(space: Space, x0: Any) -> Array:
    """`x0` as genomes: it is one point if it can be, and else several."""
    try:
        return space.encode(x0)[None]
    except ValueError as error:
        complaint = error
    first = next(iter(x0.values())) if isinstance(x0, Mapping) and x0 else x0
    if isinstance(first, list | tuple | np.ndarray):
        try:
            return space.encode_all(points_of(x0))
        except (ValueError, TypeError, KeyError) as error:
            nested = not isinstance(x0, Mapping) and isinstance(x0[0], Mapping | list | tuple | np.ndarray)
            complaint = error if nested else complaint  # type: ignore[assignment]
    raise ValueError(f"x0 does not fit: {complaint}")
