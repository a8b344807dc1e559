"""The mutations of differential evolution."""

from typing import Any, Literal, TypeAlias

import numpy as np

from evolang.language.context import Context
from evolang.language.flow import Flow
from evolang.language.ordering import Ordering, Rank, ordering
from evolang.language.parameters import NonNegative, Probability
from evolang.language.plan import Plan, begin
from evolang.language.population import Population, Trait
from evolang.language.stage import primitive
from evolang.operators import draw
from evolang.operators.scouting import scouting
from evolang.spaces import Array

Strategy: TypeAlias = Literal["rand/1", "rand/2", "best/1", "best/2", "current-to-best/1", "rand-to-best/1"]

DIFFERENCE = Trait("difference", lambda newcomers, rng: np.zeros(newcomers.genes.shape))


@primitive("mutate", breeds=True, reads_parents=True)
def differential(
    flow: Flow,
    weight: NonNegative = 0.5,
    *,
    strategy: Strategy = "rand/1",
    greed: NonNegative | None = None,
    elite: Probability = 0.0,
    archive: NonNegative = 0.0,
    by: Rank | None = None,
) -> Plan:
    """A base vector plus `weight` times the difference of two others, or of two pairs.

    They are drawn from the scope's parents, distinct from each other and from the row's own parent.
    The "to-best" strategies also move the base towards the best by `greed`, which defaults to `weight`.
    With `elite`, each row's best is a random one of that best share, of at least two. With `archive`, the
    vector that is subtracted may be one of that many populations' worth of beaten parents.
    """
    flow.accept(["numbers"])
    base, pairs = strategy[:-2], int(strategy[-1])
    donors = 2 * pairs + base.startswith("rand")
    flow.need(donors + 1, flow.parents)
    order = ordering(flow, by) if base.endswith("best") or archive else Ordering()
    weights, arguments = flow.personal("weight"), flow.arguments(["greed", "elite", "archive"])

    def best(x: Array, n: int, elite: float, ctx: Context) -> Any:
        keys = order.keys(ctx.parents, ctx)
        if not elite:
            return x[keys.argmin()]
        return x.take(keys.argsort(kind="stable")[draw.below(max(2, round(elite * len(x))), n, ctx.rng)], 0)

    def call(pop: Population, ctx: Context) -> Population:
        x, (pop, weight), (greed, elite, archive) = ctx.parents._inside(), weights(pop, ctx), arguments(ctx).values()
        flow.need(donors + 1, len(x))
        r = draw.distinct(len(x), donors, len(pop), ctx.rng, avoid=pop.slots)
        mutant = x.take(r[0], 0)
        mutant -= _or_archived(x, r[1], round(archive * len(x)), order, flow.place, ctx) if archive else x.take(r[1], 0)
        if pairs == 2:
            mutant += x.take(r[2], 0) - x.take(r[3], 0)
        if DIFFERENCE.name in pop._traits:
            pop = pop._carrying({DIFFERENCE.name: mutant.copy()})
        mutant *= weight
        start = x.take(r[-1], 0) if base.startswith("rand") else pop.genes
        if base.endswith("best"):
            goal = best(x, len(pop), elite, ctx)
            start = goal if base == "best" else start + (weight if greed is None else greed) * (goal - start)
        mutant += start
        return pop._bred(mutant)

    return begin(flow).then(scouting(flow, call), evaluated=False)


def _or_archived(x: Array, rows: Array, capacity: int, order: Ordering, place: str, ctx: Context) -> Array:
    """These rows, of which the archive takes its share. The parents that this generation beats will join it."""
    state, parents = ctx._state_at(place), ctx.parents
    kept = state.get("archive", x[:0])
    if len(kept) > capacity:
        kept = kept.take(ctx.rng.permutation(len(kept))[:capacity], 0)
    state["archive"] = kept

    def watch(children: Population, ctx: Context) -> None:
        rivals = ctx.parents.take(children.slots)
        state["archive"] = np.concatenate([state["archive"], rivals._inside()[order.better(children, rivals, ctx)]])

    ctx._watchers[place] = watch
    drawn = draw.below(len(parents) + len(kept), len(rows), ctx.rng)
    return np.concatenate([x, kept]).take(np.where(drawn < len(parents), rows, drawn), 0)


@primitive("mutate", alone=True, breeds=True)
def reweight(flow: Flow, sigma: NonNegative = 0.1) -> Plan:
    """Make each child of `differential` again from the same donors, with normal noise added to its weight."""
    flow.accept(["numbers"])
    flow.need(1, flow.size)
    flow.declare([DIFFERENCE])
    flow.need_stage(
        differential, "the differences that children were made with", "Put mutate.differential() before it."
    )
    deviation = flow.argument("sigma")

    def call(pop: Population, ctx: Context) -> Population:
        return pop._bred(pop.genes + ctx.rng.normal(0, deviation(ctx), (len(pop), 1)) * pop._traits[DIFFERENCE.name])

    return begin(flow).then(call, evaluated=False)
