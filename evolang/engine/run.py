"""Ask and tell."""

import math
import os
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from evolang.engine.arguments import as_algorithm, number, refuse_conflicts, starting_points, whole
from evolang.engine.best import Best, Champion, Front
from evolang.engine.evolution import Evolution
from evolang.engine.history import History
from evolang.engine.ledger import Ledger
from evolang.engine.noise import Tally
from evolang.engine.outcome import Reader
from evolang.engine.result import Result, deme_results
from evolang.engine.screen import CheapConstraint, Screen
from evolang.engine.spin import SpinWatch
from evolang.engine.stops import Stops
from evolang.engine.trials import Batch, Origin, Trial, ids_of
from evolang.language import fitness as fit
from evolang.language.algorithm import Algorithm
from evolang.language.evaluation import Matches, Reply, Suspended
from evolang.language.fitness import Fitness
from evolang.language.population import Frame, Population, fresh, points_of
from evolang.spaces import Array, Space, SpaceLike, as_space

DEFAULT_HORIZON = 10_000
_NUMBERS = (float, int, np.floating, np.integer)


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
    - `external`: in a game, also ask for the external fitness of each generation's best `finalists`.
    """

    __slots__ = (
        "_added", "_algorithm", "_best", "_callback", "_evolution", "_first_batch", "_frame",
        "_generation", "_history", "_horizon", "_ledger", "_matches", "_points", "_reader", "_screen", "_seed",
        "_space", "_spin", "_stops", "_tally",
    )  # fmt: skip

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
        cheap_constraints: CheapConstraint | Sequence[CheapConstraint] | None = None,
        cache: bool = False,
        noisy: bool = False,
        horizon: int | None = None,
        external: bool = False,
        finalists: int = 1,
    ) -> None:
        frame = self._frame = Frame.of(space, direction, whole("objectives", objectives, 1))
        self._space, self._algorithm, self._callback = as_space(space), as_algorithm(algorithm, frame), callback
        constraints = cheap_constraints or ()
        constraints = list(constraints) if isinstance(constraints, Sequence) else [constraints]
        if not all(map(callable, constraints)) or not (callback is None or callable(callback)):
            raise TypeError("callback and each of cheap_constraints must be a function.")
        plays = self._algorithm._plays
        refuse_conflicts(
            plays=plays,
            objectives=frame.objectives,
            noisy=noisy,
            cache=cache,
            external=bool(external),
            cheap_constraints=bool(constraints),
            target=target is not None,
            stagnation=stagnation is not None,
        )
        seed = self._seed = int.from_bytes(os.urandom(4)) if seed is None else whole("seed", seed, 0)
        self._stops = Stops(
            budget=budget,
            generations=generations,
            target=None if target is None else number("target", target) * frame.sign,
            seconds=seconds,
            stagnation=stagnation,
        )
        self._horizon = (self.budget or DEFAULT_HORIZON) if horizon is None else whole("horizon", horizon, 1)
        self._points = Origin("point", frame.space, seed)
        self._matches = Origin("match", frame.matches, seed) if plays else None
        self._reader = Reader(frame, number("tolerance", tolerance, 0))
        self._ledger = Ledger(self._matches or self._points, frame.objectives, whole("retries", retries, 0))
        self._tally = Tally(frame.space) if noisy else None
        if frame.objectives > 1:
            self._best: Best = Front(frame.space, frame.objectives)
        else:
            self._best = self._tally or (Champion() if plays and not external else Best())
        self._screen = Screen(frame, constraints, cache=cache)
        finalists = whole("finalists", finalists, 1) if external else 0
        self._evolution = Evolution(self._algorithm, frame, seed, self._screen, self._tally, finalists)
        self._history = History(frame)
        self._generation: Suspended[None] | None = None
        self._first_batch: Population | None = None
        self._added = 0
        self._spin = SpinWatch()
        if x0 is not None:
            self._evolution.add(fresh(frame, self._admissible(starting_points(frame.space, x0))))

    @property
    def space(self) -> Space:
        return self._space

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
            try:
                return Batch(*ledger.hand_out(limit if n is None else min(n, limit)), ledger.origin)
            except KeyboardInterrupt:
                ledger.recount()
                raise
        if ledger.out:
            self._spin.note(ledger)
        return self._batch([], ledger.genes)

    def pending(self) -> Batch:
        """The trials that are out: asked, and neither told nor failed."""
        return self._batch(*self._ledger.pending())

    def tell(self, trials: Batch | Trial | int | Sequence[Trial | int] | Array, values: Any, *, x: Any = None) -> None:
        """Record the value of one trial or id, or the values of a batch or list: any split, in any order.

        Give `x` if the simulator used another point than it was asked for. A bad tell changes nothing.
        """
        try:
            if x is not None or not self._tell_plainly(trials, values):
                self._tell(trials, values, x)
        except KeyboardInterrupt:
            self._ledger.recount()
            raise

    def fail(self, trials: Batch | Trial | int | Sequence[Trial | int] | Array, reason: object = None) -> None:
        """Record that a trial gave no result. It is offered again up to `retries` times, then ranked last."""
        ids, _ = ids_of(trials, self._seed)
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
        genes = self._admissible(self._frame.space.encode(x, exact=value is not None)[None])
        if value is None:
            self._evolution.add(fresh(self._frame, genes))
            return
        if isinstance(self._best, Champion):
            raise ValueError("In a game only an external fitness can be added with a point, and this run has none.")
        fitness, infos = self._reader.one(value)
        self._reader.accept(fitness)
        self._added += 1
        self._arrive(genes, fitness, self._ledger.first - 1 / (1 + self._added), infos)

    def result(self) -> Result:
        """What has been found so far. It costs no evaluation."""
        ledger, best = self._ledger, self._best
        reason = self._stops.reason(ledger.spent, best.attained)
        common: dict[str, Any] = {"generations": self._evolution.generations, "seed": self._seed}
        common |= {"stop_reason": reason, "message": self._stops.explain(reason)}
        return Result(
            evaluations=ledger.spent - ledger.out,
            history=self._history.table(),
            population=self._evolution.population or self._first_batch or self._told_so_far(),
            demes=deme_results(self._history, common),
            relative=isinstance(best, Champion),
            finding=best.finding(),
            front=fresh(self._frame, *best.members()) if isinstance(best, Front) else None,
            **common,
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
                self._advance(self._evolution.generation(min(ledger.spent / self._horizon, 1.0)), None)
            elif ledger.unresolved:
                return ledger.unresolved > ledger.out
            else:
                self._advance_if_resolved()
        return False

    def _advance(self, generation: Suspended[None], reply: Reply | None) -> None:
        """Let the pipeline go on to its next request. If a stage raises, the generation starts afresh."""
        try:
            request = generation.send(reply)  # type: ignore[arg-type]
        except StopIteration:
            request = None
        if request is None:
            self._generation_ended()
            return
        if isinstance(request, Matches):
            assert self._matches is not None
            self._ledger.open(request.genes, self._matches)
        else:
            self._ledger.open(request, self._points)
        self._generation = generation

    def _advance_if_resolved(self) -> None:
        generation = self._generation
        if generation is not None and not self._ledger.unresolved:
            if self._evolution.population is None and not self._first_batch:
                self._first_batch = self._told_so_far()
            self._generation = None
            self._advance(generation, self._ledger.close())

    def _told_so_far(self) -> Population:
        """What stands for the population until the first is complete."""
        if self._ledger.origin is self._points and len(self._ledger.genes):
            return fresh(self._frame, *self._ledger.told())
        return fresh(self._frame, self._frame.space.encode_all([]))

    def _generation_ended(self) -> None:
        evolution, spent, stops, best = self._evolution, self._ledger.spent, self._stops, self._best
        population, self._first_batch = evolution.population, None
        assert population is not None
        if type(best) is Champion:
            best.crown(population)
        cost = population._own()["cost"]
        self._history.record(evolution.generations, spent, best.cost(), cost, evolution.setting.demes)
        stops.generation_ended(evolution.generations, spent, len(cost), best.progress())
        if self._screen.cache and self._matches is None and self._screen.exhausted:
            stops.end("exhausted")
        if self._callback is not None and self._callback(self.result()):
            stops.end("callback")

    def _tell_plainly(self, trials: Any, values: Any) -> bool:
        """The short way for the commonest tells: a number for one trial, or an array for a whole request."""
        ledger, best = self._ledger, self._best
        points = ledger.origin is self._points
        if getattr(trials, "_origin", None) is not ledger.origin or (points and not self._reader.plain):
            return False
        if type(trials) is Trial and isinstance(values, _NUMBERS):
            cost = float(values) * self._frame.sign
            if cost != cost or not ledger.is_out(trials.id):
                return False
            if points and cost <= best.threshold:
                best.offer(ledger.genes[trials.id - ledger.first][None], {"cost": np.array([cost])}, [trials.id], None)
            ledger.file_number(trials.id, cost)
        elif type(trials) is Batch and type(values) is np.ndarray and values.dtype.char in "dlq":
            if values.shape != (ledger.out,) or not ledger.is_all(trials._ids):
                return False
            costs = values.astype(float)
            fitness = {"cost": costs if self._frame.sign > 0 else np.negative(costs, costs)}
            lowest = costs.item(costs.argmin())  # NaN, if there is one
            if lowest != lowest:
                return False
            if points and (lowest < best.threshold or best.threshold == math.inf):  # a tie is with an earlier trial
                best.offer(ledger.genes, fitness, trials._ids, None)
            ledger.file_all(fitness)
        else:
            return False
        self._stops.succeeded()
        self._advance_if_resolved()
        return True

    def _tell(self, trials: Any, values: Any, x: Any) -> None:
        ledger, (ids, many) = self._ledger, ids_of(trials, self._seed)
        fitness, infos = self._reader.many(values, len(ids)) if many else self._reader.one(values)
        rows: slice | list[int] | None = ledger.all_out(ids)
        current: slice | list[int]
        if rows:
            current, late = slice(None), list[int]()
            origins = [ledger.origin]
        else:
            current, late = ledger.news(ids, fitness)
            origins = [ledger.origin_of(ids[i]) for i in (*current[:1], *late)]
            rows = [ids[i] - ledger.first for i in current]
        if not origins:
            return
        if self._matches in origins:
            self._reader.accept_match(fitness)
            if x is not None:
                raise ValueError("The players of a match cannot be changed with x=.")
        moved = None if x is None else self._changed_points(x if many else [x], len(ids))
        if self._points in origins:
            self._reader.accept(fitness)
        for i in late:
            row, origin = fit.take(fitness, [i]), ledger.origin_of(ids[i])
            genome = ledger.reclaim(ids[i], row)
            if origin is self._points:
                self._arrive((genome if moved is None else moved[i])[None], row, ids[i], infos and [infos[i]])
        if rows:
            new, moved = fit.take(fitness, current), None if moved is None else moved[current]
            if isinstance(current, list):
                ids, infos = [ids[i] for i in current], infos and [infos[i] for i in current]
            if ledger.origin is self._points:
                self._best.offer(ledger.genes[rows] if moved is None else moved, new, ids, infos)
            ledger.file(rows, new, moved)
        self._stops.succeeded()
        self._advance_if_resolved()

    def _changed_points(self, x: Any, n: int) -> Array:
        genes = [self._frame.space.encode(point, exact=True) for point in points_of(x)]
        if len(genes) != n:
            raise ValueError(f"x must hold {n} points, one for each trial, not {len(genes)}.")
        return np.stack(genes)

    def _admissible(self, genes: Array) -> Array:
        for genome in genes[~self._screen.admissible(genes)]:
            raise ValueError(f"The point {self._frame.space.point(genome)!r} fails a cheap constraint.")
        return genes

    def _arrive(self, genes: Array, fitness: Fitness, order: float, infos: list[Any] | None) -> None:
        """Take in a point whose value is known."""
        self._best.offer(genes, fitness, [order], infos)
        if self._tally is None:
            self._screen.know(genes, fitness)
        self._evolution.add(fresh(self._frame, genes, fitness))

    def _batch(self, ids: Sequence[int], genes: Array) -> Batch:
        origin = self._ledger.origin
        return Batch(ids, genes if len(ids) else origin.space.encode_all([]), origin)
