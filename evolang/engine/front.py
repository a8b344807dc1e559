"""The keeper of a run's non-dominated points."""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from evolang.engine.best import NOTHING, Best, Finding
from evolang.engine.detaching import detached
from evolang.engine.picking import Pick, picked_row
from evolang.language import fitness as fit
from evolang.language.aliases import alias
from evolang.language.fitness import Fitness
from evolang.language.ordering import ordinal
from evolang.language.population import Population, fresh
from evolang.language.task import Task
from evolang.operators.pareto import copies, least_crowded
from evolang.spaces import Array, Space, read_only

FRONT_SIZE = 2000
_REMEMBERED = 20_000  # how many points that were thinned out still keep out those that they dominate
_SPARE_INFOS = 100  # how many infos of dominated points may pile up
_BACKLOG = 2000  # how many results may wait: merging them in bulk is several times cheaper


class _Points(NamedTuple):
    genes: Array
    fitness: Fitness
    ids: Array


class FrontPopulation(Population):
    """A front, which also knows the trial that each of its points came from."""

    __slots__ = ("_ids", "_infos")
    _ids: Array
    _infos: list[Any]
    ids: Array = alias("_ids", "Each point's trial. Points that were added with their values count down from −1.")

    @classmethod
    def _of(cls, pop: Population, ids: Array, infos: list[Any]) -> "FrontPopulation":
        front = cls.__new__(cls)
        front._set(pop._task, pop._genes, pop._own(), pop._bounds)
        front._ids, front._infos, front._slots = read_only(ids), infos, pop._slots
        return front

    @property
    def info(self) -> list[Any]:
        """The `info` that was told with each point, or None."""
        return list(self._infos)

    def take(self, rows: Any) -> "FrontPopulation":
        rows = np.arange(len(self))[rows].reshape(-1)
        return self._of(super().take(rows), self._ids[rows], [self._infos[row] for row in rows])

    def pick(
        self, weights: Sequence[float] | Array | None = None, *, limits: Sequence[float | None] | Array | None = None
    ) -> Pick:
        """One point, with its `x`, `f`, `id` and `info`.

        `limits` has the worst acceptable value of each objective, or None. Of the points within them it takes the
        best sum under `weights`, with each objective scaled to the whole front's range, or without weights their knee.
        """
        row = picked_row(self.f, self._task.sign, self._ids, weights, limits)
        if (violation := self.violation[row]) > 0:
            message = f"No trial met the constraints. The point that was picked breaks them by {violation:.4g}."
            warnings.warn(message, UserWarning, stacklevel=2)
        return Pick(self.space.point(self.genes[row]), self.f[row], int(self._ids[row]), self._infos[row])


