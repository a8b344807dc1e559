"""The books on trials: which are waiting, which are out, and what was told for each."""

import warnings
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from evolang.engine.lookup import Lookup
from evolang.engine.trials import Origin
from evolang.language import fitness as fit
from evolang.language.evaluation import Reply
from evolang.language.fitness import Fitness
from evolang.spaces import Array

OUTSIDE = "outside"  # the kind of a trial that was asked in an earlier space, and lies outside the present one
_OPEN, _TOLD, _GIVEN_UP = range(3)
_COMPARED = ("cost", "inequalities", "equalities", "scores", "measures")
_NO_GENES: Array = np.empty((0, 0))
_ONE_TOLD = bytearray([_TOLD])
_BATCH_WEIGHT = 50  # what remembering a batch costs beside its rows, in rows


class DetachedTrial(NamedTuple):
    """A trial that is in no open request."""

    genome: Array
    kind: str = "point"
    failures: int = 0


class Ledger:
    """Holds one request at a time. Results are filed by id, so the order in which they come leaves no trace."""

    def __init__(self, origins: Mapping[str, Origin], objectives: int) -> None:
        self._objectives = objectives
        self.origin = next(iter(origins.values()))  # of the open request
        self.retries = 0
        self.retries_detached = False  # whether a trial outside the request is offered again too
        self.memory = 50_000  # how many past results are kept to check a repeated tell against
        self.recall: Callable[[int], Fitness | None] | None = None  # finds older ones
        self.abandoned: Lookup[tuple[Array, str]] = Lookup()  # given up, though their results may yet come
        self.restore({"first": 0, "spent": 0, "away": {}, "resting": {}})

    def saved(self) -> dict[str, Any]:
        """Between requests."""
        return {"first": self.first, "spent": self.spent, "away": self.away, "resting": self.resting}

    def restore(self, saved: dict[str, Any]) -> None:
        self.first: int = saved["first"]  # the id of the request's first row
        self.spent: int = saved["spent"]  # hand-outs, retries included
        # Outside the request: those that are out (asynchronous, or left behind), and those to be offered again.
        self.away = {id: DetachedTrial(*trial) for id, trial in saved["away"].items()}
        self.resting = {id: DetachedTrial(*trial) for id, trial in saved["resting"].items()}
        self.out = 0  # of the request: handed out, and neither told nor failed
        self.unresolved = 0
        self.genes = _NO_GENES
        self._states = bytearray()
        self._next = 0  # the first row that has never been handed out
        self._again: list[int] = []  # rows that failed and will be offered again
        self._failures: dict[int, int] = {}
        self._fitness: Fitness = {}
        self._moved: Array | None = None
        self._past: deque[tuple[int, Fitness]] = deque()
        self._past_weight = 0

    def open(self, genes: Array, origin: Origin) -> None:
        self.first, self._next = self.first + self._next, 0  # an interrupt may have left the last request open
        n = len(genes)
        self.genes, self.origin, self._states, self._fitness, self.unresolved = genes, origin, bytearray(n), {}, n
        self._failures, self._again, self._moved = {}, [], None

    def recount(self) -> None:
        """Make the counts agree with the rows again, after an interrupt in the middle of some bookkeeping."""
        self.unresolved, self.out = self._states.count(_OPEN), len(self._rows_out())

    def close(self) -> Reply:
        """The answer to a request that is resolved."""
        reply = Reply(self._fitness, self._moved)
        if self.memory:
            self._remember(self.first, self._fitness)
        for row in self._failures:
            if self._states[row] == _GIVEN_UP and self.first + row not in self.away:
                self.abandon(self.first + row, self.genes[row].copy(), self.origin.kind)
        self.first, self.genes, self._states, self._next = self.first + self._next, _NO_GENES, bytearray(), 0
        return reply

    def abandon(self, id: int, genome: Array, kind: str) -> None:
        self.abandoned.put(_key(id), (genome, kind))

    def leave(self) -> None:
        """Resolve the request without the results that it lacks. Points that are out stay out."""
        if self.origin.kind == "point":
            self.away.update({self.first + row: DetachedTrial(self.genes[row].copy()) for row in self._rows_out()})
        rows = [row for row, state in enumerate(self._states) if state == _OPEN]
        self._write(rows, fit.missing(len(rows), self._objectives, fit.FAILED))
        self._failures.update({row: 1 for row in rows if row < self._next})
        self._states = self._states.replace(bytes([_OPEN]), bytes([_GIVEN_UP]))
        self._again, self.out, self.unresolved = [], 0, 0

    def send_away(self, again: int, genes: Array) -> tuple[Sequence[int], Array]:
        """Hand out some trials that failed and these new ones, outside any request."""
        trials = {id: self.resting.pop(id) for id in list(self.resting)[:again]}
        trials |= {self.first + row: DetachedTrial(genome.copy()) for row, genome in enumerate(genes)}
        self.away |= trials
        self.first, self.spent = self.first + len(genes), self.spent + len(trials)
        return list(trials), np.array([trial.genome for trial in trials.values()]) if trials else genes

    def hand_out(self, limit: float) -> tuple[Sequence[int], Array]:
        """Up to `limit` ids and their genomes: new trials first, then those that failed."""
        start = self._next
        self._next = stop = len(self._states) if start + limit >= len(self._states) else start + int(limit)
        ids: Sequence[int] = range(self.first + start, self.first + stop)
        genes = self.genes if len(ids) == len(self._states) else self.genes[start:stop]
        if self._again and len(ids) < limit:
            again = self._again[: int(min(limit - len(ids), len(self._again)))]
            del self._again[: len(again)]
            rows = [*range(start, stop), *again]
            ids, genes = [self.first + row for row in rows], self.genes[rows]
        self.spent += len(ids)
        self.out += len(ids)
        return ids, genes

    def pending(self) -> tuple[Sequence[int], Array]:
        rows = self._rows_out() if self.origin.kind == "point" or not self.away else []
        genomes = [*(trial.genome for trial in self.away.values()), *self.genes[rows]]
        return [*self.away, *(self.first + row for row in rows)], np.array(genomes)

    def _rows_out(self) -> list[int]:
        again = set(self._again)
        return [row for row in range(self._next) if self._states[row] == _OPEN and row not in again]

    def told(self) -> tuple[Array, Array, Fitness]:
        """The ids, genomes and fitness that the open request has so far."""
        rows = np.frombuffer(self._states, np.uint8) == _TOLD
        fitness = fit.take(self._fitness, rows) if _TOLD in self._states else fit.missing(0, self._objectives, fit.OK)
        genes = self.genes if self._moved is None else self._moved.copy()
        return self.first + rows.nonzero()[0], genes if rows.all() else genes[rows], fitness

    def told_points(self) -> tuple[Array, Fitness] | None:
        """Those genomes and that fitness, if there is an open request and it is for points."""
        return self.told()[1:] if self.origin.kind == "point" and len(self.genes) else None

    def all_out(self, ids: Sequence[int]) -> slice | None:
        """The rows of a range of ids if all are out: the common case, which needs no look at each."""
        if type(ids) is range and ids.step == 1 and not self._failures:
            start, stop = ids.start - self.first, ids.stop - self.first
            if 0 <= start < stop <= self._next and self._states.count(_OPEN, start, stop) == len(ids):
                return slice(start, stop)
        return None

    def is_all(self, ids: Sequence[int]) -> bool:
        """Whether these ids are the whole request, and all of it is out."""
        return 0 < self.out == len(self._states) and ids == range(self.first, self.first + self.out)

    def file_all(self, fitness: Fitness) -> None:
        self._fitness, self._states = fitness, _ONE_TOLD * self.out
        self.out = self.unresolved = 0

    def is_out(self, id: int) -> bool:
        """Whether a trial is out, where no failure complicates the answer."""
        return not self._failures and 0 <= id - self.first < self._next and not self._states[id - self.first]

    def file_number(self, id: int, cost: float) -> None:
        if not self._fitness:
            self._fitness["cost"] = np.empty(len(self._states))
        self._fitness["cost"][id - self.first], self._states[id - self.first] = cost, _TOLD
        self.out -= 1
        self.unresolved -= 1

    def file(self, rows: slice | list[int], fitness: Fitness, moved: Array | None) -> None:
        """File results for rows of the open request that have none."""
        self._write(rows, fitness)
        if moved is not None:
            self._moved = self.genes.copy() if self._moved is None else self._moved
            self._moved[rows] = moved
        if isinstance(rows, slice):
            n = rows.stop - rows.start
            self._states[rows] = _ONE_TOLD * n
            self.out -= n
            self.unresolved -= n
        else:
            for row in rows:
                if row in self._again:
                    self._again.remove(row)
                    self.unresolved -= 1
                elif self._states[row] == _OPEN:
                    self.out -= 1
                    self.unresolved -= 1
                self._states[row] = _TOLD
                self.away.pop(self.first + row, None)

    def _write(self, rows: Any, fitness: Fitness) -> None:
        if not self._fitness and type(rows) is slice and len(fitness["cost"]) == len(self._states):
            self._fitness = dict(fitness)  # nothing more is written into these columns
            return
        if "status" in self._fitness:
            self._fitness["status"][rows] = fit.OK
        for name, column in fitness.items():
            if name not in self._fitness:
                self._fitness[name] = fit.absent(name, len(self._states), column)
            self._fitness[name][rows] = column

    def fail(self, id: int) -> bool:
        """Note a failure, if the trial is out."""
        if trial := self.away.pop(id, None):
            if self.retries_detached and trial.failures < self.retries:
                self.resting[id] = trial._replace(failures=trial.failures + 1)
            else:
                self.abandon(id, trial.genome, trial.kind)
            return True
        row = id - self.first
        if row < 0 or self._states[row] != _OPEN or row in self._again:
            return False
        self.out -= 1
        count = self._failures[row] = self._failures.get(row, 0) + 1
        if count <= self.retries:
            self._again.append(row)
        else:
            self._write([row], fit.missing(1, self._objectives, fit.FAILED))
            self._states[row] = _GIVEN_UP
            self.unresolved -= 1
        return True

    def require_known(self, ids: Sequence[int]) -> None:
        for id in ids:
            if not 0 <= id < self.first + self._next:
                raise ValueError(f"Trial {id} is unknown: this run has not handed it out.")

    def news(self, ids: Sequence[int], fitness: Fitness) -> list[int]:
        """The positions of what a tell adds, in the order of the ids. It raises if the tell contradicts."""
        self.require_known(ids)
        positions: dict[int, int] = {}
        for position, id in sorted(enumerate(ids), key=lambda pair: pair[1]):
            if id in positions:
                earlier: Fitness | None = fit.take(fitness, positions[id])
            elif self._states[id - self.first] != _TOLD if id >= self.first else self._detached(id):
                positions[id] = position
                continue
            else:
                earlier = self._recall(id)
            if earlier is None:
                warnings.warn(f"Trial {id} was told long ago, and keeps that value.", stacklevel=5)
            elif not _equal(earlier, fit.take(fitness, position)):
                raise ValueError(f"Trial {id} was already told, with another value.")
        return list(positions.values())

    def kinds_of(self, ids: Sequence[int]) -> list[str]:
        """Of trials that await their results, in the order of their ids. Matches come first."""
        if not ids or ids[0] >= self.first:
            return [self.origin.kind] if ids else []
        trials = (self._detached(id) if id < self.first else None for id in ids)
        return sorted({trial.kind if trial else self.origin.kind for trial in trials})

    def genome_of(self, id: int) -> Array | None:
        """Of a trial that is in the open request or awaits its result."""
        if id >= self.first:
            return self.genes[id - self.first] if id - self.first < self._next else None
        return trial.genome if (trial := self._detached(id)) else None

    def reclaim(self, id: int, fitness: Fitness) -> DetachedTrial:
        """A trial outside the request, whose result has come."""
        trial = self._detached(id)
        assert trial is not None
        if self.memory:
            self._remember(id, fitness)
        if not (self.away.pop(id, None) or self.resting.pop(id, None)):
            self.abandoned.put(_key(id), None)
        return trial

    def _detached(self, id: int) -> DetachedTrial | None:
        if trial := self.away.get(id) or self.resting.get(id):
            return trial
        given_up = self.abandoned.get(_key(id))
        return given_up and DetachedTrial(*given_up)

    def _remember(self, first: int, fitness: Fitness) -> None:
        self._past.appendleft((first, {name: fitness[name] for name in _COMPARED if name in fitness}))
        self._past_weight += len(fitness["cost"]) + _BATCH_WEIGHT
        while self._past_weight > self.memory and len(self._past) > 2:
            self._past_weight -= len(self._past.pop()[1]["cost"]) + _BATCH_WEIGHT

    def _recall(self, id: int) -> Fitness | None:
        if id >= self.first:
            return fit.take(self._fitness, id - self.first)
        for first, fitness in self._past:
            if first <= id < first + len(fitness["cost"]):
                return fit.take(fitness, id - first)
        return self.recall(id) if self.recall else None


def _key(id: int) -> bytes:
    return str(id).encode()


def _equal(a: Fitness, b: Fitness) -> bool:
    return all(np.array_equal(a[name], b[name], equal_nan=True) for name in _COMPARED if name in a and name in b)
