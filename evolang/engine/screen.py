"""Answers that cost no evaluation: points that are known already, and points that fail a cheap constraint."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from evolang.engine.lookup import Lookup
from evolang.engine.settings import Settings
from evolang.language import fitness as fit
from evolang.language.evaluation import Reply, Request, Suspended
from evolang.language.fitness import Fitness
from evolang.language.stage_input import RunProperties
from evolang.language.task import Task
from evolang.spaces import Array
from evolang.spaces.values import unmasked

CheapConstraint = Callable[[Any], Any]
_Answer = tuple[dict[str, Any], Array | None]  # one row of fitness, and the genome that was run if it was another


_UNASKED = 100_000  # the most points that are kept where only the algorithm wants a cache


class Screen:
    """Stands between the pipeline and the ledger."""

    def __init__(self, task: Task, constraints: Sequence[CheapConstraint], *, cache: bool) -> None:
        self._space, self._objectives = task.space, task.objectives
        self.constraints, self._capacity = constraints, math.inf if cache else 0
        self.known: Lookup[_Answer] = Lookup()
        self.exhaustible = True  # the run ends once every point is known

    def properties(self, settings: Settings) -> RunProperties:
        """Those of the run, by which its algorithm may turn the cache on."""

        def turn_on() -> None:
            self._capacity = max(self._capacity, _UNASKED)

        return RunProperties(
            settings.planned, settings.noisy, on_cache=None if settings.noisy or settings.plays else turn_on
        )

    @property
    def cache(self) -> bool:
        return self.known.count < self._capacity

    @property
    def active(self) -> bool:
        return bool(self._capacity or self.constraints or self.known.count)

    @property
    def exhausted(self) -> bool:
        return self._capacity > self.known.count >= self._space.size and self.exhaustible

    def know(self, genes: Array, fitness: Fitness) -> None:
        """Never ask for these points."""
        for key, answer in zip(self._space.hashes(genes), _answers(Reply(fitness)), strict=True):
            self.known.put(key, answer)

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
        keys, cache = self._space.hashes(genes), self.cache
        answers = {row: answer for row, key in enumerate(keys) if (answer := self.known.get(key))}
        new = [row for row in range(len(keys)) if row not in answers]
        if cache:
            new = sorted({keys[row]: row for row in reversed(new)}.values())
        violations = self.violations(genes[new])
        rows = np.array(new, np.intp)
        rejected, asked = rows[violations > 0], rows[violations == 0]
        if len(rejected):
            nothing = fit.missing(len(rejected), self._objectives, fit.NOT_A_NUMBER)
            self._file(Reply(nothing | {"violation": violations[violations > 0]}), rejected, keys, answers)
        if len(asked):
            reply = yield asking(genes[asked])
            self._file(reply, asked, keys, answers)
            if self.cache and reply.genes is not None:
                self.know(reply.genes, reply.fitness)
            if len(asked) == len(genes):
                return reply
        first = {keys[row]: answer for row, answer in answers.items()}
        return _gathered(genes, [answers.get(row) or first[key] for row, key in enumerate(keys)])

    def _file(self, reply: Reply, rows: Array, keys: list[bytes], answers: dict[int, _Answer]) -> None:
        for row, answer in zip(rows.tolist(), _answers(reply), strict=True):
            answers[row] = answer
            if self.cache:
                self.known.put(keys[row], answer)


def _verdict(answer: Any) -> Array:
    """What is masked does not pass."""
    masked_truth = hasattr(answer, "filled") and answer.dtype == bool
    return unmasked(answer.filled(False) if masked_truth else answer)


def _answers(reply: Reply) -> list[_Answer]:
    rows = zip(*(column.tolist() for column in reply.fitness.values()), strict=True)
    told = [dict(zip(reply.fitness, row, strict=True)) for row in rows]
    return [(row, None if reply.genes is None else reply.genes[i]) for i, row in enumerate(told)]


def _gathered(genes: Array, answers: list[_Answer]) -> Reply:
    """One reply from single answers."""
    fitness = {}
    for name in {name: None for row, _ in answers for name in row}:
        rows = [i for i, (row, _) in enumerate(answers) if name in row]
        given = np.array([answers[i][0][name] for i in rows], np.int8 if name == "status" else float)
        fitness[name] = column = fit.absent(name, len(answers), given)
        column[rows] = given
    if all(genome is None for _, genome in answers):
        return Reply(fitness)
    return Reply(fitness, np.array([own if run is None else run for own, (_, run) in zip(genes, answers, strict=True)]))
