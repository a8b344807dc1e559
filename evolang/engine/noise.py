"""The noisy mode: a point's fitness is the mean of all that was told for it."""

import math
from collections.abc import Iterable, Sequence
from itertools import cycle, islice
from typing import Any, NamedTuple

import numpy as np

from evolang.engine.best import Best, Finding
from evolang.engine.detaching import detached
from evolang.engine.lookup import Lookup
from evolang.language import fitness as fit
from evolang.language.evaluation import Reply, Suspended, relayed
from evolang.language.fitness import Fitness
from evolang.language.population import Population
from evolang.spaces import Array, Space

_LEADERS = 5  # how many past champions stay in the running
_CAUTION = 4  # standard errors: about what the luckiest of some thousand points gains
_CAPACITY = 50_000  # beyond this many points, those that are neither alive nor leaders are forgotten


class _Deviation(NamedTuple):
    """The noise's standard deviations."""

    margin: float = 0.0
    cost: float = 0.0


_NONE = _Deviation()


class _Samples(NamedTuple):
    genes: Array
    order: float
    info: Any
    costs: list[float]
    margins: list[float]  # the violation, or if there is none the nearest inequality

    def standing(self, deviation: _Deviation = _NONE) -> tuple[float, float, float]:
        """The violation and the cost that the means show, each made worse by its uncertainty."""
        doubt = _CAUTION / math.sqrt(len(self.costs))
        return (
            max(0, _mean(self.margins) + doubt * deviation.margin),
            _mean(self.costs) + doubt * deviation.cost,
            self.order,
        )

    def finding(self) -> Finding:
        return Finding(fit.OK, *self.standing(), self.genes, self.info, len(self.costs))


def _pooled(groups: list[list[float]]) -> float:
    varied = [values for values in groups if min(values) < max(values) and math.isfinite(_mean(values))]
    errors = [value - mean for values in varied for mean in [_mean(values)] for value in sorted(values)]
    return math.hypot(*errors) / math.sqrt(max(1, sum(map(len, groups)) - len(groups)))


def _mean(values: list[float]) -> float:
    """A mean that does not depend on the order of its terms. One infinitely bad sample makes it infinite."""
    return math.inf if math.inf in values else math.fsum(value / len(values) for value in values)


