"""Sets of components, perhaps under hard constraints."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import attrs
import numpy as np

from evolang.spaces.permutations import Pick, cheapness
from evolang.spaces.space import Array, Rng, held
from evolang.spaces.structure import Varied, between, column, function_or_label, supplied
from evolang.spaces.values import as_array, floats, unmasked

_TRIES = 100  # constructions that may run into a dead end


def _at_random(components: Array, free: Array, rng: Rng) -> Array:
    return np.asarray((free * (1 + rng.random(free.shape))).argmax(axis=1))


def _count(count: Any) -> tuple[int, int] | None:
    pair: Any = (count, count) if isinstance(count, Integral) else count
    if pair is None:
        return None
    if (
        as_array(pair).shape != (2,)
        or not all(isinstance(end, Integral) for end in pair)
        or not 0 <= pair[0] <= pair[1]
    ):
        raise ValueError(f"count must be a whole number, or a pair of the least and the most, not {count!r}.")
    return int(pair[0]), int(pair[1])


def _amounts(amounts: Any) -> tuple[float, ...] | None:
    return None if amounts is None else tuple(np.atleast_1d(floats("A cost or value", amounts)).tolist())


@attrs.frozen(slots=False, repr=False)
class Subset(Varied):
    """Sets of the components 0 to n - 1, `count` of them or from a least to a most. The objective gets a sorted array.

    Every set is built one component at a time. `allowed(chosen)` returns n bools: which may be added next. Building
    ends when `complete(chosen)`, or without that when none is allowed. So the objective never sees an infeasible
    set. Ants and GRASP prefer the components with a low `cost` or a high `value`.

    >>> weights = np.array([5, 4, 3])
    >>> knapsack = Subset(3, allowed=lambda chosen: weights <= 7 - weights[chosen].sum())
    >>> [1, 2] in knapsack, [0, 1] in knapsack
    (True, False)
    """

    n: int
    count: tuple[int, int] | None = attrs.field(default=None, converter=_count)
    allowed: Callable[[Array], Any] | None = attrs.field(default=None, kw_only=True)
    complete: Callable[[Array], Any] | None = attrs.field(default=None, kw_only=True)
    cost: tuple[float, ...] | None = attrs.field(default=None, kw_only=True, converter=_amounts)
    value: tuple[float, ...] | None = attrs.field(default=None, kw_only=True, converter=_amounts)

    def __attrs_post_init__(self) -> None:
        if held("n", self.n) < self._counts[1]:
            raise ValueError(f"There is no set of {self._counts[1]} among {self.n} components.")
        function_or_label("allowed", self.allowed)
        function_or_label("complete", self.complete)
        if self.cost is not None and self.value is not None:
            raise ValueError("Give the components a cost or a value, not both.")
        for amounts in (self.cost, self.value):
            if amounts is not None and (np.shape(amounts) != (self.n,) or not all(0 <= a < math.inf for a in amounts)):
                raise ValueError(f"A cost or value is a number of at least 0 for each of the {self.n} components.")

    @property
    def _counts(self) -> tuple[int, int]:
        return self.count or (0, self.n)

    @property
    def size(self) -> float:  # type: ignore[override]
        return sum(math.comb(self.n, k) for k in range(self._counts[0], self._counts[1] + 1))

    @property
    def _vast(self) -> bool:
        return self.n > 100

    @cached_property
    def desirability(self) -> Array:
        if self.cost is not None:
            return cheapness(np.array(self.cost))
        return np.ones(self.n) if self.value is None else 1 / cheapness(np.array(self.value))

    def components(self, genes: Array) -> list[Array]:
        return [np.array(gene, np.intp) for gene in genes[:, 0].tolist()]

    def construct(self, n: int, pick: Pick, rng: Rng) -> Array:
        return column([self._anew(pick, rng) for _ in range(n)])

    def _random(self, rng: Rng) -> Any:
        return self._anew(_at_random, rng)

    def mutated(self, gene: Any, rng: Rng) -> Any:
        """Drop a few components, and build on from the rest, with others where possible."""
        kept = rng.permutation(gene).astype(np.intp)[rng.geometric(0.5) - (self._counts[0] < self._counts[1]) :]
        if self.allowed or self.complete:
            kept = kept[: len(gene) - 1]
        others = np.setdiff1d(np.arange(self.n), gene)
        count = self._goal(between(len(gene) - 1, len(gene) + 1, rng))
        return self._completed([kept, others], count, _at_random, rng, gene)

    def crossed(self, a: Any, b: Any, rng: Rng) -> tuple[Any, Any]:
        """Build from the components that both parents have, and then from those that either has."""
        wanted = [np.intersect1d(a, b).astype(np.intp), np.union1d(a, b).astype(np.intp)]
        first, second = (self._completed(wanted, self._goal(len(own)), _at_random, rng, own) for own in (a, b))
        return first, second

    def _goal(self, count: int) -> int:
        """Where rules say when a set is built, the count is only a limit."""
        least, most = self._counts
        return most if self.allowed or self.complete else min(max(count, least), most)

    def _anew(self, pick: Pick, rng: Rng) -> Any:
        for _ in range(_TRIES):
            if (gene := self._completed([], self._goal(between(*self._counts, rng)), pick, rng, None)) is not None:
                return gene
        raise ValueError(f"{_TRIES} attempts to build a set of {self!r} ran out of allowed components too early.")

    def _free(self, chosen: Sequence[int]) -> Array:
        indices = np.array(chosen, np.intp)
        allowed = self.allowed if supplied(self.allowed) else None
        free = unmasked(allowed(indices.copy())).copy() if allowed else np.ones(self.n, bool)
        if free.shape != (self.n,) or free.dtype != bool:
            raise TypeError(f"allowed must return a bool for each of the {self.n} components, not {free!r}.")
        free[indices] = False
        return free

    def _finished(self, chosen: Sequence[int]) -> bool:
        complete = self.complete if supplied(self.complete) else None
        return len(chosen) >= self._counts[0] and (not complete or bool(complete(np.array(chosen, np.intp))))

    def _completed(self, wanted: list[Array], count: int, pick: Pick, rng: Rng, otherwise: Any) -> Any:
        """Take from each group of `wanted` while that is possible, and then from all."""
        chosen, groups = list[int](), [*wanted, np.arange(self.n)]
        while len(chosen) < count and not (self.complete and self._finished(chosen)):
            free = self._free(chosen)
            while groups and not (open_ones := free[groups[0]]).any():
                del groups[0]
            if not groups:
                break
            chosen.append(int(groups[0][pick(groups[0][None], open_ones[None], rng)[0]]))
        return tuple(sorted(chosen)) if self._finished(chosen) else otherwise

    def _shown(self, gene: Any) -> Any:
        return np.array(gene, np.intp)

    def _read(self, point: Any) -> Any:
        listed = isinstance(point, list | tuple | set | frozenset) or np.ndim(point) == 1
        if not listed or not all(np.issubdtype(type(i), np.integer) and 0 <= i < self.n for i in point):
            raise ValueError(f"it must be a list of whole numbers from 0 to {self.n - 1}")
        rest, chosen = {int(i) for i in point}, list[int]()
        if len(rest) < len(point) or not self._counts[0] <= len(rest) <= self._counts[1]:
            raise ValueError(f"it must hold {self._counts[0]} to {self._counts[1]} distinct components")
        while rest:
            if not (open_ones := rest.intersection(np.flatnonzero(self._free(chosen)).tolist())):
                raise ValueError(f"component {min(rest)} is not allowed beside {chosen}")
            chosen.append(min(open_ones))
            rest.remove(chosen[-1])
        if not self._finished(chosen):
            raise ValueError("it is not complete")
        return tuple(sorted(chosen))

    def __repr__(self) -> str:
        return f"Subset({self.n}{f', {self.count}' if self.count else ''})"
