"""Local search of tours by what each move costs, with no evaluation, and the penalties that guide it."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from evolang import Context, Population, Setup, stage

from ..arrays import Array
from ..checks import PENALTIES, components, one_objective
from ..distances import Distances, distances_of, tour_of
from ..draw import anyone
from ..parameters import Count, Positive, Whole


class _Trip:
    """A tour that is being shortened. A place is looked at again only when one of its links has changed."""

    def __init__(
        self, order: Array, cost: "list[list[float]] | _Penalised", near: list[list[int]], least: float
    ) -> None:
        self.order: list[int] = order.tolist()
        self.at: list[int] = order.argsort().tolist()
        self.cost, self.near, self.least, self.n = cost, near, least, len(order)

    def shortened(self, places: Iterable[int], stretch: int, symmetric: bool) -> list[int]:
        """Or-opt costs several times more, so a place waits for it until no 2-opt move is left."""
        tangled, loose = set(places), set[int]()
        while tangled or loose:
            if tangled:
                loose.add(place := tangled.pop())
                touched = self._uncrossed(place) if symmetric else ()
            else:
                touched = self._shifted(loose.pop(), stretch, symmetric)
            tangled.update(touched)
        return self.order

    def _uncrossed(self, a: int) -> tuple[int, ...]:
        """2-opt: replace the links a-b and c-d by a-c and b-d."""
        order, at, cost, n = self.order, self.at, self.cost, self.n
        from_a = cost[a]
        for step in (1 - n, -1):  # ahead and behind, as indices that need no modulo
            old = from_a[b := order[at[a] + step]] - self.least
            for c in self.near[a]:
                if from_a[c] >= old:
                    break
                d = order[at[c] + step]
                if from_a[c] + cost[b][d] < old + cost[c][d]:
                    self._reverse(*((at[a], at[d]) if step == -1 else (at[b], at[c])))
                    return a, b, c, d
        return ()

    def _shifted(self, a: int, stretch: int, symmetric: bool) -> tuple[int, ...]:
        """Or-opt: move the stretch from a to z, which lies between b and y, so that it lies between c and d."""
        order, at, cost, n = self.order, self.at, self.cost, self.n
        here, near, from_a = at[a], self.near[a], cost[a]
        for way in (1, -1) if symmetric else (1,):
            from_b, inside, y = cost[b := order[(here - way) % n]], [], a
            for k in range(1, min(stretch, n - 2) + 1):
                inside.append(z := y)
                from_z, y = cost[z], order[(here + way * k) % n]
                gain = from_b[a] + from_z[y] - from_b[y] - self.least
                for c in near:
                    if symmetric and gain <= from_a[c]:
                        break
                    if c in inside:
                        continue
                    from_c = cost[c]
                    left = gain - from_c[a]
                    if (from_z[d := order[at[c] + 1 - n]] - from_c[d] < left and d not in inside) or (
                        symmetric and from_z[d := order[at[c] - 1]] - from_c[d] < left and d not in inside
                    ):
                        self._move(inside, c, d)
                        return a, z, b, y, c, d
        return ()

    def _reverse(self, i: int, j: int) -> None:
        """From position i on to j; or all the rest, which is the same tour, if that needs no wrapping."""
        if i > j:
            i, j = j + 1, i - 1
        self.order[i : j + 1] = self.order[i : j + 1][::-1]
        self._renumber(i, j + 1)

    def _move(self, stretch: list[int], c: int, d: int) -> None:
        order, onward = self.order, self.order[self.at[c] + 1 - self.n] == d
        touched = [self.at[place] for place in (*stretch, c)]
        for position in sorted(touched[:-1], reverse=True):
            del order[position]
        gap = touched[-1] - sum(position < touched[-1] for position in touched) + onward
        order[gap:gap] = stretch if onward else stretch[::-1]
        self._renumber(min(touched), max(touched) + 1)

    def _renumber(self, start: int, stop: int) -> None:
        at = self.at
        for position, place in enumerate(self.order[start:stop], start):
            at[place] = position


def _neighbourhood(setup: Setup) -> tuple[Callable[[int], list[list[int]]], float]:
    """A function that gives so many of each place's nearest, and the least gain that cannot be rounding."""
    space = tour_of(setup)

    @lru_cache(maxsize=1)
    def nearest(count: int) -> list[list[int]]:
        if distances_of(space).symmetric:
            return [places[:count] for places in distances_of(space).nearest]
        inward = space.distances.T + np.diag([np.inf] * space.n)  # the link into a place is the one that is new
        return list(inward.argsort(axis=1)[:, :-1][:, :count].tolist())

    return nearest, 1e-12 * float(space.distances.max())


