"""The flight of particles and fireflies."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from evolang import Context, Population, Rank, Setup, Trait, stage

from .. import draw
from ..arrays import Array, Rng
from ..memory import BEST
from ..parameters import Count, NonNegative, Number, Positive
from ..scouting import scouted


def _first_velocity(pop: Population, rng: Rng) -> Array:
    """Half the way between two random points."""
    return (pop.space.sample(len(pop), rng) - pop.space.sample(len(pop), rng)) / 2  # type: ignore[no-any-return]


VELOCITY = Trait("velocity", _first_velocity)


def _standings(pop: Population, ctx: Context) -> tuple[Array, Array]:
    """The keys of the particles' memories, and the best of those genomes."""
    keys = ctx.keys(memory := pop.traits[BEST])
    return keys, memory.inside[keys.argmin()]


def _reach(setup: Setup, informed: float) -> Any:
    """How far a particle can go in each gene."""
    setup.declare(survey=_standings, blockwise=informed == 0)
    setup.require(BEST, "Put ev.remember() before it.")
    reach = np.where(setup.space.bounded, setup.space.span, 1e100)
    return reach[0] if setup.space.same_limits else reach


@stage(accepts="numbers", traits=[VELOCITY], keeps_fitness=True, least=1, compares=True, prepare=_reach, strict=True)
def accelerate(
    pop: Population,
    ctx: Context,
    inertia: Number = 0.7298,
    *,
    personal: NonNegative = 1.4962,
    social: NonNegative = 1.4962,
    informed: NonNegative = 0.0,
    informants: Count = 3,
    limit: Positive = 1.0,
    by: Rank | None = None,
) -> Population:
    """Pull each particle's `velocity` towards the `best` traits that `ev.remember()` keeps.

    The pulls are to its own best (`personal`), the swarm's (`social`), and the best of itself and some
    random `informants` (`informed`), each times a uniform number for every gene. The speed in a bounded
    gene stays within `limit` times its range. The defaults are Clerc's constriction coefficients.
    """
    x, traits, rng, most = pop.inside, pop.traits, ctx.rng, limit * ctx.prepared
    (keys, leader), memory = ctx.surveyed, traits[BEST].inside
    velocity = inertia * traits[VELOCITY.name]
    _pull(velocity, personal, memory, x, rng)
    _pull(velocity, social, leader, x, rng)
    if informed:
        circle = np.vstack([np.arange(len(x)), draw.below(len(x), (informants, len(x)), rng)])
        _pull(velocity, informed, memory.take(circle[keys[circle].argmin(axis=0), circle[0]], 0), x, rng)
    return pop.replace(traits={VELOCITY.name: velocity.clip(-most, most, out=velocity)})


def _pull(velocity: Array, strength: float, target: Array, x: Array, rng: Rng) -> None:
    if strength:
        pull = draw.words(x.shape, rng) * (strength / (2**16 - 1))
        pull *= target - x
        velocity += pull


def _written(setup: Setup, trait: str) -> None:
    setup.declare(traits=[VELOCITY] * (trait == VELOCITY.name))
    setup.require(trait, "Put a stage that writes it before this one.")


@stage(role="vary", accepts="numbers", rowwise=True, blockwise=True, prepare=_written, strict=True)
def move(pop: Population, ctx: Context, trait: str = "velocity") -> Population:
    """Add a trait to the genes: each individual's `velocity`, or the `direction` of `learn.gradient`."""
    return pop.replace(scouted(pop.genes + pop.traits[trait], ctx.parents, ctx, pop.genes))


_INTENSITIES: dict[str, Callable[[Array, float], Array]] = {
    "gaussian": lambda squares, gamma: np.exp(-gamma * squares),
    "exponential": lambda squares, gamma: np.exp(-gamma * np.sqrt(squares)),
    "inverse_square": lambda squares, gamma: 1 / np.maximum(gamma * squares, 1),
}


@stage(role="vary", accepts="numbers", needs_fitness="own", compares=True, strict=True)
def attract(
    pop: Population,
    ctx: Context,
    beta: NonNegative = 1.0,
    *,
    gamma: NonNegative = 10.0,
    intensity: Literal["gaussian", "exponential", "inverse_square"] = "gaussian",
    by: Rank | None = None,
) -> Population:
    """Move each firefly towards every better one in turn, the best last, by `beta` times an intensity of the way.

    At distance r that is exp(−γr²), exp(−γr), or 1/(γr²) up to 1. r is the root mean square of the
    differences as shares of the ranges. Time is quadratic in the population, and memory linear.
    """
    unit = np.where(ctx.space.span > 0, ctx.space.span, 1.0) * np.sqrt(ctx.space.length)
    keys, genes = ctx.keys(pop), pop.inside.copy()
    rows = keys.argsort(kind="stable")
    lights = genes[rows] / unit
    flies = lights.copy()
    for light, dimmer in zip(lights[::-1], keys[rows].searchsorted(keys[rows], "right")[::-1], strict=True):
        way = light - flies[dimmer:]
        way *= beta * _INTENSITIES[intensity](np.vecdot(way, way), gamma)[:, None]
        flies[dimmer:] += way
    genes[rows] += (flies - lights) * unit
    return pop.replace(genes)
