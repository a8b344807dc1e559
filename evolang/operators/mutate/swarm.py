"""The flight of particles and fireflies."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from evolang.language.context import Context
from evolang.language.flow import Flow
from evolang.language.memory import BEST
from evolang.language.ordering import Rank, ordering
from evolang.language.parameters import Count, NonNegative, Number, Positive
from evolang.language.plan import Plan, begin
from evolang.language.population import Population, Trait
from evolang.language.stage import primitive
from evolang.operators import draw
from evolang.operators.scouting import scouting
from evolang.spaces import Array, Rng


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
    reach = np.where(space._bounded, space.span, 1e100)
    reach = reach[0] if space._alike else reach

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
def move(flow: Flow, trait: str = "velocity") -> Plan:
    """Add a trait to the genes: each individual's `velocity`, or the `direction` of `learn.gradient`."""
    flow.accept(["numbers"])
    flow.need(1, flow.size)
    flow.declare([VELOCITY] * (trait == VELOCITY.name))
    flow.require(trait, "Put a stage that writes it before this one.")
    moved = scouting(flow, lambda pop, ctx: pop._bred(pop._genes + pop._traits[trait]))
    return begin(flow).then(moved, evaluated=False)


_INTENSITIES: dict[str, Callable[[Array, float], Array]] = {
    "gaussian": lambda squares, gamma: np.exp(-gamma * squares),
    "exponential": lambda squares, gamma: np.exp(-gamma * np.sqrt(squares)),
    "inverse_square": lambda squares, gamma: 1 / np.maximum(gamma * squares, 1),
}


@primitive("mutate", breeds=True)
def attract(
    flow: Flow,
    beta: NonNegative = 1.0,
    *,
    gamma: NonNegative = 10.0,
    intensity: Literal["gaussian", "exponential", "inverse_square"] = "gaussian",
    by: Rank | None = None,
) -> Plan:
    """Move each firefly towards every better one in turn, the best last, by `beta` times an intensity of the way.

    At distance r that is exp(−γr²), exp(−γr), or 1/(γr²) up to 1. r is the root mean square of the
    differences as shares of the ranges. Time is quadratic in the population, and memory linear.
    """
    flow.accept(["numbers"])
    flow.need(1, flow.size)
    order, arguments, law = ordering(flow, by), flow.arguments(["beta", "gamma"]), _INTENSITIES[intensity]
    unit = np.where(flow.space.span > 0, flow.space.span, 1.0) * np.sqrt(flow.space.length)

    def call(pop: Population, ctx: Context) -> Population:
        (beta, gamma), keys = arguments(ctx).values(), order.keys(pop, ctx)
        rows = keys.argsort(kind="stable")
        lights = pop._inside()[rows] / unit
        flies = lights.copy()
        for light, dimmer in zip(lights[::-1], keys[rows].searchsorted(keys[rows], "right")[::-1], strict=True):
            way = light - flies[dimmer:]
            way *= beta * law(np.vecdot(way, way), gamma)[:, None]
            flies[dimmer:] += way
        genes = pop._inside().copy()
        genes[rows] += (flies - lights) * unit
        return pop._bred(genes)

    return begin(flow, needs_fitness=True).then(call, evaluated=False)
