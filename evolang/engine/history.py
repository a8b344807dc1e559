"""What is noted after each generation, for a run and for each of its populations."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from evolang.engine.best import NOTHING, Finding, finding_of
from evolang.language.context import Report
from evolang.language.population import Frame
from evolang.spaces import Array, read_only


class History:
    """A row for each generation. Rows are worked out in blocks, which costs far less than one at a time."""

    def __init__(self, frame: Frame) -> None:
        shape = () if frame.objectives == 1 else (frame.objectives,)
        columns = [("generation", int), ("evaluations", int), *((name, float, shape) for name in _VALUES)]
        self._sign, self._table, self._length = frame.sign, np.empty(0, columns), 0
        self._waiting: list[tuple[int, int, Any, Array]] = []
        self.demes: list[DemeHistory] = []

    def record(self, generation: int, evaluations: int, best: Any, cost: Array, demes: Sequence[Report]) -> None:
        self._waiting.append((generation, evaluations, best, cost))
        if len(self._waiting) * (len(cost) + 100) > 12_000:
            self._work_out()
        for i, report in enumerate(demes):
            if i == len(self.demes):
                self.demes.append(DemeHistory(report.population._frame))
            self.demes[i].note(generation, report)

    def table(self) -> Array:
        """A view of the table, which doubles as it fills so that no result needs a copy."""
        if self._waiting:
            self._work_out()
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
            spread = np.fmax.reduceat(cost, firsts) - np.fmin.reduceat(cost, firsts)
            mean = (np.add.reduceat(cost, firsts).T / sizes).T
            for row in np.isnan(mean).nonzero()[0]:  # leave NaN out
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
