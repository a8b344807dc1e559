"""Local search of tours by what each move costs, with no evaluation."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from evolang.language.context import Context
from evolang.language.flow import Flow
from evolang.language.parameters import Count, Whole
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage import primitive
from evolang.operators.components import PENALTIES
from evolang.spaces import Array, Tour


class _Trip:
    """A tour that is being shortened. A place is looked at again only when one of its links has changed."""

    def __init__(self, order: Array, cost: list[list[float]], near: list[list[int]], least: float) -> None:
        self.order: list[int] = order.tolist()
        self.at: list[int] = order.argsort().tolist()
        self.cost, self.near, self.least, self.n = cost, near, least, len(order)

    def shortened(self, places: Iterable[int], stretch: int, symmetric: bool) -> list[int]:
        waiting = deque(places)
        queued = set(waiting)
        while waiting:
            queued.remove(place := waiting.popleft())
            for touched in (symmetric and self._uncrossed(place)) or self._shifted(place, stretch, symmetric):
                if touched not in queued:
                    queued.add(touched)
                    waiting.append(touched)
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
        for way in (1, -1) if symmetric else (1,):
            b, inside = order[(at[a] - way) % n], []
            for k in range(min(stretch, n - 2)):
                inside.append(z := order[(at[a] + way * k) % n])
                y = order[(at[z] + way) % n]
                gain = cost[b][a] + cost[z][y] - cost[b][y] - self.least
                for c in self.near[a]:
                    if (left := gain - cost[c][a]) <= 0 and symmetric:
                        break
                    for d in (order[at[c] + 1 - n], order[at[c] - 1])[: 1 + symmetric]:
                        if cost[z][d] - cost[c][d] < left and c not in inside and d not in inside:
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


@primitive("learn", alone=True, breeds=False)
def two_opt(flow: Flow, *, stretch: Whole = 3, neighbours: Count = 8, guided: bool = False) -> Plan:
    """Shorten each tour of an `ev.Tour` by 2-opt moves, and by moving up to `stretch` places, until none helps.

    Only new links to a place's nearest `neighbours` are tried. It reads the distances, and evaluates nothing. If
    `guided`, `learn.penalties` add to them. Where the two ways between places differ, no stretch is reversed.
    """
    if not isinstance(space := flow.space, Tour):
        flow.refuse(f"needs distances, but the space is {space!r}", "Use ev.Tour(distances).")
    flow.need(1, flow.size)
    longest, count = flow.initial("stretch"), flow.initial("neighbours")
    near = [places[:count] for places in space._nearest]
    if not space._symmetric:  # then the link into a place is the one that is new
        near = (space.distances.T + np.diag([np.inf] * space.n)).argsort(axis=1)[:, :-1][:, :count].tolist()
    least = 1e-12 * float(space.distances.max())  # a smaller gain may be rounding, and go round in circles

    def call(pop: Population, ctx: Context) -> Population:
        cost, places = space._rows, list(range(space.n))
        if guided and (penalties := ctx._state_at(PENALTIES)):
            cost = _penalised(space, penalties["components"], penalties["amounts"])
            places = np.unique(np.divmod(penalties["latest"], space.n)).tolist() or places
        trips = (_Trip(order, cost, near, least) for order in pop._genes)
        return pop._bred(np.array([trip.shortened(places, longest, space._symmetric) for trip in trips]))

    return begin(flow).then(call, evaluated=False)


def _penalised(space: Tour, links: Array, amounts: Array) -> list[list[float]]:
    cost = space._rows.copy()
    for link, amount in zip(links.tolist(), amounts.tolist(), strict=True):
        a, b = divmod(link, space.n)
        for i, j in [(a, b), (b, a)][: 1 + space._symmetric]:
            if cost[i] is space._rows[i]:
                cost[i] = cost[i].copy()
            cost[i][j] += amount
    return cost
