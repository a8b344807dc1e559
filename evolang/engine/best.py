"""Keepers of the best that was told. They see every result, whatever the pipeline makes of it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from evolang.engine.detaching import detached
from evolang.language import fitness as fit
from evolang.language.fitness import Fitness
from evolang.language.population import Population
from evolang.language.task import Task
from evolang.spaces import Array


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
    keeper.offer(pop.inside, pop._judged(), range(len(pop)), None)
    return keeper.finding()


class Best:
    """Keeps the one best point."""

    relative = False  # its value holds only against those that it met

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
            if self.threshold < math.inf and not np.count_nonzero(fitness["cost"] <= self.threshold):
                return
            status, violation, cost = fit.criteria(fitness)
            i = int(np.lexsort((cost, violation, status))[0])
            key = (status.item(i), violation.item(i), cost.item(i), ids[i])
        if key < self._finding[:4]:
            self._keep(Finding(*key, genes[i].copy(), infos and detached(infos[i])))

    def _keep(self, finding: Finding) -> None:
        feasible = finding[:2] == (fit.OK, 0)
        self._finding = finding
        self.threshold, self.attained = (finding.cost, finding.cost) if feasible else (math.inf, math.nan)

    def generation_ended(self, population: Population, finalists: Population | None) -> None:
        pass

    def members(self, task: Task) -> Any:
        """The front, if it keeps one."""

    def saved(self) -> dict[str, Any]:
        return self._finding._asdict()

    def restore(self, saved: dict[str, Any]) -> None:
        self._keep(Finding(**saved))

    def finding(self) -> Finding:
        return self._finding

    def cost(self) -> Any:
        """The best feasible cost, for the history."""
        return self.attained

    def progress(self, *, watched: bool) -> Any:
        """Something that changes when the best does. Unless it is `watched`, it may lag if that saves time."""
        return self._finding[:3]


class Discarding(Best):
    """For the results of matches, which say nothing of one point."""

    def __init__(self) -> None:
        super().__init__()
        self.threshold = -math.inf

    def offer(self, genes: Array, fitness: Fitness, ids: Sequence[float], infos: Sequence[Any] | None) -> None:
        pass


class Champion(Discarding):
    """For a game without an external fitness. No score is absolute, so it keeps the latest generation's best."""

    relative = True

    def generation_ended(self, population: Population, finalists: Population | None) -> None:
        self._keep(finding_of(finalists or population))
