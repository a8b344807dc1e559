"""Keepers of the best that was told. They see every result, whatever the pipeline makes of it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from evolang.language import fitness as fit
from evolang.language.fitness import Fitness
from evolang.language.population import Population
from evolang.spaces import Array, Space

FRONT_SIZE = 2000


class Finding(NamedTuple):
    """The best point. Findings compare in the default order, and the earlier trial wins a tie."""

    status: int
    violation: float
    cost: float  # infinite if it is NaN
    order: float
    genes: Array | None = None
    info: Any = None
    samples: int = 1


NOTHING = Finding(fit.FAILED, math.inf, math.inf, math.inf, samples=0)


def finding_of(pop: Population) -> Finding:
    """The best member, as selection sees it."""
    keeper = Best()
    keeper.offer(pop._inside(), pop._judged(), range(len(pop)), None)
    return keeper.finding()


class Best:
    """Keeps the one best point."""

    def __init__(self) -> None:
        self._finding = NOTHING
        self.threshold = math.inf  # a feasible number with a higher cost need not be offered
        self.attained = math.nan  # the feasible cost that a target is compared with

    def offer(self, genes: Array, fitness: Fitness, ids: Sequence[float], infos: Sequence[Any] | None) -> None:
        """Consider some results, which come in the order of their ids."""
        if fit.plain(fitness):
            i = int(fitness["cost"].argmin())
            key = (fit.OK, 0.0, fitness["cost"].item(i), ids[i])
        else:
            status, violation, cost = fit.criteria(fitness)
            i = int(np.lexsort((cost, violation, status))[0])
            key = (status.item(i), violation.item(i), cost.item(i), ids[i])
        if key < self._finding[:4]:
            self._keep(Finding(*key, genes[i].copy(), infos and infos[i]))

    def _keep(self, finding: Finding) -> None:
        feasible = finding[:2] == (fit.OK, 0)
        self._finding = finding
        self.threshold, self.attained = (finding.cost, finding.cost) if feasible else (math.inf, math.nan)

    def saved(self) -> dict[str, Any]:
        return self._finding._asdict()

    def restore(self, saved: dict[str, Any]) -> None:
        self._keep(Finding(**saved))

    def finding(self) -> Finding:
        return self._finding

    def cost(self) -> Any:
        """The best cost, for the history."""
        finding = self.finding()
        return finding.cost if finding.status == fit.OK else math.nan

    def progress(self) -> Any:
        """Something that changes when the best does."""
        return self.finding()[:3]


class Champion(Best):
    """For a game without an external fitness. No score is absolute, so it keeps the latest generation's best."""

    def __init__(self) -> None:
        super().__init__()
        self.threshold = -math.inf

    def offer(self, genes: Array, fitness: Fitness, ids: Sequence[float], infos: Sequence[Any] | None) -> None:
        pass

    def restore(self, saved: dict[str, Any]) -> None:
        self._finding = Finding(**saved)

    def crown(self, pop: Population) -> None:
        self._finding = finding_of(pop)


class Front(Best):
    """Keeps the non-dominated points: the feasible ones, or else those that violate least."""

    def __init__(self, space: Space, objectives: int) -> None:
        super().__init__()
        self._genes = space.encode_all([])
        self._fitness: Fitness = {"cost": np.empty((0, objectives))}
        self._ids: Array = np.empty(0)
        self._offers: list[tuple[Array, Fitness, Sequence[float]]] = []

    def offer(self, genes: Array, fitness: Fitness, ids: Sequence[float], infos: Sequence[Any] | None) -> None:
        self._offers.append((genes, fitness, ids))

    def saved(self) -> dict[str, Any]:
        offers = [(genes, fitness, list(ids)) for genes, fitness, ids in self._offers]
        return {"genes": self._genes, "fitness": self._fitness, "ids": self._ids, "offers": offers}

    def restore(self, saved: dict[str, Any]) -> None:
        self._genes, self._fitness, self._ids, self._offers = (saved[k] for k in ("genes", "fitness", "ids", "offers"))

    def members(self, *, settle: bool = False) -> tuple[Array, Fitness]:
        """The front. It is thinned for good only with `settle`, so that looking at it changes nothing."""
        if not self._offers:
            return self._genes, self._fitness
        all_genes, all_fitness, all_ids = zip((self._genes, self._fitness, self._ids), *self._offers, strict=True)
        fitness, ids = fit.concatenate(all_fitness), np.concatenate(all_ids)
        rows = non_dominated(fitness, ids.argsort(kind="stable"))
        genes, fitness = np.concatenate(all_genes)[rows], fit.take(fitness, rows)
        if settle:
            self._genes, self._fitness, self._ids, self._offers = genes, fitness, ids[rows], []
        return genes, fitness

    def finding(self) -> Finding:
        return front_finding(self.members()[1])

    def cost(self) -> Any:
        cost = self.members(settle=True)[1]["cost"]
        return cost.min(axis=0) if len(cost) else np.full(cost.shape[1], np.nan)

    def progress(self) -> Any:
        return self._ids.max(initial=-1)


def front_finding(front: Fitness) -> Finding:
    """All that a front has in common with a best point: whether it is feasible."""
    violation = fit.criteria(front)[1]
    return Finding(fit.OK, float(violation[0]), math.nan, 0) if len(violation) else NOTHING


def non_dominated(fitness: Fitness, order: Array) -> Array:
    import moocore

    status, violation, cost = fit.criteria(fitness)
    rows = order[status[order] == fit.OK]
    if not len(rows):
        return order[:0]
    rows = rows[violation[rows] == violation[rows].min()]
    distinct = np.unique(cost[rows], axis=0, return_index=True)[1]  # sorted; the earliest of equals
    rows = rows[distinct]
    finite = cost[rows].clip(-1e300, 1e300)
    kept = moocore.is_nondominated(finite)
    rows, finite = rows[kept], finite[kept]
    if len(rows) > FRONT_SIZE:
        rows = rows[np.sort((-_crowding(finite)).argsort(kind="stable")[:FRONT_SIZE])]
    return np.asarray(rows)


def _crowding(cost: Array) -> Array:
    """NSGA-II's crowding distance."""
    distance = np.zeros(len(cost))
    for column in cost.T:
        order = column.argsort(kind="stable")
        distance[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / (np.ptp(column) or 1.0)
        distance[order[[0, -1]]] = np.inf
    return distance