class Front(Best):
    """Keeps the non-dominated points: the feasible ones, or else those that violate least.

    It is thinned for good only at the end of a generation, so that neither looking nor the order of tells matters.
    """

    def __init__(self, space: Space, objectives: int) -> None:
        super().__init__()
        self._ghosts: Array = np.empty((0, objectives))  # the costs of those that were thinned out
        self._kept = _Points(space._encode_all([]), {"cost": self._ghosts}, np.empty(0))
        self._offers: list[_Points] = []
        self._counted = 0  # how many of the offers `_ideal` has seen
        self._ideal: Array = np.full(objectives, np.nan)
        self._infos: dict[float, Any] = {}
        self._room = _SPARE_INFOS
        self.recall: Callable[[int], Any] | None = None  # finds a trial's info in a run file

    def offer(self, genes: Array, fitness: Fitness, ids: Sequence[float], infos: Sequence[Any] | None) -> None:
        if infos:
            self._infos.update(zip(ids, map(detached, infos), strict=True))
        self._offers.append(
            _Points(genes, fitness, np.arange(ids.start, ids.stop, ids.step) if type(ids) is range else np.array(ids))
        )

    def saved(self) -> dict[str, Any]:
        return {"kept": self._kept, "offers": self._offers, "ghosts": self._ghosts}

    def restore(self, saved: dict[str, Any]) -> None:
        self._kept, self._offers = _Points(*saved["kept"]), [_Points(*offer) for offer in saved["offers"]]
        self._ghosts, self._counted = saved["ghosts"], 0
        self._ideal = np.full(self._ghosts.shape[1], np.nan)
        self._count(self._kept.fitness)

    def members(self, task: Task) -> FrontPopulation:
        """In the order of their first objective."""
        genes, fitness, orders = self._merged()[0]
        rows = np.lexsort(fitness["cost"].T[::-1])
        orders = orders[rows].tolist()
        if self.recall is not None:
            self._infos |= {order: self.recall(trial_id(order)) for order in orders if order not in self._infos}
        ids, infos = np.array(list(map(trial_id, orders)), np.int64), list(map(self._infos.get, orders))
        return FrontPopulation._of(fresh(task, genes[rows], fit.take(fitness, rows)), ids, infos)

    def _contenders(self) -> tuple[_Points, Array, Array]:
        """All the points that are held, the rows of those that nothing dominates, and such ghosts."""
        all_genes, all_fitness, all_ids = zip(self._kept, *self._offers, strict=True)
        fitness, ids = fit.concatenate(all_fitness), np.concatenate(all_ids)
        rows, ghosts = _least_violating(fitness), self._ghosts
        rows = rows[ids[rows].argsort(kind="stable")]
        if len(ghosts) and fit.criteria(fitness)[1][rows[0]] < fit.criteria(self._kept.fitness)[1][0]:
            ghosts = ghosts[:0]
        if len(rows):
            alive = non_dominated(np.concatenate([ghosts, fitness["cost"][rows]]))
            ghosts, rows = ghosts[alive[: len(ghosts)]], rows[alive[len(ghosts) :]]
        return _Points(np.concatenate(all_genes), fitness, ids), rows, ghosts

    def _merged(self) -> tuple[_Points, Array]:
        """The front and the ghosts, with the offers counted in."""
        if not self._offers:
            return self._kept, self._ghosts
        (genes, fitness, ids), rows, ghosts = self._contenders()
        if len(rows) > FRONT_SIZE:
            cost = fitness["cost"][rows]
            stay = least_crowded(cost, FRONT_SIZE)
            ghosts, rows = np.concatenate([ghosts, np.delete(cost, stay, 0)])[-_REMEMBERED:], rows[stay]
        return _Points(genes.take(rows, 0), fit.take(fitness, rows), ids[rows]), ghosts

    def _count(self, fitness: Fitness) -> None:
        cost = fitness["cost"]
        if not fit.plain(fitness):
            status, violation, _ = fit.criteria(fitness)
            cost = cost[(status == fit.OK) & (violation == 0)]
        if len(cost):
            self._ideal = np.fmin(self._ideal, np.ascontiguousarray(cost.T).min(axis=1))

    def finding(self) -> Finding:
        return front_finding(self._merged()[0].fitness)

    def cost(self) -> Any:
        """The best feasible cost of each objective. This is asked at the end of each generation."""
        for offer in self._offers[self._counted :]:
            self._count(offer.fitness)
        if sum([len(offer.ids) for offer in self._offers]) >= _BACKLOG:
            (self._kept, self._ghosts), self._offers = self._merged(), []
        if len(self._infos) > self._room:
            points, rows, _ = self._contenders()
            self._infos = {id: self._infos[id] for id in points.ids[rows].tolist() if id in self._infos}
            self._room = 2 * len(self._infos) + _SPARE_INFOS
        self._counted = len(self._offers)
        return self._ideal

    def progress(self, *, watched: bool) -> Any:
        ids = (self._merged()[0] if watched else self._kept).ids
        return ids[ids.argmax()] if len(ids) else -1


def trial_id(order: float) -> int:
    """The kth added point is ordered 1 / (1 + k) before the next trial, and its id is −k."""
    gap = math.ceil(order) - order
    return 1 - round(1 / gap) if gap else int(order)


def front_finding(front: Fitness) -> Finding:
    """All that a front has in common with a best point: whether it is feasible."""
    violation = fit.criteria(front)[1]
    return Finding(fit.OK, float(violation[0]), math.nan, 0) if len(violation) else NOTHING


def _least_violating(fitness: Fitness) -> Array:
    status, violation, _ = fit.criteria(fitness)
    valued = status == fit.OK
    return np.flatnonzero(valued & (violation == violation[valued].min(initial=math.inf)))


def front_rows(fitness: Fitness) -> Array:
    """The front of one population, in the order of its first objective."""
    rows = _least_violating(fitness)
    rows = rows[non_dominated(fitness["cost"][rows])] if len(rows) else rows
    return rows[np.lexsort(fitness["cost"][rows].T[::-1])]


def non_dominated(cost: Array) -> Array:
    """A mask of the rows that none dominates, with only the first of equal rows."""
    import moocore

    order, kept = cost[:, 0].argsort(), np.zeros(len(cost), bool)
    if cost.shape[1] == 2:  # one pass rules out nearly all that are dominated
        second = cost[order, 1]
        order = order[second <= np.minimum.accumulate(second)]
    kept[order] = moocore.is_nondominated(ordinal(cost.take(order, 0)), keep_weakly=True)
    rows = kept.nonzero()[0]
    kept[rows[copies(cost[rows]) > 0]] = False
    return kept
