"""Answers that cost no evaluation: points that are known already, and points that fail a cheap constraint."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from evolang.language import fitness as fit
from evolang.language.evaluation import Reply, Request, Suspended
from evolang.language.fitness import Fitness
from evolang.language.population import Frame
from evolang.spaces import Array

CheapConstraint = Callable[[Any], Any]


class Screen:
    """Stands between the pipeline and the ledger."""

    def __init__(self, frame: Frame, constraints: Sequence[CheapConstraint], *, cache: bool) -> None:
        self._space, self._objectives = frame.space, frame.objectives
        self.constraints, self.cache = constraints, cache
        self._known: dict[bytes, tuple[Reply, int]] = {}  # a point's answer is that row of that reply

    @property
    def active(self) -> bool:
        return bool(self.cache or self.constraints or self._known)

    @property
    def exhausted(self) -> bool:
        return self.cache and len(self._known) >= self._space.size

    def know(self, genes: Array, fitness: Fitness) -> None:
        """Never ask for these points."""
        self._known.update({key: (Reply(fitness), row) for row, key in enumerate(self._space.keys(genes))})

    def violations(self, genes: Array) -> Array:
        """By how much each genome breaks the cheap constraints. False counts as 1."""
        totals = np.zeros(len(genes))
        for constraint in self.constraints:
            for row, point in enumerate(self._space.split(self._space.decode(genes))):
                given = constraint(point)
                for answer in map(np.asarray, given if isinstance(given, list | tuple) else [given]):
                    if answer.dtype.kind not in "biuf":
                        raise TypeError(f"A cheap constraint must return True, False or numbers, not {given!r}.")
                    totals[row] += (~answer if answer.dtype == bool else np.maximum(answer, 0)).sum()
        return np.where(np.isnan(totals), np.inf, totals)

    def admissible(self, genes: Array) -> Array:
        return self.violations(genes) == 0  # type: ignore[no-any-return]

    def answered(self, genes: Array, asking: Callable[[Array], Request] = np.asarray) -> Suspended[Reply]:
        """Answer a request, passing on only what must be evaluated."""
        keys = self._space.keys(genes)
        answers = {row: self._known[key] for row, key in enumerate(keys) if key in self._known}
        new = [row for row in range(len(keys)) if row not in answers]
        if self.cache:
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
        return _gathered(genes, [answers.get(row) or self._known[key] for row, key in enumerate(keys)])

    def _file(self, reply: Reply, rows: Array, keys: list[bytes], answers: dict[int, tuple[Reply, int]]) -> None:
        for position, row in enumerate(rows.tolist()):
            answers[row] = reply, position
            if self.cache:
                self._known[keys[row]] = reply, position


def _gathered(genes: Array, answers: list[tuple[Reply, int]]) -> Reply:
    """One reply from rows of many."""
    groups: dict[int, tuple[Reply, list[int], list[int]]] = {}
    for row, (reply, position) in enumerate(answers):
        _, rows, positions = groups.setdefault(id(reply), (reply, [], []))
        rows.append(row)
        positions.append(position)
    fitness = fit.concatenate([fit.take(reply.fitness, positions) for reply, _, positions in groups.values()])
    order = np.concatenate([rows for _, rows, _ in groups.values()]).argsort()
    moved = None
    for reply, rows, positions in groups.values():
        if reply.genes is not None:
            moved = genes.copy() if moved is None else moved
            moved[rows] = reply.genes[positions]
    return Reply(fit.take(fitness, order), moved)