class NoisyBest(Best):
    """Keeps every sample by its point, samples the survivors again, and finds the best mean."""

    def __init__(self, space: Space) -> None:
        super().__init__()
        self._space = space
        self.points = Lookup[tuple[Any, ...]]()
        self._early: list[bytes] = []  # the points that were told before there were leaders
        self._leaders: list[bytes] = []
        self._latest_feasible: list[bytes] = []
        self._favourite: list[bytes] = []  # the algorithm's own estimate of the optimum, unless the samples refute it
        self._without_a_number = Best()

    def offer(self, genes: Array, fitness: Fitness, ids: Sequence[float], infos: Sequence[Any] | None) -> None:
        if not self.points:
            self._without_a_number.offer(genes, fitness, ids, infos)
        status, violation, cost = (column.tolist() for column in fit.criteria(fitness))
        slack = fitness["inequalities"].max(axis=1).tolist() if "inequalities" in fitness else violation
        for i, key in enumerate(self._space.hashes(genes)):
            if status[i] == fit.OK:
                samples = (
                    self._samples(key) if key in self.points else _Samples(genes[i].copy(), math.inf, None, [], [])
                )
                if ids[i] < samples.order:
                    samples = samples._replace(order=ids[i], info=infos and detached(infos[i]))
                costs, margins = [*samples.costs, cost[i]], [*samples.margins, violation[i] or slack[i]]
                self.points.put(key, samples._replace(costs=costs, margins=margins))  # a snapshot has the old lists
                if not self._leaders:
                    self._early.append(key)
                self._latest_feasible = self._latest_feasible if violation[i] else [key]

    def _samples(self, key: bytes) -> _Samples:
        return _Samples(*self.points[key])

    def saved(self) -> dict[str, Any]:
        keys = {"leaders": self._leaders, "early": self._early, "feasible": self._latest_feasible}
        keys |= {"favourite": self._favourite} if self._favourite else {}
        return keys | {"attained": self.attained, "without_a_number": self._without_a_number.saved()}

    def restore(self, saved: dict[str, Any]) -> None:
        self._leaders, self._early, self._latest_feasible = saved["leaders"], saved["early"], saved["feasible"]
        self.attained, self._favourite = saved["attained"], saved.get("favourite", [])
        self._without_a_number.restore(saved["without_a_number"])

    def sampled(self, pipeline: Suspended[Population]) -> Suspended[Population]:
        """A generation whose requests are answered with means, and whose survivors are sampled again."""
        sizes = []

        def averaged(genes: Any) -> Suspended[Reply]:
            sizes.append(len(genes))
            fitness, moved = yield genes
            return Reply(self._means(genes if moved is None else moved, fitness), moved)

        pop = yield from relayed(pipeline, averaged)
        return (yield from self._resampled(pop, sum(sizes)))

    def _means(self, genes: Array, fitness: Fitness) -> Fitness:
        found = {i: self._samples(key) for i, key in enumerate(self._space.hashes(genes)) if key in self.points}
        rows = np.array(list(found), np.intp)
        means = fit.take(fitness, rows)
        means.pop("status", None)
        means["cost"] = np.array([_mean(samples.costs) for samples in found.values()])
        means["samples"] = np.array([len(samples.costs) for samples in found.values()], np.int64)
        if "violation" in fitness:
            means["violation"] = np.array([samples.standing()[0] for samples in found.values()], float)
        return fit.put(fitness, rows, means)

    def _resampled(self, pop: Population, evaluations: int) -> Suspended[Population]:
        """Spend half as many evaluations again as the generation did, on leaders and undersampled survivors.

        While an algorithm's favourite is the answer, there is little to choose: it takes the leaders' place, and
        less is spent.
        """
        remembered = pop._remembered()
        alive = [key for group in (pop, *remembered.values()) for key in self._space.hashes(group.inside)]
        ranked = self._ranked([*self._leaders, *alive], _NONE)
        urgency = [place * len(self._samples(key).costs) for place, key in enumerate(ranked, 1)]
        marked = self._space.hashes(pop.inside[pop.traits["favourite"] > 0]) if "favourite" in pop.traits else []
        favourite = self._ranked(marked, _NONE)[:1]
        if favourite and (self._favourite or not self._leaders):
            survivors, repeated = max(1, evaluations // 20), favourite * max(1, evaluations // 8)
        else:
            quota = max(1, evaluations // 2)
            survivors, repeated = quota - quota // 2, [*islice(cycle(favourite + self._leaders), quota // 2)]
        chosen = [ranked[i] for i in np.argsort(urgency, kind="stable")[:survivors]] + repeated
        if not chosen:
            return pop
        yield np.stack([self._samples(key).genes for key in chosen])
        deviation = self._deviation([*self._leaders, *chosen])
        self._leaders = self._ranked([*self._leaders, *chosen], deviation)[:_LEADERS]
        self._favourite = [key for key in favourite if self._stands(key, deviation)]
        violation, cautious, _ = self._samples((self._favourite or self._leaders)[0]).standing(deviation)
        self.attained = math.nan if violation else cautious
        self._early = []
        if len(self.points) > _CAPACITY and self.points.look_up is None:
            kept = {key: self.points[key] for key in [*ranked, *self._latest_feasible]}
            self.points.forget(0)
            for key, samples in kept.items():
                self.points.put(key, samples)

        def refreshed(group: Population) -> Population:
            return group._valued(self._means(group.inside, group._own()), group._learned)

        return refreshed(pop).replace(traits={name: refreshed(trait) for name, trait in remembered.items()})

    def _stands(self, key: bytes, deviation: _Deviation) -> bool:
        """Whether the point is surely feasible, and at its best would be no worse than the leader at its worst.

        Samples cannot order points that differ by far less than the noise. An algorithm that has pooled the values
        of many points can, so its favourite has the benefit of the doubt.
        """
        hopeful = self._samples(key).standing(deviation._replace(cost=-deviation.cost))
        return not hopeful[0] and hopeful[:2] <= self._samples(self._leaders[0]).standing(deviation)[:2]

    def _ranked(self, keys: Iterable[bytes], deviation: _Deviation) -> list[bytes]:
        sampled = [key for key in dict.fromkeys(keys) if key in self.points]
        return sorted(sampled, key=lambda key: self._samples(key).standing(deviation))

    def _deviation(self, keys: Iterable[bytes]) -> _Deviation:
        points = [self._samples(key) for key in dict.fromkeys(keys)]
        return _Deviation(_pooled([point.margins for point in points]), _pooled([point.costs for point in points]))

    def finding(self) -> Finding:
        return self._samples(self._favourite[0]).finding() if self._favourite else self._leading()

    def _leading(self) -> Finding:
        """The leader whose mean is best after allowing for its uncertainty, so that luck does not win."""
        if not self.points:
            return self._without_a_number.finding()
        keys = self._leaders or self._early
        deviation = self._deviation(keys)
        if not deviation.margin and self._samples(keys[0]).standing()[0]:  # exact constraints: one sample proves them
            keys = [*keys, *self._latest_feasible]
        return self._samples(self._ranked(keys, deviation)[0]).finding()

    def cost(self) -> Any:
        finding = self.finding()
        return finding.cost if finding[:2] == (fit.OK, 0) else math.nan

    def progress(self, *, watched: bool) -> Any:
        return self._leading().order  # a favourite changes whether or not it improves
