"""Methods in which individuals steer by one another."""

from evolang import Algorithm, crossover, init, join, mutate, recipe, remember


@recipe
def de(size: int = 30, *, weight: float = 0.6, rate: float = 0.9) -> Algorithm:
    """Differential evolution, DE/rand/1/bin: each parent competes with its own child.

    Robust on rugged, constrained and mixed problems. Lower `rate` where the variables act separately.
    """
    return Algorithm(init.auto(size), mutate.differential(weight) >> crossover.binomial(rate) >> join.pairwise())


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
