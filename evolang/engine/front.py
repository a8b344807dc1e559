"""The keeper of a run's non-dominated points."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from evolang.engine.best import NOTHING, Best, Finding
from evolang.language import fitness as fit
from evolang.language.fitness import Fitness
from evolang.language.pareto import least_crowded, non_dominated
from evolang.spaces import Array, Space

FRONT_SIZE = 2000
_REMEMBERED = 20_000  # how many points that were thinned out still keep out those that they dominate
_BACKLOG = 2000  # how many results may wait: merging them in bulk is several times cheaper


class _Points(NamedTuple):
    genes: Array
    fitness: Fitness
    ids: Array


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

    def offer(self, genes: Array, fitness: Fitness, ids: Sequence[float], infos: Sequence[Any] | None) -> None:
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

    def members(self) -> tuple[Array, Fitness]:
        """In the order of their first objective."""
        genes, fitness, _ = self._merged()[0]
        order = np.lexsort(fitness["cost"].T[::-1])
        return genes[order], fit.take(fitness, order)

    def _merged(self) -> tuple[_Points, Array]:
        """The front and the ghosts, with the offers counted in."""
        if not self._offers:
            return self._kept, self._ghosts
        all_genes, all_fitness, all_ids = zip(self._kept, *self._offers, strict=True)
        fitness, ids = fit.concatenate(all_fitness), np.concatenate(all_ids)
        rows, ghosts = _least_violating(fitness), self._ghosts
        rows = rows[ids[rows].argsort(kind="stable")]
        if len(ghosts) and fit.criteria(fitness)[1][rows[0]] < fit.criteria(self._kept.fitness)[1][0]:
            ghosts = ghosts[:0]
        if len(rows):
            alive = non_dominated(np.concatenate([ghosts, fitness["cost"][rows]]))
            ghosts, rows = ghosts[alive[: len(ghosts)]], rows[alive[len(ghosts) :]]
        if len(rows) > FRONT_SIZE:
            cost = fitness["cost"][rows]
            stay = least_crowded(cost, FRONT_SIZE)
            ghosts, rows = np.concatenate([ghosts, np.delete(cost, stay, 0)])[-_REMEMBERED:], rows[stay]
        return _Points(np.concatenate(all_genes).take(rows, 0), fit.take(fitness, rows), ids[rows]), ghosts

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
        self._counted = len(self._offers)
        return self._ideal

    def progress(self, *, watched: bool) -> Any:
        return (self._merged()[0] if watched else self._kept).ids.max(initial=-1)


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
