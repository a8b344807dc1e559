"""Mutations that take their direction from other individuals: differential evolution and particle swarms."""

from typing import Literal

import numpy as np

from evolang.language.context import Context
from evolang.language.memory import BEST
from evolang.language.ordering import Rank, ordering
from evolang.language.parameters import Count, NonNegative, Number, Positive
from evolang.language.plan import Flow, Plan, begin
from evolang.language.population import Population, Trait
from evolang.language.stage import primitive
from evolang.operators import draw
from evolang.spaces import Array, Rng


@primitive("mutate", breeds=True, reads_parents=True)
def differential(
    flow: Flow,
    weight: NonNegative = 0.5,
    *,
    strategy: Literal["rand/1", "rand/2", "best/1", "best/2", "current-to-best/1", "rand-to-best/1"] = "rand/1",
    greed: NonNegative | None = None,
    by: Rank | None = None,
) -> Plan:
    """A base vector plus `weight` times the difference of two others, or of two pairs.

    They are drawn from the scope's parents, distinct from each other and from the row's own parent.
    The "to-best" strategies also move the base towards the best by `greed`, which defaults to `weight`.
    """
    flow.accept(["numbers"])
    base, pairs = strategy[:-2], int(strategy[-1])
    donors = 2 * pairs + base.startswith("rand")
    flow.need(donors + 1, flow.parents)
    order = ordering(flow, by) if base.endswith("best") else None
    arguments = flow.arguments(["weight", "greed"])

    def call(pop: Population, ctx: Context) -> Population:
        x, (weight, greed) = ctx.parents._inside(), arguments(ctx).values()
        flow.need(donors + 1, len(x))
        r = draw.distinct(len(x), donors, len(pop), ctx.rng, avoid=pop.slots)
        mutant = x.take(r[0], 0)
        mutant -= x.take(r[1], 0)
        if pairs == 2:
            mutant += x.take(r[2], 0) - x.take(r[3], 0)
        mutant *= weight
        start = x.take(r[-1], 0) if base.startswith("rand") else pop.genes
        if order:
            best = x[order.keys(ctx.parents, ctx).argmin()]
            start = best if base == "best" else start + (weight if greed is None else greed) * (best - start)
        mutant += start
        return pop._bred(mutant)

    return begin(flow).then(call, evaluated=False)


def _first_velocity(pop: Population, rng: Rng) -> Array:
    """Half the way between two random points."""
    return (pop.space.sample(len(pop), rng) - pop.space.sample(len(pop), rng)) / 2  # type: ignore[no-any-return]


VELOCITY = Trait("velocity", _first_velocity)


@primitive("mutate")
def accelerate(
    flow: Flow,
    inertia: Number = 0.7298,
    *,
    personal: NonNegative = 1.4962,
    social: NonNegative = 1.4962,
    informed: NonNegative = 0.0,
    informants: Count = 3,
    limit: Positive = 1.0,
    by: Rank | None = None,
) -> Plan:
    """Pull each particle's `velocity` towards the `best` traits that `ev.remember()` keeps.

    The pulls are to its own best (`personal`), the swarm's (`social`), and the best of itself and some
    random `informants` (`informed`), each times a uniform number for every gene. The speed in a bounded
    gene stays within `limit` times its range. The defaults are Clerc's constriction coefficients.
    """
    flow.accept(["numbers"])
    flow.need(1, flow.size)
    if BEST not in flow.traits:
        flow.refuse(f"needs the trait {BEST!r}", "Put ev.remember() before it.")
    flow.declare([VELOCITY])
    order, space = ordering(flow, by), flow.space
    arguments = flow.arguments(["inertia", "personal", "social", "informed", "informants", "limit"])
    reach = np.where(space.bounded, space.span, 1e100)
    reach = reach[0] if space.alike else reach

    def call(pop: Population, ctx: Context) -> Population:
        inertia, personal, social, informed, informants, limit = arguments(ctx).values()
        x, bests, rng = pop._inside(), pop._traits[BEST], ctx.rng
        keys, memory = order.keys(bests, ctx), bests._inside()
        velocity = inertia * pop._traits[VELOCITY.name]
        _pull(velocity, personal, memory, x, rng)
        _pull(velocity, social, memory[keys.argmin()], x, rng)
        if informed:
            circle = np.vstack([np.arange(len(x)), draw.below(len(x), (informants, len(x)), rng)])
            _pull(velocity, informed, memory.take(circle[keys[circle].argmin(axis=0), circle[0]], 0), x, rng)
        return pop._carrying({VELOCITY.name: velocity.clip(-limit * reach, limit * reach, out=velocity)})

    return begin(flow).then(call)


def _pull(velocity: Array, strength: float, target: Array, x: Array, rng: Rng) -> None:
    if strength:
        pull = rng.random(x.shape)
        pull *= strength
        pull *= target - x
        velocity += pull


@primitive("mutate", alone=True, breeds=True)
def move(flow: Flow) -> Plan:
    """Add each individual's `velocity` to its genes."""
    flow.accept(["numbers"])
    flow.need(1, flow.size)
    flow.declare([VELOCITY])
    return begin(flow).then(lambda pop, ctx: pop._bred(pop._genes + pop._traits[VELOCITY.name]), evaluated=False)