@stage(least=1, rowwise=True, prepare=_neighbourhood, strict=True)
def two_opt(
    pop: Population, ctx: Context, *, stretch: Whole = 3, neighbours: Count = 8, guided: bool = False
) -> Population:
    """Shorten each tour of an `ev.Tour` by 2-opt moves, and by moving up to `stretch` places, until none helps.

    Only new links to a place's nearest `neighbours` are tried. It reads the distances, and evaluates nothing. If
    `guided`, `learn.penalties` add to them. Where the two ways between places differ, no stretch is reversed.
    """
    space: Any = ctx.space
    (nearest, least), distances, places = ctx.prepared, distances_of(space), list(range(space.n))
    cost: list[list[float]] | _Penalised = distances.rows
    if guided and (penalties := ctx.state_of(PENALTIES, "population")):
        cost = _Penalised(distances, penalties["components"], penalties["amounts"])
        places = np.unique(np.divmod(penalties["latest"], space.n)).tolist() or places
    trips = (_Trip(order, cost, nearest(neighbours), least) for order in pop.genes)
    return pop.replace(np.array([trip.shortened(places, stretch, distances.symmetric) for trip in trips]))


class _Penalised(dict[int, list[float]]):
    """Distances plus penalties. A step of guided search reads few rows, so each is made when it is first read."""

    def __init__(self, distances: Distances, links: Array, amounts: Array) -> None:
        self._plain, self._amounts, self._ends = distances, amounts, np.divmod(links, len(distances.rows))

    def __missing__(self, place: int) -> list[float]:
        row = self[place] = self._plain.rows[place].copy()
        for own, other in [self._ends, self._ends[::-1]][: 1 + self._plain.symmetric]:
            links = (own == place).nonzero()[0]
            for end, amount in zip(other[links].tolist(), self._amounts[links].tolist(), strict=True):
                row[end] += amount
        return row


@stage(needs_fitness="own", keeps_fitness=True, prepare=[one_objective, components], strict=True)
def penalties(pop: Population, ctx: Context, strength: Positive = 0.2) -> Population:
    """Penalise each individual's least appealing component, among those that have been penalised least.

    One penalty is `strength` times the value that a component had on average at the first. `rank.guided()` and
    `learn.two_opt(guided=True)` add them.
    """
    space: Any = ctx.space
    state, used = ctx.state_of(PENALTIES, "population"), space.components(pop.genes)
    if not state:
        values = np.abs(pop.f)
        mean = values[np.isfinite(values)].sum() / max(1, sum(map(len, used)))
        state.update(unit=float(mean) or 1.0, components=np.empty(0, np.intp), counts=np.empty(0))
    penalised, times, latest = state["components"], state["counts"].copy(), []
    for own in filter(len, used):
        at = penalised.searchsorted(own)
        met = np.append(penalised, -1)[at] == own
        merit = space.desirability[own] * (1 + np.append(times, 0)[at] * met)
        latest.append(own[worst := anyone(np.flatnonzero(merit == merit.min()).tolist(), ctx.rng)])
        if met[worst]:
            times[at[worst]] += 1
        else:
            penalised, times = np.insert(penalised, at[worst], own[worst]), np.insert(times, at[worst], 1)
    amounts = strength * state["unit"] * times
    state.update(components=penalised, counts=times, amounts=amounts, latest=np.array(latest, np.intp))
    return pop
