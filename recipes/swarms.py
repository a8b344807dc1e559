"""Methods in which individuals steer by one another."""

from typing import Literal

from evolang import Algorithm, concat, init, join, keep, mutate, recipe, remember, schedule, select


@recipe
def pso(
    size: int = 40,
    *,
    inertia: float = 0.7298,
    personal: float = 1.4962,
    social: float = 1.4962,
    informants: int | None = None,
) -> Algorithm:
    """Particle swarm: each particle is drawn to its own best point and to the swarm's.

    With `informants` it follows the best of that many random others instead, which is slower and safer.
    """
    if informants is None:
        steer = mutate.accelerate(inertia, personal=personal, social=social)
    else:
        steer = mutate.accelerate(inertia, personal=personal, social=0, informed=social, informants=informants)
    return Algorithm(init.auto(size), remember() >> steer >> mutate.move())


@recipe
def firefly(
    size: int = 40,
    *,
    beta: float = 1.0,
    gamma: float = 10.0,
    intensity: Literal["gaussian", "exponential", "inverse_square"] = "gaussian",
    scale: float | None = None,
) -> Algorithm:
    """The firefly algorithm: each moves towards all that are better, more so the nearer they are, and then at random.

    A larger `gamma` shortens their sight, so that the swarm splits among the optima. The random step is
    `scale` of each range, and by default falls from 0.2 to 0.0001 over the run.
    """
    walk = mutate.gaussian(scale=schedule.geometric(0.2, 1e-4) if scale is None else scale)
    return Algorithm(init.auto(size), mutate.attract(beta, gamma=gamma, intensity=intensity) >> walk)


@recipe
def cuckoo_search(
    size: int = 25, *, flight: Literal["cauchy", "levy"] = "cauchy", abandon: float = 0.25, scale: float | None = None
) -> Algorithm:
    """Cuckoo search: eggs fly from random nests to random nests, and the worst nests are rebuilt near the others.

    Flights have heavy tails. They are `scale` of each range, and by default fall from 0.1 to 0.0001 over the run.
    """
    if flight not in ("cauchy", "levy") or not 0 < abandon < 1:
        raise ValueError(
            f"flight must be 'cauchy' or 'levy', and abandon between 0 and 1, not {flight!r} and {abandon}."
        )
    fly = getattr(mutate, flight)(scale=schedule.geometric(0.1, 1e-4) if scale is None else scale)
    lost = max(1, round(abandon * size))
    eggs = select.uniform() >> fly >> join.restricted_tournament(1)
    return Algorithm(init.auto(size), eggs >> select.best(size - lost) >> concat(keep, select.uniform(lost) >> fly))
