"""The state of a run in memory, and the few events that change it."""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from evolang.engine.best import Best, Champion
from evolang.engine.callbacks import asks_to_stop
from evolang.engine.evolution import Evolution
from evolang.engine.front import Front
from evolang.engine.history import History
from evolang.engine.ledger import Ledger
from evolang.engine.noise import Tally
from evolang.engine.reader import Reader, check_order
from evolang.engine.result import Result, deme_results
from evolang.engine.rewind import Rewind
from evolang.engine.screen import CheapConstraint, Screen
from evolang.engine.settings import DEFAULT_HORIZON, Limits, Settings
from evolang.engine.steady import Steady
from evolang.engine.stops import Stops
from evolang.engine.trials import Batch, Origin, Trial, genomes_from_elsewhere, ids_of
from evolang.engine.watches import TourWatch
from evolang.language import fitness as fit
from evolang.language.algorithm import Algorithm
from evolang.language.asynchronous import inside
from evolang.language.evaluation import Matches, Reply, Suspended
from evolang.language.fitness import Fitness
from evolang.language.genes import points_of
from evolang.language.population import Frame, Population, fresh
from evolang.spaces import Array

_NUMBERS = (float, int, np.floating, np.integer)
_BOOKS = ("points", "matches", "reader", "ledger", "stops", "history", "first_batch", "added", "limits", "watch")
_UNREPEATABLE = (
    "A stage or a cheap constraint did not repeat itself, so the copy of this run begins its generation again. "
    "Every result is kept. Draw random numbers from ctx.rng, and keep what lasts in ctx.state."
)


@attrs.frozen
class Parts:
    """What a run is made from. Without an algorithm it can only be read and told."""

    frame: Frame
    algorithm: Algorithm | None
    settings: Settings
    limits: Limits
    seconds: float | None = None
    cheap_constraints: Sequence[CheapConstraint] = ()
    callback: Callable[[Result], object] | None = None

    def in_units(self, units: Any) -> "Parts":
        """With its unbounded variables on these scales."""
        if units is None:
            return self
        return attrs.evolve(self, frame=self.frame._replace(space=self.frame.space._in_units(np.array(units, float))))


