"""Answers that cost no evaluation: points that are known already, and points that fail a cheap constraint."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from evolang.engine.known import Known, gathered
from evolang.engine.settings import Settings
from evolang.language import fitness as fit
from evolang.language.evaluation import Reply, Request, Suspended
from evolang.language.fitness import Fitness
from evolang.language.stage_input import RunProperties
from evolang.language.task import Task
from evolang.spaces import Array
from evolang.spaces.values import unmasked

CheapConstraint = Callable[[Any], Any]


class Screen:
    """Stands between the pipeline and the ledger."""

    def __init__(self, task: Task, constraints: Sequence[CheapConstraint], *, cache: bool) -> None:
        self._space, self._objectives = task.space, task.objectives
        self.constraints, self.cache, self.known = constraints, cache, Known()
        self.exhaustible = True  # the run ends once every point is known

    def properties(self, settings: Settings) -> RunProperties:
        """Those of the run, by which its algorithm may turn the cache on."""

        def turn_on() -> None:
            self.cache = True

        return RunProperties(
            settings.planned, settings.noisy, on_cache=None if settings.noisy or settings.plays else turn_on
        )

    @property
    def active(self) -> bool:
        return bool(self.cache or self.constraints or self.known.count)

    @property
    def exhausted(self) -> bool:
        return self.cache and self.known.count >= self._space.size and self.exhaustible

    def know(self, genes: Array, fitness: Fitness) -> None:
        """Never ask for these points."""
        self.known.add(self._keys(genes), self.known.answers(Reply(fitness)))

    def _keys(self, genes: Array) -> list[bytes]:
        return self.known.shortened(self._space.hashes(genes))

    def violations(self, genes: Array) -> Array:
        """By how much each genome breaks the cheap constraints. False counts as 1."""
        totals = np.zeros(len(genes))
        for constraint in self.constraints:
            for row, point in enumerate(self._space._split(self._space.decode(genes))):
                given = constraint(point)
                if isinstance(given, bool | np.bool_):  # a first population may be drawn a hundred times
                    if not given:
                        totals[row] += 1
                    continue
                for answer in map(_verdict, given if isinstance(given, list | tuple) else [given]):
                    if answer.dtype.kind not in "biuf":
                        raise TypeError(f"A cheap constraint must return True, False or numbers, not {given!r}.")
                    totals[row] += (~answer if answer.dtype == bool else np.maximum(answer, 0)).sum()
        return np.where(np.isnan(totals), np.inf, totals)

    def admissible(self, genes: Array) -> Array:
        return self.violations(genes) == 0  # type: ignore[no-any-return]

    def answered(self, genes: Array, asking: Callable[[Array], Request] = np.asarray) -> Suspended[Reply]:
        """Answer a request, passing on only what must be evaluated."""
        keys = self._keys(genes)
        answers = self.known.find(keys)
        new = [row for row, answer in enumerate(answers) if answer is None]
        if self.cache and len(first := {keys[row]: row for row in reversed(new)}) < len(new):
            new, twins = sorted(first.values()), [(row, first[keys[row]]) for row in new]
        else:
            twins = []
        if self.constraints and new and (violations := self.violations(genes[new])).any():
            rows, broken = np.array(new), violations > 0
            nothing = fit.missing(int(broken.sum()), self._objectives, fit.NOT_A_NUMBER)
            self._file(Reply(nothing | {"violation": violations[broken]}), rows[broken].tolist(), keys, answers)
            new = rows[~broken].tolist()
        if new:
            reply = yield asking(genes if len(new) == len(keys) else genes.take(new, 0))
            self._file(reply, new, keys, answers)
            if self.cache and reply.genes is not None:
                self.know(reply.genes, reply.fitness)
            if len(new) == len(keys):
                return reply
        for row, twin in twins:
            answers[row] = answers[twin]
        return gathered(genes, answers)

    def _file(self, reply: Reply, rows: list[int], keys: list[bytes], answers: list[Any]) -> None:
        given = self.known.answers(reply)
        for row, answer in zip(rows, given, strict=True):
            answers[row] = answer
        if self.cache:
            self.known.add([keys[row] for row in rows], given, new=True)


def _verdict(answer: Any) -> Array:
    """What is masked does not pass."""
    masked_truth = hasattr(answer, "filled") and answer.dtype == bool
    return unmasked(answer.filled(False) if masked_truth else answer)
