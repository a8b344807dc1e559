"""The results that surrogates are fitted to."""

from typing import Any

import numpy as np

from evolang import Context, Population, Shared, fronts, shared, stage

from ..arrays import Array, table
from ..costs import costs
from ..pareto import finite

_MOST = 1000


@shared
class results:
    """The record of `remember`. In `result.state_of(surrogate.results())`, "points" is a population.

    It holds up to 1,000, failed ones too. Beyond that the oldest go, unless they are among the best fifth.
    """

    def receive(self, state: dict[str, Any], pop: Population) -> None:
        """Note the evaluated individuals that are not known yet."""
        pop, known = pop.take(pop.evaluated).bare, state.get("points")
        pop, old = pop.with_fitness(pop), (known.inside if known else pop.inside[:0])
        twice = (pop.inside[:, None, 0] == np.concatenate([old, pop.inside])[:, 0]) & np.tri(
            len(pop), len(old) + len(pop), len(old) - 1, bool
        )
        later, earlier = twice.nonzero()  # the first gene rules out most pairs
        same = (pop.inside[later] == np.concatenate([old, pop.inside])[earlier]).all(axis=1)
        if not (pop := pop.take(np.setdiff1d(np.arange(len(pop)), later[same]))):
            return
        serials = state.get("serials", np.arange(0))
        serials = np.append(serials, serials.max(initial=-1) + 1 + np.arange(len(pop)))
        points = known.concat(pop) if known else pop
        if len(points) > _MOST:
            points, serials = points.take(rows := np.sort(notable(points, _MOST * 9 // 10, 0.2))), serials[rows]
        state.update(points=points.bare, serials=serials)


RESULTS: Any = results()


def best_first(points: Population) -> Array:
    """The rows by feasibility and then by front."""
    cost = finite(table(costs(points)))
    return np.lexsort((fronts(cost) if cost.shape[1] > 1 else cost[:, 0], points.violation, points.status))


def notable(points: Population, n: int, share: float) -> Array:
    """The rows of n: the best for a share, and then the latest."""
    worth = np.arange(len(points))
    worth[best_first(points)[: round(share * n)]] += len(points)
    return worth.argsort()[::-1][:n]


@stage(needs_fitness="own", keeps_fitness=True, strict=True)
def remember(pop: Population, ctx: Context, record: Shared = RESULTS) -> Population:
    """Add everyone's result to what surrogates are fitted to. It stands after the evaluation, and before the join."""
    record.receive(ctx.state_of(record), pop)
    return pop


def recorded(ctx: Context) -> tuple[Population, Array]:
    """The results so far, oldest first, and their serial numbers. Parents that nobody has noted are among them."""
    RESULTS.receive(state := ctx.state_of(RESULTS), ctx.parents)
    return state.get("points", ctx.parents.take(slice(0)).bare), state.get("serials", np.arange(0))
