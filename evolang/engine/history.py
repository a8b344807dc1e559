"""What is noted after each generation, for a run and for each of its populations."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from evolang.engine.best import NOTHING, Finding, finding_of
from evolang.language.context import Report
from evolang.language.task import Task
from evolang.spaces import Array, read_only


class History:
    """A row for each generation. Rows are worked out in blocks, which costs far less than one at a time."""

    def __init__(self, task: Task) -> None:
        shape = () if task.objectives == 1 else (task.objectives,)
        columns = [("generation", int), ("evaluations", int), *((name, float, shape) for name in _VALUES)]
        self._sign, self._table, self._length = task.sign, np.empty(0, columns), 0
        self._waiting: list[tuple[int, int, Any, Array]] = []
        self.demes: list[DemeHistory] = []
        self._name, self._saved = "", 0
        self._earlier: Callable[[str], list[Any]] | None = None

    @classmethod
    def stored(cls, task: Task, demes: Sequence[Report], rows: Callable[[str], list[Any]], name: str = "") -> Self:
        """A history whose earlier rows are read from a file when they are first wanted."""
        history = cls(task)
        history._name, history._earlier = name, rows
        for i, report in enumerate(demes):
            history.demes.append(DemeHistory.stored(report.population._task, report.demes, rows, f"{name}/{i}"))
            history.demes[-1].report = report
        return history

    def unsaved(self) -> list[tuple[str, int, int, bytes]]:
        """The rows since the last call, with those of the demes, as the file holds them."""
        if self._waiting:
            self._work_out()
        rows, self._saved = self._table[self._saved : self._length], self._length
        own = [
            (self._name, int(row[0]), int(row[1]), np.array([row[k] for k in _VALUES], "<f8").tobytes()) for row in rows
        ]
        return own + [row for deme in self.demes for row in deme.unsaved()]

    def _read_earlier(self, rows: Callable[[str], list[Any]]) -> None:
        later = self._table[: self._length]
        stored = [row for row in rows(self._name) if not len(later) or row[0] < later["generation"][0]]
        earlier = np.empty(len(stored), self._table.dtype)
        if stored:
            earlier["generation"], earlier["evaluations"], summaries = zip(*stored, strict=True)
            values = np.frombuffer(b"".join(summaries), "<f8").reshape(len(stored), 3, *earlier["best"].shape[1:])
            earlier["best"], earlier["mean"], earlier["spread"] = values.swapaxes(0, 1)
        self._table, self._earlier = np.concatenate([earlier, later]), None
        self._length, self._saved = len(self._table), self._saved + len(earlier)

    def record(self, generation: int, evaluations: int, best: Any, cost: Array, demes: Sequence[Report]) -> None:
        self._waiting.append((generation, evaluations, best, cost))
        if len(self._waiting) * (len(cost) + 100) > 40_000:
            self._work_out()
        for i, report in enumerate(demes) if demes else ():
            if i == len(self.demes):
                self.demes.append(DemeHistory(report.population._task))
                self.demes[i]._name, self.demes[i]._earlier = f"{self._name}/{i}", self._earlier
            self.demes[i].note(generation, report)

    def table(self) -> Array:
        """A view of the table, which doubles as it fills so that no result needs a copy."""
        if self._waiting:
            self._work_out()
        if self._earlier is not None:
            self._read_earlier(self._earlier)
        return read_only(self._table[: self._length])

    def _work_out(self) -> None:
        (generations, evaluations, best, costs), self._waiting = zip(*self._waiting, strict=True), []
        start, stop = self._length, self._length + len(costs)
        if stop > len(self._table):
            self._table, old = np.empty(2 * stop, self._table.dtype), self._table
            self._table[:start] = old[:start]
        sizes = np.array([len(cost) for cost in costs])
        cost, firsts = np.concatenate(costs), sizes.cumsum() - sizes
        with np.errstate(invalid="ignore", over="ignore"):
            spread = np.maximum.reduceat(cost, firsts) - np.minimum.reduceat(cost, firsts)
            mean = (np.add.reduceat(cost, firsts).T / sizes).T
            for row in np.isnan(mean).nonzero()[0]:  # leave NaN out, which takes longer
                spread[row] = np.fmax.reduce(costs[row]) - np.fmin.reduce(costs[row])
                mean[row] = np.nansum(costs[row], axis=0) / np.count_nonzero(~np.isnan(costs[row]), axis=0)
        rows, self._length = self._table[start:stop], stop
        rows["generation"], rows["evaluations"], rows["spread"] = generations, evaluations, spread
        rows["best"], rows["mean"] = np.multiply(best, self._sign), mean * self._sign


_VALUES = ("best", "mean", "spread")


class DemeHistory(History):
    """The history of an island, a side or a species, with its last report."""

    report: Report

    def note(self, generation: int, report: Report) -> None:
        self.report, cost = report, report.population._own()["cost"]
        best = np.fmin.reduce(cost if cost.ndim > 1 else report.best._own()["cost"], initial=math.nan)
        self.record(generation, report.evaluations, best, cost, report.demes)

    def finding(self) -> Finding:
        return finding_of(self.report.best) if self.report.best else NOTHING