class Core:
    """`Run` without its argument checks. A stored run extends it, to write each event down and to replay them."""

    def __init__(self, parts: Parts) -> None:
        frame, settings = self.frame, self.settings = parts.frame, parts.settings
        self.parts, self.callback, self.stops = parts, parts.callback, Stops(parts.seconds)
        self.points = Origin("point", frame.space, settings.seed)
        self.matches = Origin("match", frame.matches, settings.seed) if settings.plays else None
        self.reader = Reader(frame, settings.tolerance)
        self.ledger = Ledger(self.points, self.matches, frame.objectives)
        self.tally = Tally(frame.space) if settings.noisy else None
        if frame.objectives > 1:
            self.best: Best = Front(frame.space, frame.objectives)
        else:
            self.best = self.tally or (Champion() if settings.plays and not settings.finalists else Best())
        self.screen = Screen(frame, parts.cheap_constraints, cache=settings.cache)
        self.steady: Steady | None = None
        if parts.algorithm is not None and (inner := inside(parts.algorithm)):
            self.steady = Steady(inner, frame, settings.seed, self.screen, settings.facts)
        self.evolution = self.steady or Evolution(
            parts.algorithm, frame, settings.seed, self.screen, self.tally, settings
        )
        self.evolution.setting.tolerance = settings.tolerance
        self.history = History(frame)
        self.generation: Suspended[None] | None = None
        self.rewind: Rewind | None = None if self.steady else Rewind()  # None where nobody will copy a generation
        self.watch = TourWatch.of(frame.space, frame.objectives)
        self.first_batch: Population | None = None
        self.added = 0
        self.limits = attrs.evolve(parts.limits, horizon=parts.limits.budget or DEFAULT_HORIZON)
        self._limit(parts.limits)

    # What `Run` calls.

    def set_limits(self, limits: Limits) -> None:
        self._limit(limits)

    def ask(self, n: int | None) -> Batch:
        ledger = self.ledger
        if not self.prepare():
            return self.nothing()
        limit, n = self.stops.budget - ledger.spent, self.steady.size if n is None and self.steady else n
        try:
            return self._hand_out(limit if n is None else min(limit, n))
        except KeyboardInterrupt:
            ledger.recount()
            raise

    def prepare(self) -> bool:
        """Whether a trial can be handed out, starting generations until one has something to ask."""
        while not self.stops.reason(self.ledger.spent, self.best.attained):
            ready = self._step()
            if ready is not None:
                return ready
        return False

    def stop_reason(self) -> str | None:
        return self.stops.reason(self.ledger.spent, self.best.attained)

    def is_out(self) -> bool:
        return bool(self.ledger.out or self.ledger.away)

    def pending(self) -> Batch:
        ids, genes = self.ledger.pending()
        return Batch(ids, genes, self.points if self.ledger.away else self.ledger.origin) if ids else self.nothing()

    def nothing(self) -> Batch:
        origin = self.ledger.origin
        return Batch([], origin.space._encode_all([]), origin)

    def tell(self, trials: Any, values: Any, x: Any) -> None:
        try:
            if x is not None or not self._tell_plainly(trials, values):
                self._tell(trials, values, x)
            self._advance_if_resolved()
        except KeyboardInterrupt:
            self.ledger.recount()
            raise

    def fail(self, trials: Any, reason: str) -> None:
        self._fail(self._ids_of(trials)[0], reason)
        self._advance_if_resolved()

    def add(self, genes: Array, value: Any) -> None:
        fitness, infos = (None, None) if value is None else self.reader.one(value)
        self._add(genes, fitness, infos)

    def result(self) -> Result:
        ledger, best = self.ledger, self.best
        reason = self.stop_reason()
        common: dict[str, Any] = {"generations": self.evolution.generations, "seed": self.settings.seed}
        common |= {"stop_reason": reason, "message": self.stops.explain(reason)}
        return Result(
            evaluations=ledger.spent - ledger.out - len(ledger.away),
            failures=self.stops.failures,
            history=self.history.table(),
            population=self.evolution.population or self.first_batch or self._told_so_far(),
            demes=deme_results(self.history, common),
            relative=isinstance(best, Champion),
            scored=self.settings.plays,
            finding=best.finding(),
            front=best.members(self.frame) if isinstance(best, Front) else None,
            **common,
        )

    def close(self) -> None:
        self.stops.end(self.stop_reason() or "closed")

    def release(self) -> None:
        """Let go of whatever is held outside memory."""

    def hurry(self) -> None:
        """After Ctrl-C: wait no longer than a moment for anything outside memory."""

    def __getstate__(self) -> Any:
        books = {name: getattr(self, name) for name in _BOOKS + ("best",) * (self.tally is None)}
        return self.parts, books, self.evolution.snapshot(), self.rewind if self.generation else None

    def __setstate__(self, state: Any) -> None:
        parts, books, snapshot, rewind = state
        Core.__init__(self, parts)
        vars(self).update(books)
        if rewind and (generation := rewind.replayed(self.evolution)):
            self.generation, self.rewind = generation, rewind
            return
        self.evolution.go_back(snapshot)
        if rewind:
            for genes, fitness in [*rewind.results(), *self._given_up()]:
                self._welcome(genes, fitness)
            warnings.warn(_UNREPEATABLE, RuntimeWarning, stacklevel=2)

    # The events. Each changes the state in a way that depends on nothing but the state and its arguments.

    def _limit(self, limits: Limits) -> None:
        self.limits = attrs.evolve(limits, horizon=limits.horizon or self.limits.horizon)
        self.stops.limit(limits, self.frame.sign)
        self.ledger.retries = limits.retries

    def _start(self) -> None:
        spent, progress = self.ledger.spent, self._progress()
        if self.rewind:
            self.rewind.starting(self.evolution, spent, progress)
        self._advance(self.evolution.generation(spent, progress), None)

    def _open(self, genes: Array, origin: Origin) -> None:
        self.ledger.open(genes, origin)

    def _hand_out(self, limit: float) -> Batch:
        ledger = self.ledger
        if self.steady is None:
            return Batch(*ledger.hand_out(limit), ledger.origin)
        wanted = int(limit) - min(int(limit), len(ledger.resting))
        genes = self.steady.breed(wanted, ledger.first, self._progress())
        if len(genes) < wanted and not self.is_out() and not len(genes):
            self.stops.end("exhausted" if self.screen.exhausted else "stalled")
        return Batch(*ledger.send_away(int(limit) - wanted, genes), self.points)

    def _file(self, ids: Sequence[int], fitness: Fitness, infos: list[Any] | None, moved: Array | None) -> None:
        """Record results that are new, checked, and in the order of their ids."""
        ledger = self.ledger
        late = 0 if ids[0] >= ledger.first else sum(id < ledger.first for id in ids)
        if self.matches is None or any(ledger.origin_of(id) is self.points for id in (*ids[:late], ids[-1])):
            self.reader.accept(fitness)
        self.stops.succeeded()
        if late:
            self._file_late(ids[:late], fit.take(fitness, slice(late)), infos and infos[:late], _rows(moved, 0, late))
            ids, fitness = ids[late:], fit.take(fitness, slice(late, None))
            infos, moved = infos and infos[late:], _rows(moved, late, None)
        if ids:
            rows = ledger.all_out(ids) or [id - ledger.first for id in ids]
            if ledger.origin is self.points:
                self._offer(ledger.genes[rows] if moved is None else moved, fitness, ids, infos)
            ledger.file(rows, fitness, moved)

    def _fail(self, ids: Sequence[int], reason: str) -> list[int]:
        self.ledger.require_known(ids)
        failed = [id for id in ids if self.ledger.fail(id, again=self.steady is not None)]
        if failed:
            self.stops.failed.update(failed)
            self.stops.failures += len(failed)
            self.stops.first_error = self.stops.first_error or reason
        if self.steady:
            self.steady.drop([id for id in failed if id not in self.ledger.resting])
        return failed

    def _add(self, genes: Array, fitness: Fitness | None, infos: list[Any] | None) -> None:
        if fitness is None:
            self._welcome(genes, None)
            return
        self.reader.accept(fitness)
        self.added += 1
        self._offer(genes, fitness, [self.ledger.first - 1 / (1 + self.added)], infos)
        self._welcome(genes, fitness)

    def _leave_stragglers(self) -> None:
        self.ledger.leave()
        self._advance_if_resolved()

    # How they follow from one another.

    def _step(self) -> bool | None:
        """Whether a trial is ready; or None, after a step towards knowing."""
        ledger = self.ledger
        if self.steady:
            return True
        if self.generation is None:
            self._start()
            return True if self.generation else None
        if not ledger.unresolved:
            self._advance_if_resolved()
        elif ledger.unresolved > ledger.out:
            return True
        elif ledger.out <= (1 - self.limits.quorum) * len(ledger.genes) + 1e-9:
            self._leave_stragglers()
        else:
            return False
        return None

    def _advance(self, generation: Suspended[None], reply: Reply | None) -> None:
        """Let the pipeline go on to its next request. If a stage raises, the generation starts afresh."""
        try:
            request = generation.send(reply)  # type: ignore[arg-type]
        except StopIteration:
            request = None
        except BaseException:
            if self.rewind:
                self.rewind.break_off()
            raise
        if request is None:
            self._generation_ended()
            return
        if self.rewind:
            self.rewind.note("request", request)
        if isinstance(request, Matches):
            assert self.matches is not None
            self._open(request.genes, self.matches)
        else:
            self._open(request, self.points)
        self.generation = generation

    def _advance_if_resolved(self) -> None:
        generation = self.generation
        if generation is not None and not self.ledger.unresolved:
            if self.evolution.population is None and not self.first_batch:
                self.first_batch = self._told_so_far()
            if self.watch and self.ledger.origin is self.points:
                genes, fitness = self.ledger.told()
                self.watch.note(genes, fitness["cost"])
            self.generation, reply = None, self.ledger.close()
            if self.rewind:
                self.rewind.note("reply", reply)
            self._advance(generation, reply)

    def _generation_ended(self) -> None:
        evolution, ledger, stops, best = self.evolution, self.ledger, self.stops, self.best
        population, self.first_batch = evolution.population, None
        assert population is not None
        if type(best) is Champion:
            best.crown(evolution.contenders(population))
        cost, evaluations = population._own()["cost"], ledger.spent - len(ledger.away)
        self.history.record(evolution.generations, evaluations, best.cost(), cost, evolution.setting.demes)
        stops.generation_ended(
            evolution.generations, evaluations, len(cost), best.progress(watched=self.limits.stagnation is not None)
        )
        if self.screen.cache and self.matches is None and self.screen.exhausted:
            stops.end("exhausted")
        self._announce()

    def _announce(self) -> None:
        if self.callback is not None and asks_to_stop(self.callback, self.result()):
            self.stops.end("callback")

    def _tell_plainly(self, trials: Any, values: Any) -> bool:
        """The short way for the commonest tells: a number for one trial, or an array for a whole request."""
        ledger, best = self.ledger, self.best
        points = ledger.origin is self.points
        if getattr(trials, "_origin", None) is not ledger.origin or (points and not self.reader.plain):
            return False
        if type(trials) is Trial and isinstance(values, _NUMBERS):
            cost = float(values) * self.frame.sign
            if cost != cost or not ledger.is_out(trials.id):
                return False
            if points and cost <= best.threshold:
                self._offer(ledger.genes[trials.id - ledger.first][None], {"cost": np.array([cost])}, [trials.id], None)
            ledger.file_number(trials.id, cost)
        elif type(trials) is Batch and type(values) is np.ndarray and values.dtype.char in "dlq":
            if values.shape != (ledger.out,) or not ledger.is_all(trials._ids):
                return False
            costs = values.astype(float)
            fitness = {"cost": costs if self.frame.sign > 0 else np.negative(costs, costs)}
            lowest = costs.item(costs.argmin())  # NaN, if there is one
            if lowest != lowest:
                return False
            if points and (lowest < best.threshold or best.threshold == math.inf):  # a tie is with an earlier trial
                self._offer(ledger.genes, fitness, trials._ids, None)
            ledger.file_all(fitness)
        else:
            return False
        self.stops.succeeded()
        return True

    def _tell(self, trials: Any, values: Any, x: Any) -> None:
        ledger, (ids, many) = self.ledger, self._ids_of(trials)
        if type(trials) is Batch and hasattr(values, "iloc"):
            check_order(values.index, ids)
        fitness, infos = self.reader.many(values, len(ids)) if many else self.reader.one(values)
        new = None if ledger.all_out(ids) else ledger.news(ids, fitness)
        awaited = ids[:1] if new is None else [ids[i] for i in new]
        if self.matches and any(ledger.origin_of(id) is self.matches for id in awaited):
            self.reader.accept_match(fitness)
            if x is not None:
                raise ValueError("The players of a match cannot be changed with x=.")
        moved = None if x is None else self._changed_points(x if many else [x], len(ids))
        if new is None:
            self._file(ids, fitness, infos, moved)
        elif new:
            self._file(awaited, fit.take(fitness, new), infos and [infos[i] for i in new], _rows(moved, new))

    def _ids_of(self, trials: Any) -> tuple[Sequence[int], bool]:
        """As `ids_of`. A trial that a copy of this run handed out must be the same point here."""
        for id, genome in genomes_from_elsewhere(trials, self.points, self.matches):
            if (own := self.ledger.genome_of(id)) is not None and not np.array_equal(own, genome):
                raise ValueError(f"Trial {id} comes from another run: here it is another point.")
        return ids_of(trials, self.settings.seed)

    def _offer(self, genes: Array, fitness: Fitness, ids: Sequence[float], infos: Sequence[Any] | None) -> None:
        self.best.offer(genes, fitness, ids, infos)
        if self.tally and self.rewind:
            self.rewind.note("sample", genes, fitness, ids, infos)

    def _file_late(self, ids: Sequence[int], fitness: Fitness, infos: list[Any] | None, moved: Array | None) -> None:
        """Results of trials that are in no open request: asynchronous, left behind, or given up."""
        for i, id in enumerate(ids):
            row, origin = fit.take(fitness, [i]), self.ledger.origin_of(id)
            genes = self.ledger.reclaim(id, row)[None]
            if origin is not self.points:
                continue
            genes = genes if moved is None else moved[[i]]
            self._offer(genes, row, [id], infos and [infos[i]])
            if self.steady is None:
                self._welcome(genes, row)
            elif self.steady.receive([id], fresh(self.frame, genes, row)):
                self._generation_ended()

    def _welcome(self, genes: Array, fitness: Fitness | None) -> None:
        self.evolution.welcome(genes, fitness)
        if self.rewind:
            self.rewind.note("welcome", genes, fitness)

    def _given_up(self) -> list[tuple[Array, Fitness]]:
        """End the open request with no pipeline to answer, and give the results that it had."""
        if not len(self.ledger.genes):
            return []
        told = [self.ledger.told()] if self.ledger.origin is self.points else []
        self.ledger.leave()
        self.ledger.close()
        return told

    def _changed_points(self, x: Any, n: int) -> Array:
        genes = self.frame.space._encode_all(points_of(x), exact=True)
        if len(genes) != n:
            raise ValueError(f"x must hold {n} points, one for each trial, not {len(genes)}.")
        return genes

    def _told_so_far(self) -> Population:
        """What stands for the population until the first is complete."""
        if self.ledger.origin is self.points and len(self.ledger.genes):
            return fresh(self.frame, *self.ledger.told())
        return fresh(self.frame, self.frame.space._encode_all([]))

    def _progress(self) -> float:
        return min(self.ledger.spent / (self.limits.horizon or DEFAULT_HORIZON), 1.0)


def _rows(genes: Array | None, *rows: Any) -> Array | None:
    return None if genes is None else genes[slice(*rows) if len(rows) > 1 else rows[0]]
