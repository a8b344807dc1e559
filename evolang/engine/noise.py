"""The noisy mode: a point's fitness is the mean of all that was told for it."""

import math
from collections.abc import Iterable, Sequence
from itertools import cycle, islice
from typing import Any

import attrs
import numpy as np

from evolang.engine.best import Best, Finding
from evolang.language import fitness as fit
from evolang.language.evaluation import Reply, Suspended
from evolang.language.fitness import Fitness
from evolang.language.population import Population
from evolang.spaces import Array, Space

_LEADERS = 5  # how many past champions stay in the running
_CAUTION = 4  # standard errors: about what the luckiest of some thousand points gains
_CAPACITY = 50_000  # beyond this many points, those that are neither alive nor leaders are forgotten


@attrs.define
class _Samples:
    genes: Array
    order: float
    info: Any
    costs: list[float] = attrs.Factory(list)
    violations: list[float] = attrs.Factory(list)

    def standing(self, deviation: float = 0.0) -> tuple[float, float, float]:
        """The mean violation, and the mean cost made worse by its uncertainty."""
        return (
            _mean(self.violations),
            _mean(self.costs) + _CAUTION * deviation / math.sqrt(len(self.costs)),
            self.order,
        )


def _mean(values: list[float]) -> float:
    """A mean that does not depend on the order of its terms. One infinitely bad sample makes it infinite."""
    return math.inf if math.inf in values else math.fsum(value / len(values) for value in values)


class Tally(Best):
    """Keeps every sample by its point, samples the survivors again, and finds the best mean."""

    def __init__(self, space: Space) -> None:
        super().__init__()
        self._space = space
        self._points: dict[bytes, _Samples] = {}
        self._leaders: list[bytes] = []
        self._without_a_number = Best()

    def offer(self, genes: Array, fitness: Fitness, ids: Sequence[float], infos: Sequence[Any] | None) -> None:
        if not self._points:
            self._without_a_number.offer(genes, fitness, ids, infos)
        status, violation, cost = (column.tolist() for column in fit.criteria(fitness))
        for i, key in enumerate(self._space.keys(genes)):
            if status[i] == fit.OK:
                samples = self._points.setdefault(key, _Samples(genes[i].copy(), ids[i], infos and infos[i]))
                if ids[i] < samples.order:
                    samples.order, samples.info = ids[i], infos and infos[i]
                samples.costs.append(cost[i])
                samples.violations.append(violation[i])

    def averaged(self, genes: Array) -> Suspended[Reply]:
        """Pass a request on, and answer it with means."""
        fitness, moved = yield genes
        return Reply(self._means(genes if moved is None else moved, fitness), moved)

    def _means(self, genes: Array, fitness: Fitness) -> Fitness:
        found = {i: self._points[key] for i, key in enumerate(self._space.keys(genes)) if key in self._points}
        rows = np.array(list(found), np.intp)
        means = fit.take(fitness, rows)
        means.pop("status", None)
        means["cost"] = np.array([_mean(samples.costs) for samples in found.values()])
        means["samples"] = np.array([len(samples.costs) for samples in found.values()], np.int64)
        if "violation" in fitness:
            means["violation"] = np.array([_mean(samples.violations) for samples in found.values()])
        return fit.put(fitness, rows, means)

    def resampled(self, pop: Population, evaluations: int) -> Suspended[Population]:
        """Spend half as many evaluations again as the generation did, on leaders and undersampled survivors."""
        remembered = {name: trait for name, trait in pop.traits.items() if isinstance(trait, Population)}
        alive = [key for group in (pop, *remembered.values()) for key in self._space.keys(group._inside())]
        ranked = self._ranked([*self._leaders, *alive], 0.0)
        urgency = [place * len(self._points[key].costs) for place, key in enumerate(ranked, 1)]
        quota = max(1, evaluations // 2)
        chosen = [ranked[i] for i in np.argsort(urgency, kind="stable")[: quota - quota // 2]]
        chosen += islice(cycle(self._leaders), quota // 2)
        if not chosen:
            return pop
        yield np.stack([self._points[key].genes for key in chosen])
        deviation = self._deviation([*self._leaders, *chosen])
        self._leaders = self._ranked([*self._leaders, *chosen], deviation)[:_LEADERS]
        violation, cautious, _ = self._points[self._leaders[0]].standing(deviation)
        self.attained = math.nan if violation else cautious
        if len(self._points) > _CAPACITY:
            self._points = {key: self._points[key] for key in ranked}

        def refreshed(group: Population) -> Population:
            return group._valued(self._means(group._inside(), group._own()), group._learned)

        return refreshed(pop)._carrying({name: refreshed(trait) for name, trait in remembered.items()})

    def _ranked(self, keys: Iterable[bytes], deviation: float) -> list[bytes]:
        sampled = [key for key in dict.fromkeys(keys) if key in self._points]
        return sorted(sampled, key=lambda key: self._points[key].standing(deviation))

    def _deviation(self, keys: Iterable[bytes]) -> float:
        """The noise's standard deviation, pooled over these points."""
        groups = [self._points[key].costs for key in dict.fromkeys(keys)]
        errors = [cost - mean for costs in groups if math.isfinite(mean := _mean(costs)) for cost in sorted(costs)]
        return math.hypot(*errors) / math.sqrt(max(1, len(errors) - len(groups)))

    def finding(self) -> Finding:
        """The leader whose mean is best after allowing for its uncertainty, so that luck does not win."""
        if not self._points:
            return self._without_a_number.finding()
        keys = self._leaders or list(self._points)
        samples = self._points[self._ranked(keys, self._deviation(keys))[0]]
        if samples.standing()[0] > 0:  # a feasible point always comes first, however few its samples
            samples = min(samples, *self._points.values(), key=lambda other: other.standing()[0] > 0)
        return Finding(fit.OK, *samples.standing(), samples.genes, samples.info, len(samples.costs))

    def progress(self) -> Any:
        return self.finding().order
